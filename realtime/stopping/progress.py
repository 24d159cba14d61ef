"""How near each deviant is to being done, how long that may take, and the moment when all were."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from mmnbase.problems import RunWarning, Severity
from realtime.epochs.trial import Trial
from realtime.intake.stream import Block
from realtime.measures.averages import FLAT_UV, Contrast
from realtime.measures.tally import History, Tally
from realtime.settings import STANDARD, EngineSettings, StoppingSettings
from realtime.stopping.detector import Finding, Verdict

CAUTION = 10  # deviants' worth of belief that the recording will run to its limit


class Pace:
    """How fast sounds come, leaving out the pauses between blocks."""

    def __init__(self, block_gap_s: float, n_deviants: int) -> None:
        self._block_gap_s, self._n_deviants = block_gap_s, n_deviants
        self._latest_s = -math.inf
        self._playing_s, self._steps = 0.0, 0
        self._since_first_deviant = 0

    def hear(self, time_s: float, is_deviant: bool) -> None:
        if time_s - self._latest_s <= self._block_gap_s:
            self._playing_s += max(0.0, time_s - self._latest_s)
            self._steps += 1
        self._latest_s = max(self._latest_s, time_s)
        if is_deviant or self._since_first_deviant:
            self._since_first_deviant += 1

    def minutes_for(self, more: float, presented: int) -> float | None:
        """How long `more` of a deviant will take. At first, every other sound is taken to be a deviant."""
        if not self._steps:
            return None
        sounds_each = (self._since_first_deviant + 2 * self._n_deviants) / (presented + 1)
        return more * sounds_each * self._playing_s / self._steps / 60


def deviants_left(finding: Finding, precision: float, presented: int, limit: int) -> float:
    """Until the nearest of the three ways to be done. `precision` is the share of its target reached."""

    def until(share: float) -> float:
        # Log evidence, SNR and 1 / SME² all grow in proportion to the trials.
        growth = (share + CAUTION / limit) / (presented + CAUTION)
        return max(0.0, 1 - share) / growth if growth > 0 else math.inf

    def until_decided(evidence: float) -> float:
        return until(math.log(evidence, finding.threshold)) if evidence > 0 else math.inf

    if finding.verdict is Verdict.PRESENT:
        left = until(precision)
    else:
        left = min(max(until_decided(finding.present), until(precision)), until_decided(finding.absent))
    return min(max(left, 1), limit - presented)


FEWEST_TRIALS = 20  # with fewer, an SNR or an SME can meet its target by luck
OVERDUE = 20  # a deviant is missed once another has come this often


class Reason(StrEnum):
    MEASURED = "measured"
    ABSENT = "absent"
    LIMIT = "limit"


class Precision(NamedTuple):
    """`progress` is the share of the trials that the target seems to need."""

    measure: str
    value: float | None
    target: float
    progress: float | None
    reached: bool


def precision_of(contrast: Contrast | None, rule: StoppingSettings) -> Precision:
    measure, target = ("sme_uv", rule.target_sme_uv) if rule.target_sme_uv else ("snr", rule.target_snr)
    if contrast is None or contrast.trials < 2:
        return Precision(measure, None, target, None, False)
    if rule.target_sme_uv:
        value: float | None = contrast.sme_uv()
        share = (target / value) ** 2 if value and value > FLAT_UV else 0.0
    else:
        value = contrast.snr()
        share = (value or 0) / target if target else 1.0
    progress = min(1.0, share, contrast.trials / FEWEST_TRIALS)
    return Precision(measure, value, target, progress, progress == 1)


@dataclass
class Course:
    """One deviant's way to being done. Times are seconds of signal."""

    finding: Finding
    presented: int = 0
    evidence: History[Finding] = field(default_factory=History)
    decided_at_s: float | None = None
    done_reason: Reason | None = None
    done_after: int | None = None
    done_at_s: float | None = None


class Progress:
    """It moves only with the sounds and the end of the data, so it does not depend on when anyone looks."""

    def __init__(
        self,
        settings: EngineSettings,
        tally: Tally | None = None,
        findings: Mapping[str, Finding] | None = None,
    ) -> None:
        """`findings` are the detector's, which keeps them up to date."""
        self._rule, self._tally, self._findings = settings.stopping, tally, findings or {}
        self._known_s = 0.0
        deviants = settings.deviants
        self._pace = Pace(settings.analysis.block_gap_s, len(deviants))
        self.error_rate = self._rule.error_rate_each(len(deviants))
        self.courses = {name: Course(Finding(1 / self.error_rate)) for name in deviants}
        self.sounds = 0
        self.could_stop_at_s: float | None = None
        self.could_stop_after_sounds: int | None = None

    @property
    def can_stop(self) -> bool:
        return self.could_stop_at_s is not None

    def hear(self, trial: Trial) -> None:
        self.sounds, self._known_s = self.sounds + 1, trial.settled_s
        self._pace.hear(trial.onset.steady_s, trial.condition != STANDARD)
        if trial.condition != STANDARD:
            self.courses[trial.condition].presented += 1
        self._move(trial.condition)

    def follow(self, block: Block) -> None:
        if block.is_last:
            self._move()

    def precision(self, name: str) -> Precision:
        return precision_of(self._contrast(name), self._rule)

    def is_early(self, name: str) -> bool:
        """Whether stopping now would select this amplitude for how it looks."""
        course, contrast = self.courses[name], self._contrast(name)
        if contrast is None or not contrast.trials or abs(contrast.difference_uv).max() < FLAT_UV:
            return False
        is_settled = course.finding.verdict is not Verdict.UNDECIDED or self.precision(name).reached
        return is_settled and course.presented < self._rule.max_deviants

    def minutes_left(self, name: str) -> float | None:
        course, precision = self.courses[name], self.precision(name).progress or 0
        return self._minutes(
            name, deviants_left(course.finding, precision, course.presented, self._rule.max_deviants)
        )

    def minutes_to_limit(self, name: str) -> float | None:
        return self._minutes(name, self._rule.max_deviants - self.courses[name].presented)

    def warnings(self, at_end: bool) -> Iterator[RunWarning]:
        if missing := self._missing():
            yield (
                RunWarning(
                    "deviant_missing",
                    f"No marker has come for {', '.join(missing)}, and the recording cannot be done without. "
                    "Correct the codes in [conditions], or leave out what is not played.",
                    Severity.ALARM,
                )
            )
        if at_end or self.can_stop:
            yield from self._early_warnings()

    def _move(self, heard: str | None = None) -> None:
        """Move each course whose finding has changed, or whose average `heard` may have."""
        findings, known_s = self._findings, self._known_s
        for name, course in self.courses.items():
            if heard not in (name, STANDARD) and course.finding is findings[name]:
                continue
            course.finding = findings[name]
            if course.presented and course.evidence.wants(course.presented):
                course.evidence.record(course.presented, course.finding)
            if course.decided_at_s is None and course.finding.verdict is not Verdict.UNDECIDED:
                course.decided_at_s = known_s
            if not course.done_reason and (reason := self._reason(name)):
                course.done_reason, course.done_after, course.done_at_s = reason, course.presented, known_s
                if all(one.done_reason for one in self.courses.values()):
                    self.could_stop_at_s, self.could_stop_after_sounds = known_s, self.sounds

    def _early_warnings(self) -> Iterator[RunWarning]:
        early = [name for name in self.courses if self.is_early(name)]
        absent = [name for name in early if self.courses[name].finding.verdict is Verdict.ABSENT]
        others = [name for name in early if name not in absent]
        for names, effect, look in ((others, "inflate", "large"), (absent, "shrink", "small")):
            if names:
                yield (
                    RunWarning(
                        "early_amplitude",
                        f"Stopping early can {effect} the amplitude of {', '.join(names)}: you tend to stop "
                        f"when noise makes a response look {look}. Report the mean amplitude with its "
                        "interval, which allows for that.",
                        subject=effect,
                    )
                )

    def _contrast(self, name: str) -> Contrast | None:
        return self._tally.contrast(name) if self._tally else None

    def _reason(self, name: str) -> Reason | None:
        course = self.courses[name]
        if course.finding.verdict is Verdict.ABSENT:
            return Reason.ABSENT
        can_be_measured = course.finding.verdict is Verdict.PRESENT and course.presented >= FEWEST_TRIALS
        if can_be_measured and self.precision(name).reached:
            return Reason.MEASURED
        return Reason.LIMIT if course.presented >= self._rule.max_deviants else None

    def _minutes(self, name: str, more: float) -> float | None:
        course = self.courses[name]
        if course.done_reason:
            return 0.0
        return None if name in self._missing() else self._pace.minutes_for(more, course.presented)

    def _missing(self) -> list[str]:
        if max(course.presented for course in self.courses.values()) < OVERDUE:
            return []
        return [name for name, course in self.courses.items() if not course.presented]
