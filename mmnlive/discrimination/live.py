"""The test as a part of a live run: the pace of its trials, and the way of its answers to the fit."""

import threading
import uuid
from collections.abc import Callable

from mmnbase.problems import InputError, RunWarning
from mmnlive.config import Config, without_verdicts
from mmnlive.discrimination.summary import ANSWER, BEGINNING, NOT_AN_MMN, summarise
from mmnlive.live.feed import Feed
from mmnlive.live.part import Part
from mmnlive.live.sound import Playing
from mmnlive.progress import ProgressStore
from realtime.result import Result
from realtime.settings import SHORTEST_TRIAL_MS, STANDARD, RhythmLevel
from realtime.signals import Json
from stimulus.discrimination import REFERENCE_CODE, SOUNDS_PER_TRIAL, Discrimination


class TrialPacer:
    """The participant's Stage, and a `Playing` whose pauses begin when the trial has ended.

    A pause within a trial would change the very durations that are judged.
    """

    def __init__(self, settings: Discrimination, player: Playing, on_answer: Callable[[Json], None]) -> None:
        self._player, self._on_answer = player, on_answer
        self._order, self._question = settings.order(), settings.question or settings.task.question
        self._lock = threading.Lock()
        self._heard = 0  # whole trials, so also the number of the one that is asked about
        self._is_open = self._is_waiting = self._is_held = self._is_stopped = False
        self._underruns = 0  # before this trial
        self._spoiled: set[int] = set()

    @property
    def is_over(self) -> bool:
        state = self._player.status()["state"]
        is_answered = self._heard == len(self._order) and not self._is_open
        return self._is_stopped or state in ("stopped", "failed") or (state == "finished" and is_answered)

    def tick(self) -> None:
        with self._lock:
            status = self._player.status()
            heard, into_next = divmod(status["played"], SOUNDS_PER_TRIAL)
            if heard > self._heard:
                self._player.pause()
                if status["underruns"] > self._underruns:
                    self._spoiled.add(heard)
                self._heard, self._is_open, self._is_waiting = heard, True, True
            if self._is_waiting and into_next:  # this process was held up, and the pause came too late
                self._spoiled.add(heard + 1)
            if self._is_waiting and not (self._is_open or self._is_held):
                self._is_waiting, self._underruns = False, status["underruns"]
                self._player.resume()

    def scene(self) -> Json:
        with self._lock:
            is_open, is_resting, count = self._is_open, self._is_waiting and self._is_held, len(self._order)
            trial = self._heard + (not is_open)
        if self.is_over or trial > count:
            kind = "done"
        elif self._player.status()["state"] == "ready":
            kind = "wait"
        elif is_resting and not is_open:
            kind = "rest"
        else:
            return {"kind": "question", "trial": trial, "of": count, "text": self._question, "open": is_open}
        return {"kind": kind, "value": 0.0, "seconds_left": None}

    def answer(self, trial: int, yes: bool) -> None:
        with self._lock:
            if self._is_stopped or not self._is_open or trial != self._heard:
                raise InputError(f"Trial {trial} is not waiting for an answer.")
            self._is_open = False
            level = self._order[trial - 1]
            self._on_answer({"trial": trial, "level": level, "yes": yes, "spoiled": trial in self._spoiled})

    def start(self) -> None:
        self._player.start()

    def pause(self) -> None:
        self._is_held = True

    def resume(self) -> None:
        self._is_held = False

    def stop(self) -> None:
        with self._lock:
            self._is_stopped = True
        self._player.stop()

    def status(self) -> Json:
        """To the operator, waiting for an answer is part of playing."""
        status = self._player.status()
        if status["state"] == "ready" or self.is_over:
            return status
        return status | {"state": "paused" if self._is_held else "playing"}

    def warnings(self) -> list[RunWarning]:
        return self._player.warnings()


def for_the_test(config: Config, test: Discrimination) -> Config:
    """`config` with the test's sounds as its conditions, so that the recording can be analysed alone."""
    levels = [
        RhythmLevel(name=f"{level:g} {test.task.unit}", code=code, span_ms=test.span_ms(level))
        for level, code in test.codes.items()
        if test.trial_ms >= SHORTEST_TRIAL_MS
    ]
    analysis = {"skip_standards": 0, "rhythms": True, "rhythm_levels": levels}  # each trial is a block
    conditions = {STANDARD: [REFERENCE_CODE], "comparison": list(test.codes.values())}
    config = config.model_copy(update={"discrimination": test, "conditions": conditions})
    if config.why_no_verdict:  # that is said of sounds which a test does not play
        config = config.model_copy(update={"stimulus": Config().stimulus})
    return without_verdicts(config.changed(analysis=analysis))


class Answers(Part):
    def __init__(
        self, feed: Feed, test: Discrimination, player: Playing, store: ProgressStore | None
    ) -> None:
        self.trials = TrialPacer(test, player, self._record)
        self._feed, self._test, self._store = feed, test, store
        self._run_id = uuid.uuid4().hex
        self._whose = {"participant": store.participant if store else None, "run_id": self._run_id}
        self._answers: list[Json] = []
        self._summary = summarise(test, [])
        self._history = store.history() if store else []
        self._unsaved: list[RunWarning] = []
        feed.journal.log(BEGINNING, settings=test.model_dump(mode="json"), **self._whose)
        if feed.wants_eeg:
            feed.journal.warn(NOT_AN_MMN)

    def run(self) -> Json:
        """The engine leaves the cues out of its count, and without EEG there is none."""
        return {"sounds": self.trials.status()["played"]}

    def amend(self, result: Result) -> Result:
        test = self._summary | self._feed.origin | self._whose | {"history": self._history}
        return result.model_copy(update={"discrimination": test})

    def warnings(self) -> list[RunWarning]:
        return self._unsaved + (self._store.warnings if self._store else [])

    def tick(self) -> None:
        self.trials.tick()
        self._refit()

    def ends_run(self) -> bool:
        return self.trials.is_over

    def close(self) -> None:
        self._refit()

    def _record(self, answer: Json) -> None:
        self._feed.journal.log(ANSWER, **answer)
        self._answers = [*self._answers, answer]

    def _refit(self) -> None:
        if len(self._answers) == len(self._summary["answers"]):
            return
        self._summary = summarise(self._test, self._answers)
        if self._store:
            try:
                self._store.save(self._run_id, "discrimination", self._summary | self._feed.origin)
                self._history, self._unsaved = self._store.history(), []
            except InputError as error:
                self._unsaved = [RunWarning("progress_unsaved", f"{error} The answers are in the recording.")]
        self._feed.analysis.announce()
