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
from realtime.stopping.artefact import LeakWatch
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
    artefact_at: tuple[
        str, ...
    ] = ()  # the electrodes whose difference, not the brain's, holds up the verdict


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
# An artefact's strength at which a verdict that is due must wait, and below which it need wait no more.
SUSPECT, CLEARED = 3.4, 3.0
PLAIN_TO_SEE = 4.5  # which is told although no verdict is due, and takes back one that was given
GROUPS_PER_LOOK = 10  # for an artefact, while no verdict is due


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
        self._beat, self._margin = Beat(), tuning.rhythm_margin
        self._allows_absent = settings.stopping.allow_absent
        self._presented: Counter[str] = Counter()
        self._groups: list[tuple[str, list[int]]] = []
        self._next_fit = 0
        self._leaks = LeakWatch(pipeline.montage, pipeline.grid, self._scorer.channels, settings.conditions)
        self._standard_of = settings.standard_of
        self._unwatched: Counter[str] = Counter()  # groups since the last look for an artefact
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
        if trial.recorded_uv is not None:
            self._leaks.add_epoch(condition, trial.recorded_uv)
        for name, matcher in self._matchers.items():
            if condition == STANDARD:
                matcher.note_standard(number)
            elif condition == name:
                matcher.note_deviant(number)
            if members := matcher.take_group():
                self._groups.append((name, members))
        for name, across in self._across.items():
            if condition in (name, self._standard_of(name)):
                backlog = across.deviants if condition == name else across.standards
                backlog.note_sound(number, self._scorer.latest)
                across.match()
        has_groups = self._groups or any(across.has_groups for across in self._across.values())
        if has_groups and number >= self._next_fit:
            self._next_fit = number + (SOUNDS_PER_EARLY_FIT if number < EARLY_SOUNDS else SOUNDS_PER_FIT)
            self._settle_groups()

    def warnings(self) -> Iterator[RunWarning]:
        if self._across:
            pairs = ", ".join(f"{name} with {self._standard_of(name)}" for name in self._across)
            yield RunWarning(
                "across_blocks",
                f"[comparisons] compares {pairs}. Across blocks, that assumes that the response to the sound "
                "itself stays the same. One that fades, or changes with sleep, can pass for an MMN or hide "
                "one, above all with only two blocks. Short blocks that alternate lessen the risk.",
                Severity.NOTE,
            )
        for name, finding in self.findings.items():
            if finding.artefact_at:
                yield RunWarning(
                    "sound_artefact",
                    f"The difference for {name} at {', '.join(finding.artefact_at)} seems too local or "
                    "early for the brain, so its verdict is withheld and its waves may be wrong. A "
                    "cochlear implant or an audio cable beside the leads can cause that. Move the cable, or "
                    "leave out those electrodes with analysis.exclude (a reference must be moved).",
                    subject=name,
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
        judged = self._judged(finding, found, self._presented[name])
        if electrodes := self._artefact_at(name, is_due=judged != finding):
            judged = replace(finding, verdict=Verdict.UNDECIDED, decided_after=None, sign=None)
        self.findings[name] = replace(judged, artefact_at=electrodes)

    def _artefact_at(self, name: str, is_due: bool) -> tuple[str, ...]:
        """Where an artefact lies. It is looked for before any verdict is given, and now and then besides."""
        known = self.findings[name].artefact_at
        self._unwatched[name] += 1
        if self._unwatched[name] < GROUPS_PER_LOOK and (known or not is_due):
            return known
        self._unwatched[name] = 0
        leak = self._leaks.leak(name, self._standard_of(name))
        limit = CLEARED if known else SUSPECT if is_due else PLAIN_TO_SEE
        return leak.electrodes if leak.strength >= limit else ()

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
