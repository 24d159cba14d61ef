"""A guess at the time left. No verdict depends on it."""

import math

from realtime.stopping.verdict import Finding, Verdict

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
