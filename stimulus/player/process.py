"""The audio process. It reads an order and then commands, and writes reports as lines of JSON."""

import datetime
import gc
import json
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import pylsl

from mmnbase.problems import InputError, RunWarning
from stimulus.legend import LEGEND_JSON, legend_of
from stimulus.player.calibration import Calibration, load_calibration
from stimulus.player.clock import DacClock
from stimulus.player.device import Device, find_device, how_to_calibrate
from stimulus.player.level import Level, check_addition, check_pulse, level_of, standard_of
from stimulus.player.mixer import Mixer
from stimulus.player.playback import Playback
from stimulus.player.remote import STREAM_NAME, Order
from stimulus.sequence import Event

_POLL_S = 0.02
_SETTLE_S = 5.0
_LOST_AFTER_S = 3.0
_DRAIN_S = 0.3
_STALE_DAYS = 365


def main() -> None:
    reports = os.dup(1)
    os.dup2(2, 1)  # what a library prints must not pass for a report
    last: dict[str, Any] = {}

    def report(**news: Any) -> None:
        if not news.items() <= last.items():
            last.update(news)
            with suppress(OSError):  # the parent has died, which `_listen` sees too
                os.write(reports, json.dumps(news).encode() + b"\n")

    try:
        _play(pickle.load(sys.stdin.buffer), report)
    except InputError as error:
        report(state="failed", message=str(error))
    except (EOFError, pickle.UnpicklingError):
        pass  # the parent died before it had given the order
    os._exit(0)  # closing a stream whose device has gone can hang


def _play(order: Order, report: Callable[..., None]) -> None:
    settings = order.settings
    order.prepare()
    device = find_device(settings)
    calibration = None if order.as_rendered else load_calibration(device.name)
    level = Level(1, 0, None) if order.as_rendered else level_of(order.sequence, settings, calibration)
    if not order.as_rendered:
        check_pulse(order.sequence, settings, calibration, level)
    mixer = Mixer(order.sequence, settings, level, order.first_event, order.break_s)
    outlet = pylsl.StreamOutlet(_description(order, device, level)) if order.source_id else None
    gc.freeze()  # a full collection would hold up the callback
    playback = Playback(
        mixer, device, settings, lambda text, at_s: outlet and outlet.push_sample([text], at_s)
    )
    signal.signal(signal.SIGTERM, lambda *_: playback.command("stop"))

    def replace(index: int, event: Event) -> None:
        try:
            check_addition(standard_of(order.sequence), event, settings, calibration, level)
            mixer.replace(index, event.marker, event.sound.render(settings.sample_rate))
        except InputError as error:
            report(refusal=str(error))

    listener = threading.Thread(target=_listen, args=(playback, replace), daemon=True)
    listener.start()
    ready_by_s = time.monotonic() + _SETTLE_S
    while playback.clock.scatter_s is None and time.monotonic() < ready_by_s and not playback.has_ended:
        _attend(playback, device)
    report(
        device=device.name,
        level_db_spl=level.db_spl,
        calibrated=calibration is not None,
        warnings=[(one.code, one.text) for one in _warnings(order, device, calibration, playback.clock)],
    )

    def report_progress() -> None:
        report(
            state=playback.state,
            played=playback.played,
            planned=mixer.planned,
            break_left_s=mixer.break_left_s,
            underruns=playback.underruns,
            has_readers=bool(outlet and outlet.have_consumers()),
        )

    while True:
        while not playback.has_ended:
            report_progress()
            _attend(playback, device)
        report_progress()
        time.sleep(_DRAIN_S)  # an outlet drops what it has not sent when it closes
        # The stream stays, so that its end is not taken for a fault, and so that it can play on.
        while playback.has_ended:
            if not listener.is_alive():
                return
            listener.join(_POLL_S)
            playback.attend()


def _attend(playback: Playback, device: Device) -> None:
    time.sleep(_POLL_S)
    playback.attend()
    if playback.idle_polls * _POLL_S > _LOST_AFTER_S:  # counted, since this process too may have been held up
        raise InputError(
            f"The audio device {device.name!r} stopped taking sound after {playback.played} sounds. "
            "Check its cable, then start again."
        )


def _listen(playback: Playback, replace: Callable[[int, Event], None]) -> None:
    try:
        while True:
            message = pickle.load(sys.stdin.buffer)
            if isinstance(message, str):
                playback.command(message)
            else:
                replace(*message)
    except (EOFError, pickle.UnpicklingError):
        pass  # the pipe closes however the parent ends
    finally:
        playback.command("stop")


def _description(order: Order, device: Device, level: Level) -> pylsl.StreamInfo:
    info = pylsl.StreamInfo(STREAM_NAME, "Markers", 1, 0, "string", order.source_id)
    sound = info.desc().append_child("sound")
    sound.append_child_value("device", device.name)
    sound.append_child_value("level_db_spl", "uncalibrated" if level.db_spl is None else f"{level.db_spl:g}")
    sound.append_child_value("delay_ms", f"{order.settings.delay_ms:g}")
    events = order.sequence.events
    first = order.first_event % len(events)
    legend = legend_of(events[first:] + events[:first])
    info.desc().append_child_value("legend", LEGEND_JSON.dump_json(legend).decode())
    return info


def _warnings(
    order: Order, device: Device, calibration: Calibration | None, clock: DacClock
) -> list[RunWarning]:
    warnings = []
    if calibration is None:
        warnings.append(
            RunWarning(
                "uncalibrated",
                f"The sound is uncalibrated on {device.name!r}: it plays quietly, and its level in dB SPL is "
                f"unknown. {how_to_calibrate(device)}",
            )
        )
    elif (datetime.date.today() - calibration.date).days > _STALE_DAYS:
        warnings.append(
            RunWarning(
                "old_calibration",
                f"The sound was last calibrated on {calibration.date}. Run mmnlive calibrate again.",
            )
        )
    if calibration and device.is_relay:
        warnings.append(
            RunWarning(
                "relayed_output",
                f"The audio device {device.name!r} follows the system's choice of output and volume. Its "
                "calibration holds only while those are as they were. Name the sound card in sound.device.",
            )
        )
    if order.settings.trigger_channel and device.is_relay:
        warnings.append(
            RunWarning(
                "audible_trigger",
                f"The audio device {device.name!r} mixes the trigger pulse into the ears if the sound card "
                "has no spare channel. Listen before you test.",
            )
        )
    if inexactness := clock.inexactness():
        warnings.append(
            RunWarning(
                "inexact_audio_clock",
                f"The driver of {device.name!r} {inexactness}. Measure it with mmnlive timing. "
                "For exact times use sound.trigger_channel, or another sound.device.",
            )
        )
    return warnings
