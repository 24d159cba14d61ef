"""When a deviant is done, by each `stopping.goal`. Another takes one class and one line in `GOALS`."""

import math
from collections.abc import Callable
from enum import StrEnum
from typing import NamedTuple, Protocol

from realtime.denoising.denoiser import Denoiser
from realtime.measures.averages import FLAT_UV
from realtime.measures.tally import Tally
from realtime.settings import StoppingSettings
from realtime.stopping.detector import Finding, Verdict

FEWEST_TRIALS = 20  # with fewer, an estimate can meet its target by luck
CAUTION = 10  # deviants' worth of belief that the recording will run to its limit
ERROR_DECAY = (
    0.8  # the denoised variance falls as this power of the trials: more of them lean less on the model
)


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


class Measures(NamedTuple):
    """What a goal may look at."""

    tally: Tally
    denoiser: Denoiser

    def denoised_trials(self, name: str) -> int:
        return min(map(self.denoiser.trials, self.tally.sides(name)))


class Goal(Protocol):
    looks_at_response: bool

    def precision(self, name: str) -> Precision: ...

    def reason(self, name: str, finding: Finding, presented: int) -> Reason | None:
        """Why it is met, if it is."""

    def deviants_left(self, name: str, finding: Finding, presented: int) -> float:
        """A guess. No verdict depends on it."""


class ErrorGoal:
    """The denoised error reaches `target_error_uv`."""

    looks_at_response = False

    def __init__(self, rule: StoppingSettings, measures: Measures | None) -> None:
        self._rule, self._measures = rule, measures

    def precision(self, name: str) -> Precision:
        if not self._measures or (error_uv := self._measures.denoiser.error_uv(name)) is None:
            return Precision("error_uv", None, self._rule.target_error_uv, None, False)
        target_uv = self._target_uv(name, self._measures)
        share = min(1.0, (target_uv + FLAT_UV) / (error_uv + FLAT_UV)) ** (2 / ERROR_DECAY)
        progress = min(share, self._measures.denoised_trials(name) / FEWEST_TRIALS)
        return Precision("error_uv", error_uv, target_uv, progress, progress == 1)

    def reason(self, name: str, finding: Finding, presented: int) -> Reason | None:
        return Reason.MEASURED if presented >= FEWEST_TRIALS and self.precision(name).reached else None

    def deviants_left(self, name: str, finding: Finding, presented: int) -> float:
        progress = self.precision(name).progress
        return presented * (1 / progress - 1) if progress else math.inf

    def _target_uv(self, name: str, measures: Measures) -> float:
        return self._rule.target_error_uv


class ProtocolGoal(ErrorGoal):
    """It is also no larger than the plain average's would be at `max_deviants`."""

    def _target_uv(self, name: str, measures: Measures) -> float:
        limit, tally = self._rule.max_deviants, measures.tally
        # Once it is whole, nothing is saved, and nothing was lost.
        is_whole = all(tally.averages[side].presented >= limit for side in tally.sides(name))
        return min(self._rule.target_error_uv, math.inf if is_whole else tally.plain_error_uv(name, limit))


class VerdictGoal(ErrorGoal):
    """It has a verdict, or a response of the other sign. Its error is shown, and decides nothing."""

    looks_at_response = True

    def reason(self, name: str, finding: Finding, presented: int) -> Reason | None:
        if not self._measures or self._measures.denoised_trials(name) < FEWEST_TRIALS:
            return None
        if finding.verdict is Verdict.ABSENT:
            return Reason.ABSENT
        return Reason.MEASURED if finding.verdict is Verdict.PRESENT or finding.sign else None

    def deviants_left(self, name: str, finding: Finding, presented: int) -> float:
        is_decided = finding.sign or finding.verdict is not Verdict.UNDECIDED
        strongest = finding.threshold if is_decided else max(finding.present, finding.absent)
        return max(FEWEST_TRIALS - presented, _until_decided(strongest, finding, presented, self._rule))


class SnrGoal:
    """It is absent, or present with a plain average that reaches `target_snr` or `target_sme_uv`."""

    looks_at_response = True

    def __init__(self, rule: StoppingSettings, measures: Measures | None) -> None:
        self._rule, self._measures = rule, measures

    def precision(self, name: str) -> Precision:
        rule, contrast = self._rule, self._measures.tally.contrast(name) if self._measures else None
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

    def reason(self, name: str, finding: Finding, presented: int) -> Reason | None:
        if finding.verdict is Verdict.ABSENT:
            return Reason.ABSENT
        can_be_measured = finding.verdict is Verdict.PRESENT and presented >= FEWEST_TRIALS
        return Reason.MEASURED if can_be_measured and self.precision(name).reached else None

    def deviants_left(self, name: str, finding: Finding, presented: int) -> float:
        measured = _until(self.precision(name).progress or 0, presented, self._rule)
        if finding.verdict is Verdict.PRESENT:
            return measured
        present, absent = (
            _until_decided(evidence, finding, presented, self._rule)
            for evidence in (finding.present, finding.absent)
        )
        return min(max(present, measured), absent)


class NoGoal(ErrorGoal):
    """Where `stopping.enabled` is false. With no error to show, it is never met."""

    def __init__(self, rule: StoppingSettings) -> None:
        super().__init__(rule, None)


GOALS: dict[str, Callable[[StoppingSettings, Measures | None], Goal]] = {
    "protocol": ProtocolGoal,
    "error": ErrorGoal,
    "verdict": VerdictGoal,
    "snr": SnrGoal,
}


def _until(share: float, presented: int, rule: StoppingSettings) -> float:
    """Log evidence, SNR and 1 / SME² all grow in proportion to the trials."""
    growth = (share + CAUTION / rule.max_deviants) / (presented + CAUTION)
    return max(0.0, 1 - share) / growth if growth > 0 else math.inf


def _until_decided(evidence: float, finding: Finding, presented: int, rule: StoppingSettings) -> float:
    return _until(math.log(evidence, finding.threshold), presented, rule) if evidence > 0 else math.inf
