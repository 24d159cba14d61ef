"""What a run sends itself: its sounds and, in a demo or a replay, its EEG."""

import math
import threading
import time
from functools import partial
from typing import Protocol

from mmnbase.problems import InputError, RunWarning, Severity
from mmnlive.config import Config
from mmnlive.live.blocks import block_at
from mmnlive.live.feed import Feed
from mmnlive.live.part import Action, Part
from mmnlive.live.supervisor import Console
from realtime.lsl.publisher import Publisher
from realtime.result import Result
from realtime.signals import Json
from stimulus.sequence import Event

_STEADY_S = 2.0  # of EEG after a stall, for the filters to settle
_TAIL_S = 1.5  # for the audio buffer and the amplifier's delay
BY_RULE = "the stopping rule"
_ALLOWED_IN = {
    "start": ("ready",),
    "pause": ("playing", "paused"),
    "resume": ("playing", "paused"),  # the status may not show a pause yet
    "stop": ("ready", "playing", "paused"),
}
_NEEDLESS_IN = {"start": ("playing",), "pause": ("stopped", "finished"), "stop": ("stopped", "finished")}


class Playing(Protocol):
    """What is needed of stimulus.player.Player."""

    def start(self) -> None: ...
    def pause(self) -> None: ...
    def resume(self) -> None: ...
    def stop(self) -> None: ...
    def status(self) -> Json: ...
    def warnings(self) -> list[RunWarning]: ...


class Steerable(Playing, Protocol):
    """And what a training needs of it."""

    def replace(self, index: int, event: Event) -> None: ...
    def break_left_s(self) -> int | None: ...


class SoundControl(Part):
    """Sounds play only while their EEG is being recorded.

    `player` must send its markers under the source id in the receiver's choice, or else with the EEG.
    """

    def __init__(
        self,
        feed: Feed,
        player: Playing,
        console: Console,
        *,
        starts_itself: bool = False,
        ends_run: bool = False,
    ) -> None:
        self._console, self._ends_run, self._ended_at_s = console, ends_run, math.inf
        self._feed, self._player, self._starts_itself = feed, player, starts_itself
        self._lock = threading.RLock()
        self._stalled_at_s: float | None = None  # set while a stall, not the operator, has paused the sound
        self._state = ""
        self._has_invited = self._awaits_enter = False
        self._is_stopping = False  # the player's status follows a command a little later

    @property
    def has_ended(self) -> bool:
        return self._player.status()["state"] in ("stopped", "finished", "failed")

    @property
    def is_over(self) -> bool:
        """Whether it has ended, and no more is to be waited for."""
        return self.has_ended

    def actions(self) -> dict[str, Action]:
        return {action: partial(self._command, action) for action in _ALLOWED_IN}

    def run(self) -> Json:
        status = self._player.status()
        if self._stalled_at_s is not None:
            status = status | {"message": "Paused until the EEG is back."}
        planned = status["planned"]
        return {"sound": status, "planned_sounds": planned, "progress": status["played"] / max(1, planned)}

    def amend(self, result: Result) -> Result:
        """Before the start, a lack of markers is no cause for a warning."""
        if self._state != "ready" or self._is_stopping:
            return result
        others = [one for one in result.warning_details if one.code != "no_markers"]
        return result.model_copy(update={"warning_details": others})

    def alarms(self) -> list[RunWarning]:
        status = self._player.status()
        if status["state"] != "failed":
            return []
        return [RunWarning("sound_failed", f"The sound has failed. {status['message']}", Severity.ALARM)]

    def tick(self) -> None:
        for warning in self._player.warnings():
            if warning.code != "underrun" or not self._feed.wants_eeg:  # the engine's own counts the trials
                self._feed.journal.warn(warning)
        with self._lock:
            state = self._player.status()["state"]
            if state != self._state:
                self._state = state
                self._feed.journal.log("sound", **self._player.status())
                self._ended_at_s = min(self._ended_at_s, time.monotonic()) if self.has_ended else math.inf
                if self.has_ended:
                    hint = (
                        ""
                        if self._starts_itself or self._ends_run
                        else " Finish, on the page, saves the run."
                    )
                    self._console.say(f"The sounds have ended.{hint}")
            if not (self.has_ended or self._is_stopping):
                self._steer(state)

    def ends_run(self) -> bool:
        return self._ends_run and self._has_last_epoch() and self.is_over

    def close(self) -> None:
        if not self.has_ended:
            self._do("stop", "the end of the run")

    def _has_last_epoch(self) -> bool:
        """Whether the sounds have ended, and the last one's epoch and look-ahead are in."""
        return time.monotonic() > self._ended_at_s + _TAIL_S + self._feed.epoch_wait_s

    def _is_done(self) -> bool:
        return self._feed.analysis.can_stop

    def _steer(self, state: str) -> None:
        feed = self._feed
        if feed.analysis.settings.stopping.auto_stop and self._is_done():
            self._do("stop", BY_RULE)
        elif feed.is_stalled and (state == "playing" or self._stalled_at_s is not None):
            if self._stalled_at_s is None:
                self._do("pause", "a stall")
            self._stalled_at_s = time.monotonic()
        elif self._stalled_at_s is not None and time.monotonic() > self._stalled_at_s + _STEADY_S:
            self._do("resume", "the EEG's return")
        elif state == "ready" and not self._has_invited and self._is_heard():
            self._has_invited = True
            if self._starts_itself:
                self._do("start", "the command")
            else:
                self._console.say("Ready to play. Press Start on the page, or Enter here.")
                self._await_enter()

    def _is_heard(self) -> bool:
        if not self._feed.wants_eeg:
            return True
        receiver = self._feed.receiver
        sources = {inlet.stream.source_id for inlet in receiver.markers}
        return self._feed.is_flowing and receiver.choice.player in (None, *sources)

    def _command(self, action: str, _: Json) -> None:
        with self._lock:
            state = self._player.status()["state"]
            if state in _NEEDLESS_IN.get(action, ()):  # as after a double click
                return
            if state not in _ALLOWED_IN[action]:
                raise InputError(f"The sound is {state}, so it cannot {action}.")
            if action in ("start", "resume"):
                self._require_eeg()
            self._do(action, "the operator")

    def _require_eeg(self) -> None:
        if not self._is_heard():
            raise InputError("No sound is played until EEG is being recorded. Wait for it to show.")

    def _do(self, action: str, by: str) -> None:
        self._stalled_at_s = None
        self._is_stopping |= action == "stop"
        getattr(self._player, action)()
        self._feed.journal.log(action, by=by)

    def _await_enter(self) -> None:
        if not self._awaits_enter:
            self._awaits_enter = True
            threading.Thread(target=self._obey_enter, daemon=True).start()

    def _obey_enter(self) -> None:
        for _ in self._console.enter_presses():
            try:
                self._on_enter()
            except InputError as error:
                self._console.say(str(error))

    def _on_enter(self) -> None:
        if self._player.status()["state"] == "ready":
            self._command("start", {})


_HEAD_START_S = 5.0  # of EEG that gathers while the kernels compile, so that averages show right after
_EEG_TAIL_S = 2.5  # of EEG after the last sound, for its epoch and look-ahead


class OwnEeg(Part):
    """A file or the simulated participant. Ends the run when all is read, or soon after any `sound`."""

    def __init__(
        self,
        feed: Feed,
        publisher: Publisher,
        *,
        planned_sounds: int | None = None,
        planned_s: float | None = None,
        auto_stop: bool = False,
        sound: SoundControl | None = None,
    ) -> None:
        self._feed, self._publisher, self._sound = feed, publisher, sound
        self._planned_sounds, self._auto_stop = planned_sounds, auto_stop
        self._planned_s = planned_s
        settings = feed.analysis.settings
        self._sequence = settings.stimulus.sequence() if planned_s and isinstance(settings, Config) else None
        self._needed_s: float | None = None
        self._sounding_at_s = 0.0
        self._held_at_s = 0.0
        feed.is_held = lambda: time.monotonic() < self._held_at_s + 0.5
        feed.after_push = self._acknowledge

    def run(self) -> Json:
        run: Json = {}
        if duration_s := self._publisher.duration_s:
            run["progress"] = min(1.0, self._feed.journal.elapsed_s / duration_s)
        if self._sequence:
            run["block"] = block_at(self._sequence, self._feed.journal.elapsed_s)
        if self._planned_sounds:
            if not self._feed.analysis.goal_met:  # other codes can undo it
                self._needed_s = None
            elif self._needed_s is None:
                self._needed_s = self._feed.analysis.result().stopping.could_stop_at_s
            run |= {
                "planned_sounds": self._planned_sounds,
                "planned_s": self._planned_s,
                "needed_s": self._needed_s,
            }
        return run

    def tick(self) -> None:
        self._acknowledge()
        elapsed_s = self._feed.journal.elapsed_s
        if self._feed.analysis.is_catching_up:
            self._held_at_s = time.monotonic()
        if self._sound and not self._sound.has_ended:
            self._sounding_at_s = elapsed_s
        elif self._sound and self._sound.is_over and elapsed_s > self._sounding_at_s + _EEG_TAIL_S:
            self._publisher.cut_short()
        if self._auto_stop and self._feed.analysis.can_stop:
            self._publisher.cut_short()

    def ends_run(self) -> bool:
        """There is no participant whose recording would be worth going on with after a failure."""
        return self._publisher.is_done() or self._feed.analysis.failure is not None

    def _acknowledge(self) -> None:
        can_take = not self._feed.analysis.is_catching_up or self._feed.journal.elapsed_s < _HEAD_START_S
        if self._feed.receiver.markers and can_take:
            count = self._feed.analysis.count
            self._publisher.acknowledge(count.samples, count.markers)
