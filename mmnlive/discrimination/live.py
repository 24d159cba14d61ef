"""The test as a part of a live run: answers go to the recording at once, and then to the fit."""

import uuid

from mmnbase.problems import InputError
from mmnlive.config import Config
from mmnlive.discrimination.summary import ANSWER, BEGINNING, summarise
from mmnlive.discrimination.trials import Trials
from mmnlive.live.part import Part
from mmnlive.live.parts.feed import Feed
from mmnlive.live.parts.sound import Playing
from mmnlive.progress import ProgressStore
from realtime.settings import SHORTEST_TRIAL_MS, STANDARD, RhythmLevel
from realtime.signals import Json
from stimulus.discrimination import REFERENCE_CODE, Discrimination

_NOT_AN_MMN = (
    "This is an active listening test, not an oddball. Its difference wave is no MMN, "
    "and the verdict says nothing about discrimination."
)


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
    return config.changed(analysis=analysis, stopping={"auto_stop": False})


class Answers(Part):
    def __init__(
        self, feed: Feed, test: Discrimination, player: Playing, store: ProgressStore | None
    ) -> None:
        self.trials = Trials(test, player, self._record)
        self._feed, self._test, self._store = feed, test, store
        self._run_id = uuid.uuid4().hex
        self._whose = {"participant": store.participant if store else None, "run_id": self._run_id}
        self._answers: list[Json] = []
        self._summary = summarise(test, [])
        self._history = store.history() if store else []
        self._trouble: list[str] = []
        feed.journal.log(BEGINNING, settings=test.model_dump(mode="json"), **self._whose)
        if feed.wants_eeg:
            feed.journal.warn(_NOT_AN_MMN)

    def run(self) -> Json:
        """The engine leaves the cues out of its count, and without EEG there is none."""
        return {"sounds": self.trials.status()["played"]}

    def amend(self, result: Json) -> Json:
        return result | {"discrimination": self._summary | self._whose | {"history": self._history}}

    def doubts(self) -> list[str]:
        return self._trouble + (self._store.warnings if self._store else [])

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
                self._store.save(self._run_id, "discrimination", self._summary)
                self._history, self._trouble = self._store.history(), []
            except InputError as error:
                self._trouble = [f"{error} The answers are in the recording."]
        self._feed.analysis.announce()
