"""The filtered continuous EEG, and the zero-phase epochs that are cut from it."""

from dataclasses import dataclass

import numpy as np

from realtime.analysis.grid import Grid
from realtime.dsp.bank import WaveletBank
from realtime.dsp.design import design_sections
from realtime.dsp.filters import ForwardFilter, filter_backward
from realtime.dsp.ring import Ring
from realtime.intake.montage import Montage
from realtime.methods.wavelet import STREAMED, streamed_kernels
from realtime.settings import EngineSettings
from realtime.signals import Samples, Wave
from stimulus.errors import InputError

BLOCK_S = 2.0  # the most that is taken in before waiting epochs are cut
RAW_S = 1.0


@dataclass(frozen=True)
class Epoch:
    """Referenced and baseline-corrected. Missing samples make their channel NaN."""

    channels_uv: Wave  # (n_times, n_channels)
    smooths_uv: Wave  # (n_times, n_streamed_methods), of the analysis channel


class Continuous:
    def __init__(self, montage: Montage, grid: Grid, settings: EngineSettings) -> None:
        analysis, rate, n_channels = settings.analysis, grid.sample_rate, len(montage.channels)
        if analysis.band_hz[1] >= rate / 2:
            raise InputError(
                f"analysis.band_hz must end below half the sample rate of {rate:g} Hz, not at "
                f"{analysis.band_hz[1]:g} Hz. Lower it."
            )
        self._montage, self._grid = montage, grid
        self._columns = np.array(montage.columns)
        self._uv_per_unit = np.array([channel.uv_per_unit for channel in montage.channels])
        self.sections = sections = design_sections(analysis.band_hz, analysis.mains_hz, rate)
        self._forward = ForwardFilter(sections, n_channels)
        self._lookahead = round(analysis.lookahead_ms * rate / 1000)
        self._backward_sections = sections if self._lookahead else sections[:0]
        self._bank = WaveletBank(streamed_kernels(rate))
        self.wait = max(self._lookahead, self._bank.delay)
        self.block = round(BLOCK_S * rate)
        self.capacity = round(settings.stream.late_marker_s * rate) + grid.length + self.wait + self.block
        self._block_uv = np.zeros((self.block, n_channels))
        self.raw = Ring(round(RAW_S * rate), n_channels)
        self.filtered = Ring(self.capacity, n_channels)
        self._signal = Ring(self.capacity, 1)
        self._smooths = Ring(self.capacity, len(STREAMED))

    def extend(self, samples: Samples) -> None:
        """Take in at most `block` samples of the stream, shape (n_samples, n_stream_channels)."""
        block_uv = self._block_uv[: len(samples)]
        np.multiply(samples.take(self._columns, axis=1), self._uv_per_unit, out=block_uv)
        self.raw.write(block_uv)
        self._forward.apply(block_uv)
        self.filtered.write(block_uv)
        signal_uv = self._montage.analysis_signal(block_uv)
        self._signal.write(signal_uv.reshape(-1, 1))
        self._smooths.write(self._bank.push(signal_uv))

    def close_segment(self) -> None:
        """The next sample, if any, does not follow on from the last."""
        self._smooths.write(self._bank.flush())
        self._forward.restart()

    def cut(self, onset: int, segment_stop: int | None) -> Epoch:
        """The epoch around sample `onset`. The end of its segment may cut the look-ahead short."""
        start, end = onset + self._grid.first, onset + self._grid.stop
        if segment_stop is not None and segment_stop < end + self.wait:
            stop = smooth_stop = min(end + self._lookahead, segment_stop)
        else:
            stop = end + self._lookahead
            smooth_stop = min(stop, end + self.wait - self._bank.delay)
        channels_uv = np.empty((end - start, len(self._columns)))
        filter_backward(self.filtered.rows, start, stop, self._backward_sections, channels_uv)

        # Where the bank has not caught up, the unsmoothed signal stands in: only its slow part, which
        # the bank would pass unchanged, reaches back into the epoch.
        stretch_uv = self._signal.read(start, stop).repeat(len(STREAMED), axis=1)
        stretch_uv[: smooth_stop - start] = self._smooths.read(start, smooth_stop)
        smooths_uv = np.empty((end - start, len(STREAMED)))
        filter_backward(stretch_uv, 0, len(stretch_uv), self._backward_sections, smooths_uv)

        channels_uv = self._montage.referenced(channels_uv)
        for waves_uv in (channels_uv, smooths_uv):
            waves_uv -= waves_uv[self._grid.baseline].mean(axis=0)
        return Epoch(channels_uv, smooths_uv)
