"""Gives each deviant a verdict that is valid however often one looks. Method: docs/reference/stopping.md"""

from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import pairwise

from mmnbase.problems import RunWarning, Severity
from realtime.epochs.pipeline import Pipeline
from realtime.epochs.trial import Trial
from realtime.intake.stream import Block
from realtime.measures.scorer import Scorer, Scores
from realtime.measures.spectra import Tuning
from realtime.settings import STANDARD, EngineSettings
from realtime.stopping.blocks import MOST_STANDARDS, BlockMatcher
from realtime.stopping.evidence import SIGNS, Evidence, Sign


class Verdict(StrEnum):
    PRESENT = "present"
    ABSENT = "absent"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class Finding:
    """`present` and `absent` are the winnings of bets: 1 is no evidence, and `threshold` decides."""

    threshold: float
    present: float = 1.0
    absent: float = 1.0
    verdict: Verdict = Verdict.UNDECIDED
    decided_after: int | None = None
    sign: Sign | None = None  # of a response that was found, sought or not
    is_withheld: bool = False  # nobody has said which channel to judge


STEADY_DEVIANTS = 6


class Matcher:
    """For one type of deviant, which uses no standard twice. Sounds are known by their running numbers."""

    def __init__(self) -> None:
        self._deviants = self._standards = 0
        self._waiting: deque[int] = deque(maxlen=MOST_STANDARDS)
        self._spare: deque[int] = deque(maxlen=MOST_STANDARDS)

    def note_deviant(self, number: int) -> None:
        self._deviants += 1
        self._waiting.append(number)

    def note_standard(self, number: int) -> None:
        self._standards += 1
        self._spare.append(number)

    def take_group(self) -> list[int] | None:
        """The oldest waiting deviant and the latest standards, once half its share of them has come."""
        if not self._waiting:
            return None
        share = min(MOST_STANDARDS, max(1, round(self._standards / self._deviants)))
        if 2 * len(self._spare) < share:
            return None
        return [self._waiting.popleft(), *(self._spare.pop() for _ in range(min(share, len(self._spare))))]


class Beat:
    """Whether deviants, of whatever type, come at a fixed period. A heartbeat can keep pace with that."""

    def __init__(self) -> None:
        self._latest: deque[int] = deque(maxlen=STEADY_DEVIANTS)

    def note_deviant(self, number: int) -> None:
        self._latest.append(number)

    @property
    def is_steady(self) -> bool:
        steps = {later - earlier for earlier, later in pairwise(self._latest)}
        return len(self._latest) == STEADY_DEVIANTS and len(steps) == 1


# Fitting the filters is the costly step. Later on, a few seconds' delay is a small share of the run.
EARLY_SOUNDS, SOUNDS_PER_EARLY_FIT, SOUNDS_PER_FIT = 150, 5, 10


class Detector:
    def __init__(self, pipeline: Pipeline, settings: EngineSettings, tuning: Tuning) -> None:
        self._scorer = Scorer(pipeline, list(SIGNS.values()), tuning)
        self._sought = [sign for sign in SIGNS if settings.analysis.polarity in (sign, "either")]
        names = settings.deviants
        threshold = 1 / settings.stopping.error_rate_each(len(names))
        available = self._scorer.available
        self._evidence = {name: Evidence(available, threshold, settings, tuning) for name in names}
        self._matchers = {name: Matcher() for name in names if name not in settings.comparisons}
        self._across = {name: BlockMatcher() for name in names if name in settings.comparisons}
        self._comparisons = settings.comparisons
        self._beat, self._margin = Beat(), tuning.rhythm_margin
        self._allows_absent = settings.stopping.allow_absent
        self._presented: Counter[str] = Counter()
        self._groups: list[tuple[str, list[int]]] = []
        self._next_fit = 0
        self._is_withheld = pipeline.montage.question is not None
        self.findings = dict.fromkeys(names, Finding(threshold, is_withheld=self._is_withheld))

    def follow(self, block: Block) -> None:
        self._scorer.keep_up()
        if block.is_last:  # bet on the groups that were waiting for the next fit
            self._settle_groups()

    def hear(self, trial: Trial) -> None:
        if trial.is_skipped or self._is_withheld:
            return
        condition, place = trial.condition, trial.place
        self._presented[condition] += 1
        if condition in self.findings:
            self._beat.note_deviant(self._presented.total())
        number = self._scorer.read(place) if place else None
        if number is None:
            return
        for name, matcher in self._matchers.items():
            if condition == STANDARD:
                matcher.note_standard(number)
            elif condition == name:
                matcher.note_deviant(number)
            if members := matcher.take_group():
                self._groups.append((name, members))
        for name, across in self._across.items():
            if condition in (name, self._comparisons[name]):
                backlog = across.deviants if condition == name else across.standards
                backlog.note_sound(number, self._scorer.latest)
                across.match()
        has_groups = self._groups or any(across.has_groups for across in self._across.values())
        if has_groups and number >= self._next_fit:
            self._next_fit = number + (SOUNDS_PER_EARLY_FIT if number < EARLY_SOUNDS else SOUNDS_PER_FIT)
            self._settle_groups()

    def warnings(self) -> Iterator[RunWarning]:
        if self._across:
            pairs = ", ".join(f"{name} with {self._comparisons[name]}" for name in self._across)
            yield RunWarning(
                "across_blocks",
                f"[comparisons] compares {pairs}. Across blocks, that assumes that the response to the sound "
                "itself stays the same. One that fades, or changes with sleep, can pass for an MMN or hide "
                "one, above all with only two blocks. Short blocks that alternate lessen the risk.",
                Severity.NOTE,
            )
        if self._scorer.cancels_locked_wave and self._beat.is_steady:
            yield RunWarning(
                "locked_wave",
                "A sharp wave, perhaps the heartbeat, has kept pace with every second sound. The verdicts "
                "cancel it, but the waves and amplitudes may hold it. Another time between sounds avoids it.",
            )
        for sign in SIGNS:
            names = [name for name, finding in self.findings.items() if finding.sign == sign]
            if names and sign not in self._sought:
                faded = ", ".join(name for name in names if self._evidence[name].found[sign] < 1)
                caution = (
                    f" Later trials of {faded} have not borne it out, so look at the waves first."
                    * bool(faded)
                )
                yield RunWarning(
                    "other_sign",
                    f"A {sign} response was found for {', '.join(names)}, but analysis.polarity asks for a "
                    f"{self._sought[0]} one, so there is no verdict. To accept it, set analysis.polarity = "
                    f'"{sign}", or "either" for both signs.{caution}',
                )

    def _settle_groups(self) -> None:
        remembers = self._scorer.remembers
        groups = [(name, list(filter(remembers, all_))) for name, all_ in self._groups if remembers(all_[0])]
        self._groups = []
        if groups:
            scores = self._scorer.score([members for _, members in groups])
            for (name, _), group_scores in zip(groups, scores, strict=True):
                self._bet(name, group_scores)
        for name, across in self._across.items():
            if across.has_groups:
                for group_scores in self._scorer.score_kept(*across.take_groups()):
                    self._bet(name, group_scores)

    def _bet(self, name: str, scores: Scores) -> None:
        evidence, finding = self._evidence[name], self.findings[name]
        if self._beat.is_steady:
            scores.guarded[0] -= self._margin
        (evidence.bet_on_sign if name in self._across else evidence.bet)(scores)
        absent = evidence.absent if self._allows_absent else finding.absent
        found = evidence.found
        present = sum(found[sign] for sign in self._sought)
        finding = replace(finding, present=present, absent=absent)
        self.findings[name] = self._judged(finding, found, self._presented[name])

    def _judged(self, finding: Finding, found: dict[Sign, float], presented: int) -> Finding:
        """A verdict stands. After a response of a sign that is not sought, only "present" can still come."""
        if finding.verdict is not Verdict.UNDECIDED:
            return finding
        if finding.present >= finding.threshold:
            sign = max(self._sought, key=found.__getitem__)
            return replace(finding, verdict=Verdict.PRESENT, decided_after=presented, sign=sign)
        if found[sign := max(found, key=found.__getitem__)] >= finding.threshold:
            return replace(finding, sign=sign)
        if finding.absent >= finding.threshold and not finding.sign:
            return replace(finding, verdict=Verdict.ABSENT, decided_after=presented)
        return finding
