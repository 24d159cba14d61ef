"""What a stored threshold means. Thresholds of two definitions cannot be compared."""

from enum import StrEnum

from realtime.signals import Json


class Definition(StrEnum):
    HALF_OF_LARGEST = "half_of_largest"
    LOGISTIC_MIDPOINT = "logistic_midpoint"  # of a threshold that was stored without its definition

    @property
    def words(self) -> str:
        if self is Definition.HALF_OF_LARGEST:
            return "the level that evokes half the MMN of the largest deviant"
        return "the midpoint of a fitted logistic curve"


CURRENT = Definition.HALF_OF_LARGEST


def definition_of(feature: Json) -> Definition:
    """Of one entry in a training's "features"."""
    return Definition(feature.get("definition", Definition.LOGISTIC_MIDPOINT))
