"""A whole sequence played to the simulated participant, as a recording."""

import math
from collections import deque
from collections.abc import Iterator

from mmnbase.problems import InputError
from realtime.signals import Chunk, Recording
from realtime.simulation.participant import Participant, participant_layout
from realtime.simulation.settings import ParticipantSettings
from stimulus.sequence import Sequence

_CHUNK_S = 1 / 16
_TAIL_S = 2  # room for the last epoch and its look-ahead
_DEFAULTS = ParticipantSettings()


def simulate(sequence: Sequence, settings: ParticipantSettings = _DEFAULTS, seed: int = 0) -> Recording:
    """EEG that is made as it is read, the same each time. Stamps and markers are on the sequence's clock."""
    if seed < 0:
        raise InputError(f"The seed must be 0 or more, not {seed}.")
    rate = settings.sample_rate
    total = math.ceil((sequence.duration_s + _TAIL_S) * rate)
    step = round(_CHUNK_S * rate)

    def chunks() -> Iterator[Chunk]:
        participant = Participant(settings, seed)
        events = deque(sequence.events)
        for start in range(0, total, step):
            stop = min(start + step, total)
            while events and events[0].onset_s < stop / rate:
                participant.hear(events.popleft())
            yield participant.advance(stop - start)

    return Recording(participant_layout(settings), total / rate, chunks)
