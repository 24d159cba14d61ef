"""Places sounds by sample index, a block at a time. It has no clock and no device."""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stimulus.player.level import Level, pulse_height
from stimulus.player.settings import SoundSettings
from stimulus.sequence import Sequence, Stereo

Block = NDArray[np.float32]  # shape (n_frames, n_channels)
State = Literal["ready", "playing", "paused", "stopped", "finished", "failed"]

_LEAD_IN_S = 1.0  # before the first sound after a pause
_LONGEST_TAIL_S = 0.3
_FADE_S = 0.02
_STARTS = (("start", "ready"), ("resume", "paused"), ("play_on", "stopped"), ("play_on", "finished"))


class StartedSound(NamedTuple):
    frame: int
    marker: str


class Mixer:
    """An event is looked up only in the block where it begins, so later ones may still change.

    After "play_on" the sequence comes round again and again, `break_s` apart, until "last_round". Events
    are counted on through the rounds. No new sound can come that way, so the level's checks still hold.
    After "wait_at_breaks" it pauses by itself at the end of each block, until "pass_breaks".
    """

    def __init__(
        self, sequence: Sequence, settings: SoundSettings, level: Level, first_event: int, break_s: float = 0
    ) -> None:
        self.state: State = "ready"
        self.frame = 0  # the first of the next block
        self.next_event = first_event
        self.planned = sequence.end_of_round(first_event)
        self.silent_from = 0
        self.cut_at: int | None = None  # where a long sound was last faded out
        self._sequence, self._round_s = sequence, sequence.duration_s + break_s
        self._repeats = self._has_begun = self._waits_at_breaks = False
        self._first_event = first_event
        self._settings, self._level, self._rate = settings, level, settings.sample_rate
        self._replaced: dict[int, tuple[str, Block]] = {}
        self._sounds = {
            sound: _routed(samples, settings, level)
            for sound, samples in sequence.rendered_sounds(self._rate).items()
        }
        self._origin = 0  # the frame of the sequence's time 0
        self._tail: Block = np.zeros((0, settings.channel_count), np.float32)

    @property
    def break_left_s(self) -> int | None:
        """None outside a break. One that is paused runs down all the same."""
        if self.state not in ("playing", "paused") or not self._is_between_blocks():
            return None
        return max(0, math.ceil((self._origin + self._next_offset() - self.frame) / self._rate))

    def obey(self, command: str) -> None:
        """A command that does not apply to the present state is ignored."""
        if command in ("play_on", "last_round"):
            self._repeats = command == "play_on"
            self._plan_ahead()
            if self.state == "paused" and self.next_event >= self.planned:  # it waited for a further round
                self.state = "finished"
        elif command in ("wait_at_breaks", "pass_breaks"):
            self._waits_at_breaks = command == "wait_at_breaks"
        if (command, self.state) in _STARTS:
            earliest = self.frame + round(_LEAD_IN_S * self._rate) - self._next_offset()
            if self._has_begun:
                self._origin = max(self._origin, earliest)  # a pause never shortens a break between blocks
            else:
                self._origin = earliest if self.next_event else self.frame
            self.state, self._has_begun = "playing", True
        elif command == "pause" and self.state == "playing":
            self._fall_silent("paused")
        elif command == "stop" and self.state in ("ready", "playing", "paused"):
            self._fall_silent("stopped")

    def replace(self, index: int, marker: str, samples: Stereo) -> None:
        """From any thread. Sound and marker change in one step, and not at all once the sound has begun."""
        if index >= self.next_event:
            self._replaced[index] = marker, _routed(samples, self._settings, self._level)

    def fill(self, block: Block) -> list[StartedSound]:
        """Write the next frames into `block`, and return the sounds that begin in it."""
        block.fill(0)
        self._lay(self._tail, block)
        onsets = []
        end = self.frame + len(block)
        while self.state == "playing" and (due := self._origin + self._next_offset()) < end:
            if self.next_event >= self.planned:
                self.state = "finished"
                break
            event = self._sequence.events[self.next_event % len(self._sequence.events)]
            marker, sound = self._replaced.pop(self.next_event, (event.marker, self._sounds[event.sound]))
            self._lay(sound, block[due - self.frame :])
            self.silent_from = due + len(sound)
            onsets.append(StartedSound(due, marker))
            self.next_event += 1
            self._plan_ahead()
            if self._waits_at_breaks and self._is_between_blocks():
                self.state = "paused"
        self.frame = end
        return onsets

    def _is_between_blocks(self) -> bool:
        played = self.next_event
        return self._first_event < played < self.planned and self._sequence.breaks_after(played)

    def _next_offset(self) -> int:
        """Frames from the sequence's start to its next event, or else to its end."""
        events = self._sequence.events
        has_more = self.next_event < self.planned
        rounds, index = divmod(self.next_event if has_more else self.planned - 1, len(events))
        offset_s = events[index].onset_s if has_more else self._sequence.duration_s
        return round((rounds * self._round_s + offset_s) * self._rate)

    def _plan_ahead(self) -> None:
        self.planned = self._sequence.end_of_round(self.next_event + self._repeats)

    def _lay(self, sound: Block, block: Block) -> None:
        # Written over, not added: overlapping sounds could pass the ceiling.
        count = min(len(sound), len(block))
        block[:count] = sound[:count]
        self._tail = sound[count:]

    def _fall_silent(self, state: State) -> None:
        """A short sound plays to its end, so that its trial stays good. A long one fades."""
        self.state = state
        if len(self._tail) > _LONGEST_TAIL_S * self._rate:
            fade = np.cos(np.linspace(0, np.pi / 2, round(_FADE_S * self._rate), dtype=np.float32)) ** 2
            self._tail = self._tail[: len(fade)] * fade[:, None]
            self.cut_at, self.silent_from = self.frame, self.frame + len(fade)


def _routed(samples: Stereo, settings: SoundSettings, level: Level) -> Block:
    """A sound at its level on the first two channels, with its trigger pulse if one is wanted."""
    pulse = round(settings.trigger_ms * settings.sample_rate / 1000) if settings.trigger_channel else 0
    routed = np.zeros((max(len(samples), pulse), settings.channel_count), np.float32)
    routed[: len(samples), :2] = samples * level.gain
    routed[:pulse, -1] = pulse_height(settings, level)
    return routed
