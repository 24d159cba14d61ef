"""The filters in use, and what they make of a deviant's averages."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from realtime.analysis.contrast import Contrast
from realtime.analysis.grid import Grid
from realtime.analysis.measures import Peak
from realtime.methods import METHODS, PLAIN, Kind
from realtime.methods.choice import chosen
from realtime.methods.difference import Difference, Options
from realtime.methods.outcome import Outcome, attempt
from realtime.methods.trials import Extraction
from realtime.settings import AnalysisSettings
from realtime.signals import Wave


class Filters:
    def __init__(self, analysis: AnalysisSettings, grid: Grid) -> None:
        self.names, self.grid = chosen(analysis, Kind.FILTER), grid
        self._is_of_deviant = analysis.apply_to == "deviant"
        self._options = Options.of(analysis)
        # Now, so that no import or design is left for a moment when ingest is waiting.
        silence_uv = np.zeros(grid.length)
        Snapshot(self, 0, silence_uv, silence_uv, None).outcomes()

    def snapshot(self, contrast: Contrast) -> "Snapshot":
        deviant, difference_uv = contrast.deviant, contrast.difference_uv
        if self._is_of_deviant:
            wave_uv, smooths_uv = deviant.waves.mean[:, contrast.channel].copy(), deviant.smooths.mean.copy()
        else:
            wave_uv, smooths_uv = difference_uv, deviant.smooths.mean - contrast.standard.smooths.mean
        trials = int(deviant.waves.counts[contrast.channel])
        return Snapshot(
            self, trials, difference_uv, wave_uv, smooths_uv if contrast.is_analysis_channel else None
        )

    def apply(self, name: str, wave_uv: Wave, smooths_uv: Wave | None = None) -> Wave:
        grid = self.grid
        difference = Difference(
            wave_uv, smooths_uv, grid.sample_rate, grid.times_ms, grid.window, grid.sign, self._options
        )
        filtered_uv: Wave = METHODS[name].function(difference)
        return filtered_uv


@dataclass(frozen=True)
class Snapshot:
    """A deviant's averages as they once were. They are filtered only if someone asks."""

    filters: Filters
    trials: int
    difference_uv: Wave
    input_uv: Wave
    smooths_uv: Wave | None

    def outcomes(self) -> dict[str, Outcome]:
        return {name: attempt(partial(self._extract, name), self.trials) for name in self.filters.names}

    @cached_property
    def peaks(self) -> dict[str, Peak]:
        """Of the filters that gave a wave."""
        waves = {name: outcome.wave for name, outcome in self.outcomes().items()}
        return {name: self.filters.grid.peak(wave) for name, wave in waves.items() if wave is not None}

    def _extract(self, name: str) -> Extraction:
        wave_uv = self.difference_uv if name == PLAIN else self.input_uv
        return Extraction(self.filters.apply(name, wave_uv, self.smooths_uv))
