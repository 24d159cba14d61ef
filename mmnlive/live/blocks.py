"""Where in its blocks a sequence is: the page's `run.block`."""

from bisect import bisect_right
from operator import attrgetter

from realtime.signals import Json
from stimulus.sequence import Sequence


def block_after(
    sequence: Sequence, played: int, planned: int, break_left_s: float | None, is_paused: bool = False
) -> Json:
    """The block of the next sound or, in a break, the one that has just ended."""
    is_break = break_left_s is not None
    return {
        "number": sequence.blocks_begun(played if is_break else min(played + 1, planned)),
        "count": sequence.blocks_begun(planned),
        "is_break": is_break,
        "break_left_s": break_left_s,
        "is_waiting": is_break and is_paused,
    }


def block_at(sequence: Sequence, time_s: float) -> Json:
    """For a sequence that runs through once, with no pause."""
    events = sequence.events
    played = bisect_right(events, time_s, key=attrgetter("onset_s"))
    is_break = played < len(events) and sequence.breaks_after(played)
    return block_after(sequence, played, len(events), events[played].onset_s - time_s if is_break else None)
