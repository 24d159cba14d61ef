"""What is known about one deviant."""

from dataclasses import dataclass
from enum import StrEnum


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
