"""The filters in use, and what they make of a deviant's averages."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress

import numpy as np

from realtime.epochs.trial import Grid
from realtime.measures.averages import Contrast
from realtime.methods import ALWAYS, METHODS, PLAIN, MethodKind, chosen, is_of_deviant
from realtime.methods.inputs import (
    NOT_NUMBERS,
    Difference,
    Extraction,
    Options,
    Outcome,
    attempt,
    shared_response_caution,
)
from realtime.settings import AnalysisSettings
from realtime.signals import Wave


class Filters:
    """Inputs that are given together must be of one channel. Each comes out as it would alone."""

    def __init__(self, analysis: AnalysisSettings, grid: Grid) -> None:
        self.names, self.grid = chosen(analysis, MethodKind.FILTER), grid
        self._extras = [name for name in self.names if name not in ALWAYS]
        self._is_of_deviant = analysis.apply_to == "deviant"
        self._unsubtracted = {name for name in self._extras if is_of_deviant(name, analysis)}
        self._options = Options.of(analysis)
        # Now, so that no import or design is left for a moment when ingest is waiting.
        silence_uv = np.zeros(grid.length)
        FilterInput(self, 0, silence_uv, silence_uv, None).outcomes()

    def input_of(self, contrast: Contrast) -> "FilterInput":
        deviant, channel = contrast.deviant, contrast.channel
        smooths_uv = deviant.smooths.mean - (0 if self._is_of_deviant else contrast.standard.smooths.mean)
        return FilterInput(
            self,
            int(deviant.waves.counts[channel]),
            contrast.difference_uv,
            deviant.waves.mean[:, channel].copy(),
            smooths_uv if contrast.is_analysis_channel else None,
        )

    def outcomes(self, given: Sequence["FilterInput"]) -> list[dict[str, Outcome]]:
        if not given:
            return []
        waves_uv = self._six(given)
        return [
            {
                name: Outcome(one.trials, wave_uv) if is_finite else Outcome(one.trials, reason=NOT_NUMBERS)
                for name, wave_uv, is_finite in zip(ALWAYS, six_uv, are_finite, strict=True)
            }
            | self._others(one)
            for one, six_uv, are_finite in zip(given, waves_uv, _are_finite(waves_uv), strict=True)
        ]

    def peaks_uv(self, given: Sequence["FilterInput"]) -> Iterator[dict[str, float]]:
        """For each, the peak amplitude by every filter that gave a wave."""
        if not given:
            return
        waves_uv = self._six(given)
        inside_uv = waves_uv[..., self.grid.window]
        low_uv, high_uv = inside_uv.min(axis=-1), inside_uv.max(axis=-1)
        by_polarity = {"negative": low_uv, "positive": high_uv}
        peaks_uv = by_polarity.get(self.grid.analysis.polarity, np.where(high_uv > -low_uv, high_uv, low_uv))
        for one, six_uv, are_finite in zip(given, peaks_uv.tolist(), _are_finite(waves_uv), strict=True):
            found = dict(compress(zip(ALWAYS, six_uv, strict=True), are_finite))
            for name, outcome in self._others(one).items():
                if outcome.wave is not None:
                    found[name] = self.grid.peak(outcome.wave).amplitude_uv
            yield found

    def _six(self, given: Sequence["FilterInput"]) -> Wave:
        """Shape (n_inputs, 6, n_times), by the filters that are always computed."""
        smooths = [one.smooths_uv for one in given if one.smooths_uv is not None]
        inputs_uv = np.array([one.deviant_uv if self._is_of_deviant else one.difference_uv for one in given])
        inputs = self._difference(inputs_uv, np.array(smooths) if smooths else None)
        waves_uv = np.empty((len(given), len(ALWAYS), self.grid.length))
        for row, name in enumerate(ALWAYS):
            if name == PLAIN:
                waves_uv[:, row] = [one.difference_uv for one in given]
            else:
                waves_uv[:, row] = METHODS[name].function(inputs)
        return waves_uv

    def _others(self, one: "FilterInput") -> dict[str, Outcome]:
        def extract(name: str) -> Extraction:
            function = METHODS[name].function
            if name not in self._unsubtracted:
                return Extraction(function(self._difference(one.difference_uv, None)))
            deviant_uv, standard_uv = (
                function(self._difference(wave_uv, None))
                for wave_uv in (one.deviant_uv, one.deviant_uv - one.difference_uv)
            )
            caution = shared_response_caution(deviant_uv, standard_uv, self.grid.window)
            return Extraction(deviant_uv, details=caution)

        return {name: attempt(partial(extract, name), one.trials) for name in self._extras}

    def _difference(self, wave_uv: Wave, smooths_uv: Wave | None) -> Difference:
        grid = self.grid
        return Difference(
            wave_uv,
            smooths_uv,
            grid.sample_rate,
            grid.times_ms,
            grid.window,
            grid.analysis.sign,
            self._options,
        )


@dataclass(frozen=True)
class FilterInput:
    """A deviant's averages as they once were. They are filtered only if someone asks."""

    filters: Filters
    trials: int
    difference_uv: Wave
    deviant_uv: Wave
    smooths_uv: Wave | None

    def outcomes(self) -> dict[str, Outcome]:
        return self.filters.outcomes([self])[0]


def _are_finite(waves_uv: Wave) -> list[list[bool]]:
    return [row.tolist() for row in np.asarray(np.isfinite(waves_uv).all(axis=-1))]
