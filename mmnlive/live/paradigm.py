"""A paradigm that mmnlive plays itself, and so can play on when the limit comes before the goal."""

import time

from mmnbase.problems import InputError
from mmnlive.config import Config
from mmnlive.live.blocks import block_after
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
        self._is_stopped_for_good = self._has_offered = self._is_waiting = False
        self._needed_s: float | None = None
        if was_playing_on:
            player.play_on()
        settings = feed.analysis.settings
        self._waits_at_breaks = isinstance(settings, Config) and settings.stimulus.wait_at_breaks
        player.wait_at_breaks(self._waits_at_breaks)

    @property
    def is_over(self) -> bool:
        is_cut_short = self._feed.analysis.can_stop or self._player.status()["state"] == "stopped"
        may_go_on = is_cut_short and not self._refusal()
        return self.has_ended and not (may_go_on and time.monotonic() < self._ended_at_s + self._offer_s)

    def actions(self) -> dict[str, Action]:
        return super().actions() | {PLAY_ON: self._play_on, "wait_at_breaks": self._wait_at_breaks}

    def run(self) -> Json:
        is_playing_on = self._plays_on and not (self._feed.analysis.goal_met or self.has_ended)
        run = super().run()
        sound = run["sound"]
        is_paused = sound["state"] == "paused" and self._stalled_at_s is None
        played = sound["played"] - (sound["state"] == "stopped")  # no next sound is due
        block = block_after(
            self._sequence, max(0, played), sound["planned"], self._repeater.break_left_s(), is_paused
        )
        if block["count"] > 1:
            sound = sound | {"waits_at_breaks": self._waits_at_breaks, "is_waiting": block["is_waiting"]}
        return run | {
            "sound": sound,
            "block": block,
            "can_play_on": self._is_offered(),
            "is_playing_on": is_playing_on,
            "planned_s": self._sequence.duration_s,
            "needed_s": self._needed(),
        }

    def tick(self) -> None:
        super().tick()
        was_waiting, self._is_waiting = self._is_waiting, self.run()["block"]["is_waiting"]
        if self._is_waiting and not was_waiting:
            self._console.say("The break waits for you. Press Continue on the page, or Enter here.")
            self._await_enter()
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
        if not self._feed.analysis.goal_met:  # other codes can undo it
            self._needed_s = None
        elif self._needed_s is None:
            played, events = self._player.status()["played"], self._sequence.events
            self._needed_s = events[played - 1].onset_s if 0 < played <= len(events) else None
        return self._needed_s

    def _is_offered(self) -> bool:
        """Not before the last sound's trial is in, which may yet meet the goal."""
        is_known = self._feed.analysis.can_stop or self._has_last_epoch()
        return is_known and not (self._plays_on or self._refusal())

    def _refusal(self) -> str | None:
        analysis, state = self._feed.analysis, self._player.status()["state"]
        if not analysis.settings.stopping.enabled:
            return "There is no goal to play on for, since stopping.enabled is false."
        if analysis.goal_met:
            return "The goal is met, so there is no need to play on."
        if self._is_stopped_for_good or state == "failed":
            return "The sound has ended for good. End the run, and continue it with --resume."
        if analysis.failure:
            return "The analysis has failed, so it cannot tell when the goal is met."
        if not (analysis.can_stop or self.has_ended):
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

    def _wait_at_breaks(self, arguments: Json) -> None:
        """A break that is under way waits too. One that is waiting goes on only at "resume"."""
        if not isinstance(on := arguments.get("on"), bool):
            raise InputError('Give wait_at_breaks the key "on", as true or false.')
        with self._lock:
            self._waits_at_breaks = on
            self._repeater.wait_at_breaks(on)
            self._feed.journal.log("wait_at_breaks", on=on)
            if on and self._repeater.break_left_s() is not None:
                self._do("pause", "the operator")

    def _do(self, action: str, by: str) -> None:
        self._is_stopped_for_good |= action == "stop" and by != BY_RULE
        super()._do(action, by)

    def _on_enter(self) -> None:
        if self._is_offered():
            self._play_on({})
        elif self.run()["block"]["is_waiting"]:
            self._command("resume", {})
        else:
            super()._on_enter()
