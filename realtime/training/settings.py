"""The `[training]` table."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from stimulus.levels import FEATURES
from stimulus.paradigm import STANDARD_CODE
from stimulus.table import Table


class TrainingSettings(Table):
    features: list[str] = ["frequency"]
    minutes: float = Field(20, gt=0, le=240)  # rests included
    block_s: float = Field(240, ge=5, le=3600)
    rest_s: float = Field(20, ge=0, le=3600)
    onset_interval_ms: float = Field(500, ge=300, le=3000)
    opening_standards: int = Field(8, ge=2, le=100)
    sham: bool = False

    @property
    def conditions(self) -> dict[str, list[int | str]]:
        """The `[conditions]` table of a training run."""
        return {"standard": [STANDARD_CODE], **{name: [FEATURES[name].code] for name in self.features}}

    @field_validator("features")
    @classmethod
    def _features_exist(cls, names: list[str]) -> list[str]:
        names = [name.strip().casefold() for name in names]
        if not names or len(set(names)) < len(names) or not set(names) <= set(FEATURES):
            raise ValueError(f"name one or more of {list(FEATURES)}, each once")
        return names

    @model_validator(mode="after")
    def _has_room_for_a_deviant(self) -> Self:
        needed_s = (self.opening_standards + 2) * self.onset_interval_ms / 1000
        if min(self.block_s, 60 * self.minutes) < needed_s:
            raise ValueError(
                f"block_s and minutes must each last {needed_s:g} s or more, or no deviant follows the "
                f"{self.opening_standards} opening_standards"
            )
        return self
