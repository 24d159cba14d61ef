"""Closes the loop of a training: the trainer's levels go to the player, and its feedback to the stage."""

import time
import uuid
from collections.abc import Callable
from datetime import date
from itertools import pairwise

from mmnbase.problems import InputError, RunWarning, Severity
from mmnlive.live.analysis import Answer
from mmnlive.live.blocks import block_after
from mmnlive.live.feed import Feed
from mmnlive.live.part import Action, Part
from mmnlive.live.sound import Steerable
from mmnlive.progress import ProgressStore
from mmnlive.training.summary import reward_warnings, sham_warnings
from mmnlive.training.terms import LOG_ACTION, Terms
from realtime.engine import Engine
from realtime.result import Result
from realtime.signals import Json
from realtime.training import Schedule, Trainer
from stimulus.sequence import Event, Sequence

_LAST_SOUND_S = 1.5  # a break is shown only once the last response is over


class TrainingStage:
    """A dashboard.run.Stage."""

    def __init__(self, sequence: Sequence) -> None:
        self._sequence, events = sequence, sequence.events
        self._rests_s = {
            index: later.onset_s - earlier.onset_s
            for index, (earlier, later) in enumerate(pairwise(events), start=1)
            if later.block != earlier.block
        }
        self._played, self._played_at_s = 0, 0.0
        self.block = self._block(0, None)
        self._scene: Json = {"kind": "wait", "value": 0.0, "seconds_left": None}

    def scene(self) -> Json:
        return self._scene

    def answer(self, trial: int, yes: bool) -> None:
        raise InputError("Training asks no questions.")

    def follow(self, state: str, played: int, feedback: float | None, now_s: float) -> None:
        """`state` and `played` are the player's."""
        if played != self._played:
            self._played, self._played_at_s = played, now_s
        silent_s = now_s - self._played_at_s
        left_s = self._rests_s.get(played, 0) - silent_s
        kind = {"playing": "feedback", "stopped": "done", "finished": "done"}.get(state, "wait")
        # A rest runs down during a pause too.
        is_resting = state in ("playing", "paused") and silent_s > _LAST_SOUND_S and left_s > 0
        if kind == "feedback" and is_resting:
            kind = "rest"
        self._scene = {
            "kind": kind,
            "value": self._scene["value"] if feedback is None else feedback,
            "seconds_left": left_s if kind == "rest" else None,
        }
        self.block = self._block(played, left_s if is_resting else None)

    def _block(self, played: int, rest_left_s: float | None) -> Json:
        """The page's `run.block`. A block lasts until the next one's first sound."""
        events = self._sequence.events
        ends = [end for end, rest_s in self._rests_s.items() if end >= played and rest_s > _LAST_SOUND_S]
        next_rest_s = None
        if ends and rest_left_s is None:
            next_rest_s = events[ends[0] - 1].onset_s - events[max(0, played - 1)].onset_s
        block = block_after(self._sequence, max(0, played - 1), len(events), None)
        return block | {
            "is_break": rest_left_s is not None,
            "break_left_s": rest_left_s,
            "next_break_s": next_rest_s,
        }


AHEAD_SOUNDS = 8  # kept up to date, so that a short hold-up here plays a recent level, not the first one
_SAVE_EVERY_S = 5.0
_SHOW_EVERY_S = 0.5


class Coach(Part):
    """The trainer listens to the engine's epochs, so it is asked only while the engine is at rest."""

    def __init__(
        self, feed: Feed, player: Steerable, schedule: Schedule, terms: Terms, store: ProgressStore | None
    ) -> None:
        self.stage = TrainingStage(schedule.sequence)
        self._feed, self._player, self._schedule = feed, player, schedule
        self._terms, self._store = terms, store
        self.briefing = terms.briefing(date.today()) | {
            "duration_s": schedule.sequence.duration_s,
            "rests": len(schedule.rests),
            "rest_s": terms.settings.rest_s,
        }
        self._run_id = uuid.uuid4().hex
        self._trainer: Trainer | None = None
        self._coming: dict[int, Event] = {}
        self._summary: Json = {"sham": terms.settings.sham, "features": {}}
        self._saved: Json | None = None
        self._save_at_s = self._show_at_s = 0.0
        self._alarm: RunWarning | None = None
        feed.on_engine.append(self._listen)
        feed.journal.log(LOG_ACTION, **terms.model_dump(mode="json"))
        for warning in [*sham_warnings(terms), *(store.warnings if store else ())]:
            feed.journal.warn(warning)

    def run(self) -> Json:
        return {"can_set_conditions": False, "briefing": self.briefing, "block": self.stage.block}

    def actions(self) -> dict[str, Action]:
        return {"conditions": _keep_conditions}

    def amend(self, result: Result) -> Result:
        return result.model_copy(update={"training": self._terms.around(self._summary | self._feed.origin)})

    def alarms(self) -> list[RunWarning]:
        return [self._alarm] if self._alarm else []

    def warnings(self) -> list[RunWarning]:
        return self.alarms() + reward_warnings(self._summary)

    def tick(self) -> None:
        status, now_s = self._player.status(), time.monotonic()
        self.stage.follow(status["state"], status["played"], self._ask(Trainer.feedback), self._clock_s())
        self._steer(status["played"])
        if now_s > self._show_at_s:
            self._show_at_s = now_s + _SHOW_EVERY_S
            self._show()
        if now_s > self._save_at_s:
            self._save_at_s = now_s + _SAVE_EVERY_S
            self._save()

    def close(self) -> None:
        self.stage.follow("stopped", 0, None, time.monotonic())
        self._feed.close()  # so that the trainer has had the last epoch
        self._show()
        self._save()

    def _clock_s(self) -> float:
        """The time that the sounds keep, which in a demo runs fast."""
        return time.monotonic()

    def _listen(self, engine: Engine) -> None:
        self._trainer = self._terms.trainer(engine.layout, self._feed.analysis.settings, engine.pipeline)

    def _ask(self, question: Callable[[Trainer], Answer]) -> Answer | None:
        return self._feed.analysis.read(lambda _: question(self._trainer) if self._trainer else None, None)

    def _steer(self, played: int) -> None:
        features = self._terms.settings.features
        levels = self._ask(lambda trainer: {name: trainer.next_level(name) for name in features})
        if levels is None:
            return
        events, coming = self._schedule.sequence.events, {}
        for index, planned in enumerate(events[played : played + AHEAD_SOUNDS], start=played):
            if planned.level is not None:
                coming[index] = self._schedule.event_at(index, levels[planned.trial_type])
                if coming[index] != self._coming.get(index, planned):
                    self._player.replace(index, coming[index])
        self._coming = coming

    def _show(self) -> None:
        earlier, self._summary = self._summary, self._ask(Trainer.result) or self._summary
        if self._summary != earlier:
            self._feed.analysis.announce()

    def _save(self) -> None:
        """A run without a single trial is no day of training."""
        summary = self._summary
        has_trials = any(feature["trials"] for feature in summary["features"].values())
        if self._store and summary != self._saved and has_trials:
            try:
                self._store.save(self._run_id, "training", self._terms.marked(summary | self._feed.origin))
                self._saved, self._alarm = summary, None
            except InputError as error:
                text = f"{error} The recording holds this run's thresholds all the same."
                self._alarm = RunWarning("progress_unsaved", text, Severity.ALARM)


def _keep_conditions(_: Json) -> None:
    raise InputError("A training's conditions are the features that it trains. Choose them with --feature.")
