"""A paradigm that mmnlive plays itself, and so can play on when the limit comes before the goal."""

import time

from mmnbase.problems import InputError
from mmnlive.live.feed import Feed
from mmnlive.live.part import Action
from mmnlive.live.sound import BY_RULE, SoundControl
from mmnlive.live.supervisor import Console
from realtime.signals import Json
from stimulus.player import Player
from stimulus.sequence import Sequence

PLAY_ON = "play_on"
OFFER_S = 60.0  # how long a run that would end with its sounds waits for an answer


class ParadigmSounds(SoundControl):
    """Once told to play on, the sequence repeats until the goal is met, and auto-stop waits for that.

    `was_playing_on` is for a resumed run, whose sound still waits for Start.
    """

    def __init__(
        self,
        feed: Feed,
        player: Player,
        console: Console,
        sequence: Sequence,
        *,
        starts_itself: bool = False,
        ends_run: bool = False,
        offer_s: float = OFFER_S,
        was_playing_on: bool = False,
    ) -> None:
        super().__init__(feed, player, console, starts_itself=starts_itself, ends_run=ends_run)
        self._repeater, self._sequence, self._offer_s = player, sequence, offer_s
        self._plays_on = was_playing_on
        self._is_stopped_for_good = self._has_offered = False
        self._needed_s: float | None = None
        if was_playing_on:
            player.play_on()

    @property
    def is_over(self) -> bool:
        may_go_on = self._feed.analysis.can_stop and not self._refusal()
        return self.has_ended and not (may_go_on and time.monotonic() < self._ended_at_s + self._offer_s)

    def actions(self) -> dict[str, Action]:
        return super().actions() | {PLAY_ON: self._play_on}

    def run(self) -> Json:
        is_playing_on = self._plays_on and not (self._feed.analysis.goal_met or self.has_ended)
        return super().run() | {
            "can_play_on": self._is_offered(),
            "is_playing_on": is_playing_on,
            "planned_s": self._sequence.duration_s,
            "needed_s": self._needed(),
        }

    def tick(self) -> None:
        super().tick()
        if self._is_offered() and not self._has_offered:
            self._has_offered = True
            self._console.say("The goal is not met. To play on, use the page's button or press Enter.")
            self._await_enter()

    def _steer(self, state: str) -> None:
        if self._plays_on and self._feed.analysis.goal_met:
            self._plays_on = False
            self._repeater.last_round()
        super()._steer(state)

    def _is_done(self) -> bool:
        return self._feed.analysis.goal_met if self._plays_on else super()._is_done()

    def _needed(self) -> float | None:
        """How far into the sequence the sounds were when the goal was met, unless that took another round."""
        if self._needed_s is None and self._feed.analysis.goal_met:
            played, events = self._player.status()["played"], self._sequence.events
            self._needed_s = events[played - 1].onset_s if 0 < played <= len(events) else None
        return self._needed_s

    def _is_offered(self) -> bool:
        """Not before the last sound's trial is in, which may yet meet the goal."""
        is_known = self._feed.analysis.can_stop or self._has_last_epoch()
        return is_known and not (self._plays_on or self._refusal())

    def _refusal(self) -> str | None:
        analysis, state = self._feed.analysis, self._player.status()["state"]
        if analysis.goal_met:
            return "The goal is met, so there is no need to play on."
        if self._is_stopped_for_good or state == "failed":
            return "The sound has ended for good. End the run, and continue it with --resume."
        if analysis.failure:
            return "The analysis has failed, so it cannot tell when the goal is met."
        if not (analysis.can_stop or state == "finished"):
            return "The limit is not reached, and the planned sounds are not over."
        return None

    def _play_on(self, _: Json) -> None:
        with self._lock:
            if refusal := self._refusal():
                raise InputError(refusal)
            if self._plays_on:  # a double tap
                return
            self._require_eeg()
            self._do(PLAY_ON, "the operator")
            self._plays_on, self._is_stopping, self._has_invited = True, False, True
            self._repeater.start()  # whichever of these applies
            self._repeater.resume()
            self._console.say("Playing on until the goal is met.")

    def _do(self, action: str, by: str) -> None:
        self._is_stopped_for_good |= action == "stop" and by != BY_RULE
        super()._do(action, by)

    def _on_enter(self) -> None:
        if self._is_offered():
            self._play_on({})
        else:
            super()._on_enter()
