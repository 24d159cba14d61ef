"""The simulated participant, listening to a player's markers as they are sent."""

import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle

import pylsl

from realtime.signals import Chunk, Recording
from realtime.simulation.participant import Participant, participant_layout
from realtime.simulation.settings import ParticipantSettings
from stimulus.sequence import Sequence

_LAG_S = 0.25  # the EEG is made this long after its time, so that each marker is in before its sound
_STEP_S = 1 / 32


def listening(source_id: str, sequence: Sequence, settings: ParticipantSettings, seed: int) -> Recording:
    """Endless EEG in real time, on the LSL clock and without markers. The codes are those of `sequence`."""
    codes = {event.code for event in sequence.events}
    # One code may stand for several sounds, so each marker takes the next event that has it.
    events = {str(code): cycle([one for one in sequence.events if one.code == code]) for code in codes}
    [info] = pylsl.resolve_byprop("source_id", source_id)
    inlet = pylsl.StreamInlet(info)
    inlet.open_stream()

    def chunks() -> Iterator[Chunk]:
        participant = Participant(settings, seed)
        start_s = pylsl.local_clock() - _LAG_S
        while True:
            time.sleep(max(0.0, start_s + participant.time_s + _LAG_S - pylsl.local_clock()))
            for [text], stamp_s in zip(*inlet.pull_chunk(0.0), strict=True):
                event = next(events[text]) if text in events else None
                if event and stamp_s - start_s >= participant.time_s:
                    participant.hear(replace(event, onset_s=stamp_s - start_s))
            samples, times_s, _ = participant.advance(round(_STEP_S * settings.sample_rate))
            yield Chunk(samples, times_s + start_s)

    return Recording(participant_layout(settings), 0.0, chunks)
