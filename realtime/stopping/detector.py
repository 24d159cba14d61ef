"""Gives each deviant a verdict that is valid however often one looks. Method: docs/stopping/method.md"""

from collections import Counter

from realtime.dsp.ring import Ring
from realtime.epochs.grid import Grid
from realtime.intake.layout.montage import Montage
from realtime.intake.timeline import Miss, Place
from realtime.settings import STANDARD, EngineSettings
from realtime.signals import Wave
from realtime.stopping.evidence import Evidence
from realtime.stopping.groups import Beat, Matcher
from realtime.stopping.scoring.scorer import Scorer
from realtime.stopping.scoring.scores import Scores
from realtime.stopping.tuning import Tuning
from realtime.stopping.verdict import Finding, Verdict

# Fitting the filters is the costly step. Later on, a few seconds' delay is a small share of the run.
EARLY_SOUNDS, SOUNDS_PER_EARLY_FIT, SOUNDS_PER_FIT = 150, 5, 10


class Detector:
    def __init__(
        self,
        filtered: Ring,
        sections: Wave,
        montage: Montage,
        grid: Grid,
        settings: EngineSettings,
        tuning: Tuning,
    ) -> None:
        self._scorer = Scorer(filtered, sections, montage, grid.sample_rate, settings, tuning)
        names = settings.deviants
        threshold = 1 / settings.stopping.error_rate_each(len(names))
        available = [view is not None for view in self._scorer.views]
        self._evidence = {name: Evidence(available, threshold, settings.stopping, tuning) for name in names}
        self._matchers = {name: Matcher() for name in names}
        self._beat, self._margin = Beat(), tuning.rhythm_margin
        self._allows_absent = settings.stopping.allow_absent
        self._presented: Counter[str] = Counter()
        self._groups: list[tuple[str, list[int]]] = []
        self._next_fit = 0
        self.findings = dict.fromkeys(names, Finding(threshold))

    def keep_up(self) -> None:
        self._scorer.keep_up()

    def hear(self, condition: str, place: Place | Miss) -> None:
        self._presented[condition] += 1
        if condition != STANDARD:
            self._beat.add_deviant(self._presented.total())
        number = self._scorer.read(place) if isinstance(place, Place) else None
        if number is None:
            return
        for name, matcher in self._matchers.items():
            if condition == STANDARD:
                matcher.add_standard(number)
            elif condition == name:
                matcher.add_deviant(number)
            if members := matcher.take_group():
                self._groups.append((name, members))
        if self._groups and number >= self._next_fit:
            self._next_fit = number + (SOUNDS_PER_EARLY_FIT if number < EARLY_SOUNDS else SOUNDS_PER_FIT)
            self._settle_groups()

    def finish(self) -> None:
        """Bet on the groups that were waiting for the next fit."""
        self._settle_groups()

    def _settle_groups(self) -> None:
        remembers = self._scorer.remembers
        groups = [(name, list(filter(remembers, all_))) for name, all_ in self._groups if remembers(all_[0])]
        self._groups = []
        if groups:
            scores = self._scorer.score([members for _, members in groups])
            for (name, _), group_scores in zip(groups, scores, strict=True):
                self._bet(name, group_scores)

    def _bet(self, name: str, scores: Scores) -> None:
        evidence, finding = self._evidence[name], self.findings[name]
        if self._beat.is_steady:
            scores.guarded[0] -= self._margin
        evidence.add(scores)
        absent = evidence.absent if self._allows_absent else finding.absent
        present, verdict, decided_after = evidence.present, finding.verdict, finding.decided_after
        if verdict is Verdict.UNDECIDED and max(present, absent) >= finding.threshold:
            verdict = Verdict.PRESENT if present >= finding.threshold else Verdict.ABSENT
            decided_after = self._presented[name]
        self.findings[name] = Finding(finding.threshold, present, absent, verdict, decided_after)
