"""The stretches of EEG whose rhythms are measured."""

from typing import Self

from pydantic import Field, StrictInt, StrictStr, model_validator

from stimulus.table import Table

WINDOW_S = 4.0  # of the running EEG
MARGIN_S = 0.5  # left out at each end; 99.9% of the slowest level's kernel lies within 0.35 s
SHORTEST_TRIAL_MS, LONGEST_TRIAL_MS = 2000, 30_000
MOST_LEVELS = 60


class Level(Table):
    """The trials of a stimulus level: `span_ms` around each marker with this `code`."""

    name: str = Field(min_length=1, max_length=60)
    code: StrictInt | StrictStr
    span_ms: tuple[float, float]

    @model_validator(mode="after")
    def _is_a_whole_trial(self) -> Self:
        start_ms, end_ms = self.span_ms
        if not (
            start_ms <= 0 <= end_ms and SHORTEST_TRIAL_MS <= round(end_ms - start_ms) <= LONGEST_TRIAL_MS
        ):
            raise ValueError(
                f"span_ms must hold its marker, at 0, and last from {SHORTEST_TRIAL_MS} to "
                f"{LONGEST_TRIAL_MS} ms, not {[start_ms, end_ms]}"
            )
        return self
