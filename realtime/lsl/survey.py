"""A look at the streams that are there, before any run: what they declare and which codes they send."""

import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from mmnbase.problems import InputError
from realtime.intake.sounds import MarkerGate
from realtime.intake.triggers import TriggerDecoder
from realtime.lsl.description import read_layout
from realtime.lsl.discovery import Stream
from realtime.lsl.inlet import Inlet, unreadable
from realtime.signals import Kind, Layout, marker_code
from stimulus.sequence import UNDERRUN

_ANSWER_S = 3.0
_POLL_S = 0.02
_NO_SOUND = ("", "0", UNDERRUN)  # many bridges send 0 when a trigger is released


@dataclass(frozen=True)
class Heard:
    """How often each code came, by marker stream and by the label of a trigger channel."""

    by_stream: dict[Stream, Counter[str]]
    by_channel: dict[str, Counter[str]]
    eeg_samples: int
    warnings: tuple[str, ...] = ()


def visible_streams(wait_s: float) -> list[Stream]:
    streams = []
    for info in pylsl.resolve_streams(wait_s):
        with suppress(UnicodeDecodeError):  # pylsl cannot give its name
            streams.append(Stream.of(info))
    return sorted(streams, key=lambda one: (one.name, one.type))


def declared_layout(stream: Stream) -> Layout:
    """Asks without subscribing, since some senders start playing for their first subscriber."""
    try:
        return read_layout(pylsl.StreamInlet(stream.info).info(_ANSWER_S).as_xml())
    except (LostError, LslTimeoutError) as error:
        raise _unreachable(stream) from error
    except UnicodeDecodeError as error:
        raise InputError(unreadable(stream.name, error)) from error


def listen(eeg: Stream, layout: Layout, marker_streams: list[Stream], duration_s: float) -> Heard:
    eeg_inlet, *marker_inlets = (_subscribe(stream, stream is eeg) for stream in (eeg, *marker_streams))
    decoders = {
        column: TriggerDecoder(layout.sample_rate)
        for column, channel in enumerate(layout.channels)
        if channel.kind is Kind.TRIGGER
    }
    by_stream = {stream: Counter[str]() for stream in marker_streams}
    by_channel = {layout.labels[column]: Counter[str]() for column in decoders}
    gate = MarkerGate()
    eeg_samples, end_s = 0, time.monotonic() + duration_s
    while time.monotonic() < end_s:
        if pull := eeg_inlet.pull(0.0):
            eeg_samples += len(pull.stamps_s)
            for column, decoder in decoders.items():
                onsets = decoder.onsets(pull.values[:, column])
                by_channel[layout.labels[column]].update(str(code) for _, code in onsets)
        for inlet in marker_inlets:
            if pull := inlet.pull(0.0):
                codes = (marker_code(marker.text) for marker in filter(gate.admits, pull.markers()))
                by_stream[inlet.stream].update(code for code in codes if code not in _NO_SOUND)
        time.sleep(_POLL_S)
    if eeg_inlet.fault:
        raise InputError(eeg_inlet.fault)
    return Heard(by_stream, by_channel, eeg_samples, tuple(one.fault for one in marker_inlets if one.fault))


def _subscribe(stream: Stream, is_eeg: bool) -> Inlet:
    try:
        return Inlet(stream, is_eeg)
    except (LostError, LslTimeoutError) as error:
        raise _unreachable(stream) from error
    except UnicodeDecodeError as error:
        raise InputError(unreadable(stream.name, error)) from error


def _unreachable(stream: Stream) -> InputError:
    return InputError(
        f"Stream {stream.name!r} was found but does not answer. Check that its program still runs, "
        "and that no firewall blocks TCP ports 16572 to 16603."
    )
