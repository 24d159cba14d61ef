"""A matched wavelet at work: multiresolution analysis, tests between groups, and the continuous transform."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from realtime.dsp.holm import holm
from realtime.methods.meyer.wavelet import MIDDLE, Spectrum, Wavelet
from realtime.signals import Wave

STRETCHES = 2 ** np.linspace(-1, 1, 101)  # relative to the template
_REACH = 4  # scales either side of the peak


def decompose(samples: Wave, wavelet: Wavelet, levels: int) -> list[Wave]:
    """Orthonormal coefficients of periodic `samples`, shape (..., 2**n): the smooth, then ever finer details.

    It works on the spectrum, where the wavelet is finite, so no filter is cut short.
    """
    n_samples, spectrum = samples.shape[-1], np.fft.rfft(samples)
    return [
        np.fft.irfft(spectrum * response.conj(), n_samples)[..., ::stride]
        for stride, response in _bank(wavelet, n_samples, levels)
    ]


def reconstruct(coefficients: list[Wave], wavelet: Wavelet) -> Wave:
    """The inverse of `decompose`."""
    *others, half = coefficients[-1].shape
    samples = np.zeros((*others, 2 * half))
    bank = _bank(wavelet, 2 * half, len(coefficients) - 1)
    for level, (stride, response) in zip(coefficients, bank, strict=True):
        spaced = np.zeros_like(samples)
        spaced[..., ::stride] = level
        samples += np.fft.irfft(np.fft.rfft(spaced) * response)
    return samples


@lru_cache(maxsize=8)
def _bank(wavelet: Wavelet, n_samples: int, levels: int) -> tuple[tuple[int, Spectrum], ...]:
    return tuple(_responses(wavelet, n_samples, levels))


def _responses(wavelet: Wavelet, n_samples: int, levels: int) -> Iterator[tuple[int, Spectrum]]:
    omega = 2 * np.pi * np.fft.rfftfreq(n_samples)
    yield 2**levels, np.sqrt(2**levels) * wavelet.scaling_spectrum(2**levels * omega)
    for level in range(levels, 1, -1):
        yield 2**level, np.sqrt(2**level) * wavelet.spectrum(2**level * omega)
    # The finest detail has no finer one to share its upper octave with, so it takes all that is left.
    yield 2, np.sqrt(2) * np.where(2 * omega < MIDDLE, wavelet.spectrum(2 * omega), np.exp(-1j * omega))


class CoarseLevel(NamedTuple):
    name: str
    band_hz: tuple[float, float]  # nominal
    times_ms: Wave
    values: Wave  # shape (..., n_coefficients), in the wave's unit × √ms


@dataclass(frozen=True)
class DyadicGrid:
    """Dyadic sample times on which a wavelet of the coarsest detail lies exactly on the template."""

    times_ms: Wave
    levels: int

    @classmethod
    def around(cls, times_ms: Wave, scale_ms: float, origin_ms: float) -> "DyadicGrid":
        """As fine as `times_ms` or finer, and long enough to keep the periodic seam away from them."""
        levels = max(3, int(np.ceil(np.log2(scale_ms / np.diff(times_ms).mean()))))
        n_scales = 2 ** max(3, int(np.ceil(np.log2(3 * np.ptp(times_ms) / scale_ms))))
        first = round((times_ms.mean() - origin_ms) / scale_ms) - n_scales // 2
        return cls(origin_ms + scale_ms * (first + np.arange(n_scales * 2**levels) / 2**levels), levels)

    def sample(self, waves: Wave, times_ms: Wave) -> Wave:
        """`waves`, shape (..., n_times), on the grid, and mirrored beyond their ends."""
        span_ms = np.ptp(times_ms)
        mirrored_ms = times_ms[-1] - np.abs((self.times_ms - times_ms[0]) % (2 * span_ms) - span_ms)
        return resampled(waves, times_ms, mirrored_ms)


def resampled(waves: Wave, times_ms: Wave, new_times_ms: Wave) -> Wave:
    from scipy.interpolate import CubicSpline

    return np.asarray(CubicSpline(times_ms, waves, axis=-1)(new_times_ms))


def _on_its_grid(waves: Wave, times_ms: Wave, wavelet: Wavelet) -> tuple[DyadicGrid, list[Wave]]:
    grid = DyadicGrid.around(times_ms, wavelet.scale_ms, wavelet.origin_ms)
    return grid, decompose(grid.sample(waves, times_ms), wavelet, grid.levels)


def representation(waves: Wave, times_ms: Wave, wavelet: Wavelet, details: int) -> Wave:
    """`waves`, shape (..., n_times), from the smooth and that many details, the matched one first."""
    grid, coefficients = _on_its_grid(waves, times_ms, wavelet)
    kept = [level * (index <= details) for index, level in enumerate(coefficients)]
    return resampled(reconstruct(kept, wavelet), grid.times_ms, times_ms)


def coarse_levels(waves: Wave, times_ms: Wave, wavelet: Wavelet) -> list[CoarseLevel]:
    """The three sets that Samar tests, each coefficient at the time of its function's largest deflection."""
    grid, coefficients = _on_its_grid(waves, times_ms, wavelet)
    step_ms, top_hz = wavelet.scale_ms / 2**grid.levels, 1000 / wavelet.scale_ms
    bands_hz = {"smooth": (0.0, top_hz / 2), "matched": (top_hz / 2, top_hz), "finer": (top_hz, 2 * top_hz)}
    bank = _bank(wavelet, len(grid.times_ms), grid.levels)
    levels = []
    for (name, band_hz), values, (stride, response) in zip(
        bands_hz.items(), coefficients, bank, strict=False
    ):
        peaks_ms = np.roll(grid.times_ms, -np.abs(np.fft.irfft(response)).argmax())[::stride]
        inside = (peaks_ms >= times_ms[0]) & (peaks_ms <= times_ms[-1])
        levels.append(CoarseLevel(name, band_hz, peaks_ms[inside], values[..., inside] * np.sqrt(step_ms)))
    return levels


class CoefficientTest(NamedTuple):
    level: str
    low_hz: float
    high_hz: float
    time_ms: float
    difference: float  # of the mean coefficients, first less second, in the waves' unit × √ms
    t: float | None
    df: float | None
    p: float | None
    p_holm: float | None


def compare(
    first: Wave, second: Wave, times_ms: Wave, wavelet: Wavelet, *, paired: bool
) -> list[CoefficientTest]:
    """A two-sided t-test of each coarse coefficient, paired or Welch's. Waves are (n_people, n_times)."""
    from scipy.stats import ttest_ind, ttest_rel

    levels = coarse_levels(np.concatenate([first, second]), times_ms, wavelet)
    places = [(level.name, *level.band_hz, float(time_ms)) for level in levels for time_ms in level.times_ms]
    values = np.concatenate([level.values for level in levels], axis=1)
    ones, others = np.split(values, [len(first)])
    differences = (ones.mean(axis=0) - others.mean(axis=0)).tolist()
    spread = (ones - others).std(axis=0) if paired else ones.std(axis=0) + others.std(axis=0)
    varies = spread > 1e-9 * np.abs(values).max(initial=0)
    ones, others = ones[:, varies], others[:, varies]
    test = ttest_rel(ones, others) if paired else ttest_ind(ones, others, equal_var=False)
    p_holm = holm(test.pvalue)
    figures = iter(np.column_stack([test.statistic, test.df, test.pvalue, p_holm]).tolist())
    return [
        CoefficientTest(*place, difference, *(next(figures) if is_tested else [None] * 4))
        for place, difference, is_tested in zip(places, differences, varies, strict=True)
    ]


class Kernel(NamedTuple):
    """A wavelet in time, of unit energy."""

    lags_ms: Wave  # from the template's largest deflection
    values: Wave

    @classmethod
    def of(cls, wavelet: Wavelet) -> "Kernel":
        lags_ms = wavelet.scale_ms * np.linspace(-_REACH, _REACH, 128 * _REACH + 1)
        return cls(lags_ms, wavelet.shape(wavelet.peak_ms + lags_ms) / np.sqrt(wavelet.scale_ms))


class Component(NamedTuple):
    stretch: float  # 1.1 is 10% longer than the template
    latency_ms: float  # where the template's largest deflection falls
    coefficient: float  # in the wave's unit × √ms
    on_edge: bool  # of the stretches or times searched, so not a true peak


def transform(wave: Wave, times_ms: Wave, kernel: Kernel) -> Wave:
    """Samar's equation 1, shape (n_stretches, n_times). The wave keeps its end values beyond its ends."""
    from scipy.signal import correlate

    step_ms = np.diff(times_ms).mean()
    rows = []
    for stretch in STRETCHES:
        reach = int(np.abs(kernel.lags_ms).max() * stretch / step_ms)
        taps = np.interp(np.arange(-reach, reach + 1) * step_ms / stretch, *kernel, left=0, right=0)
        taps -= taps.mean()  # cut short, a wavelet would answer to an offset
        rows.append(correlate(np.pad(wave, reach, "edge"), taps, "valid") * step_ms / np.sqrt(stretch))
    return np.array(rows)


def find_component(wave: Wave, times_ms: Wave, kernel: Kernel, window_ms: tuple[float, float]) -> Component:
    """The peak of the time-scale plane inside the window, with the template's polarity."""
    inside = (times_ms >= window_ms[0]) & (times_ms <= window_ms[1])
    plane = transform(wave, times_ms, kernel)[:, inside]
    row, column = np.unravel_index(plane.argmax(), plane.shape)
    on_edge = row in (0, len(plane) - 1) or column in (0, inside.sum() - 1)
    return Component(float(STRETCHES[row]), float(times_ms[inside][column]), float(plane.max()), on_edge)
