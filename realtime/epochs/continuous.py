"""The filtered continuous EEG, and the zero-phase epochs that are cut from it."""

import numpy as np

from mmnbase.problems import InputError
from realtime.dsp.backward import BackwardFilter, BackwardPass
from realtime.dsp.filters import ForwardFilter, design_sections
from realtime.dsp.mixing import derive, pick
from realtime.dsp.ring import Ring
from realtime.dsp.split import Split
from realtime.dsp.wavelets import STREAMED, WaveletBank, streamed_kernels
from realtime.epochs.checks import Rails, UnitCheck, typical_uv
from realtime.epochs.trial import Grid
from realtime.intake.montage import Montage
from realtime.intake.timeline import Place
from realtime.settings import EngineSettings
from realtime.signals import Rows, Samples, Wave

BLOCK_S = 4.0  # the most that is taken in before waiting epochs are cut
LATE_S = 1 / 32  # of the look-ahead; all that an epoch owes to the rest is worked out before this is in
PIECE_VALUES = 32_768  # taken through all steps at once, within the processor's cache
WINDOWS_PER_READING = 8  # of the scale, after the first


class Continuous:
    def __init__(self, montage: Montage, grid: Grid, settings: EngineSettings, raw_span_s: float) -> None:
        """At least `raw_span_s` of the unfiltered EEG is kept."""
        analysis, rate, n_channels = settings.analysis, grid.sample_rate, len(montage.channels)
        if analysis.band_hz[1] >= rate / 2:
            raise InputError(
                f"analysis.band_hz must end below half the sample rate of {rate:g} Hz, not at "
                f"{analysis.band_hz[1]:g} Hz. Lower it."
            )
        self._analysis, self._grid = montage.analysis, grid
        self._reference = np.array(montage.reference, np.intp)
        self._columns = np.array(montage.columns)
        self._uv_per_unit = np.array([channel.uv_per_unit for channel in montage.channels], float)
        self.sections = sections = design_sections(analysis.band_hz, analysis.mains_hz, rate)
        self._forward = ForwardFilter(sections, n_channels)
        self._lookahead = round(analysis.lookahead_ms * rate / 1000)
        self._backward = BackwardFilter(
            sections, grid.length, grid.baseline.stop, self._lookahead, round(LATE_S * rate)
        )
        self._begun: BackwardPass | None = None
        self._bank = WaveletBank(streamed_kernels(rate))
        self._spare_bank = WaveletBank(streamed_kernels(rate))
        self.wait = max(self._lookahead, self._bank.delay)
        self.block = round(BLOCK_S * rate)
        self.capacity = round(settings.stream.late_marker_s * rate) + grid.length + self.wait + self.block
        raw_capacity = round(raw_span_s * rate) + self.block
        if spans_ms := [level.span_ms[1] - level.span_ms[0] for level in analysis.rhythm_levels]:
            raw_capacity = max(raw_capacity, self.capacity + round(max(spans_ms) * rate / 1000))
        self.capacity = max(self.capacity, raw_capacity)
        self._block_uv = np.zeros((max(1, PIECE_VALUES // n_channels), n_channels))
        self._signal_uv = np.zeros((len(self._block_uv), 1))
        self.raw = Ring(raw_capacity, n_channels)
        self.filtered = Ring(self.capacity, n_channels)
        self._signal = Ring(self.capacity, 1)
        self._smooths = Ring(self.capacity, len(STREAMED))
        self._smoothed = 0  # samples of the signal that the bank has had
        self.rails = Rails(montage.labels, rate)
        self.scale = UnitCheck(self._uv_per_unit.item(montage.analysis), settings.stream.unit is not None)

    def extend(self, samples: Samples) -> None:
        """Take in at most `block` samples of the stream, shape (n_samples, n_stream_channels)."""
        if self._signal.stop + len(samples) - self._smoothed > self.block:  # as when no sound asks
            self._smooth()
        while len(samples):
            period = self.rails.window * (WINDOWS_PER_READING if self.scale.has_reading else 1)
            room = min(period - self.raw.stop % period, len(self._block_uv))
            self._take(samples[:room])
            if self.raw.stop % period == 0:
                self._read_scale()
            samples = samples[room:]

    def _read_scale(self) -> None:
        live, stop, window = self.rails.is_live, self.raw.stop, self.rails.window
        if not live.any():
            return
        # Mains inflates the raw signal, and a step the filtered one. The first reading must not be misled.
        rings = (self.filtered,) if self.scale.has_reading else (self.filtered, self.raw)
        rows = (ring.read(max(ring.start, stop - window), stop, max(1, window // 32)) for ring in rings)
        factor = self.scale.read(min(typical_uv(samples_uv[:, live]) for samples_uv in rows))
        if factor != 1:
            self._smooth()  # or the rounding would depend on the chunks
            self._uv_per_unit = self._uv_per_unit * factor
            self._forward.rescale(factor)
            self._bank.rescale(factor)
            self._begun = None
            for ring in (self.raw, self.filtered, self._signal, self._smooths):
                ring.rows *= factor

    def _take(self, samples: Samples) -> None:
        block_uv, signal_uv = self._block_uv[: len(samples)], self._signal_uv[: len(samples)]
        pick(samples, self._columns, self._uv_per_unit, block_uv)
        self.rails.blank(block_uv, self.raw.stop)
        self.raw.write(block_uv)
        self._forward.apply(block_uv)
        self.filtered.write(block_uv)
        derive(block_uv, self._analysis, self._reference, signal_uv)
        self._signal.write(signal_uv)

    def _smooth(self) -> None:
        """Let the bank catch up. No channel's average needs it, so it stays out of `_take`."""
        if self._smoothed < self._signal.stop:
            self._smooths.write(self._bank.push(self._signal.read(self._smoothed, self._signal.stop)[:, 0]))
            self._smoothed = self._signal.stop

    def close_segment(self) -> None:
        """The next sample, if any, does not follow on from the last."""
        self._smooth()
        self._smooths.write(self._bank.flush())
        self._forward.restart()

    def prepare(self, place: Place) -> Split | None:
        """Work on the epoch that will be cut next. Returns it once it lacks only late samples."""
        start, _, stop = self._span(place)
        if not self.filtered.start <= start <= self.filtered.stop - self._grid.length:
            return None
        self._smooth()
        self._begun = self._pass_from(start)
        return self._begun.so_far(min(stop, self.filtered.stop))

    def cut(self, place: Place) -> Split:
        """The epoch, shape (n_times, n_channels), less its baseline. Missing samples give NaN."""
        start, _, stop = self._span(place)
        backward, self._begun = self._pass_from(start), None
        return backward.finish(stop)

    def smooths(self, place: Place, weights: Wave | None = None) -> Rows:
        """The epoch of the analysis channel's smooths, shape (n_times, n_streamed_methods).

        With `weights`, shape (n_channels,), they are made afresh from that sum of the channels.
        """
        start, smooth_stop, stop = self._span(place)
        if weights is None:
            self._smooth()
            signal_uv, smooths_uv = self._signal.read(start, stop), self._smooths.read(start, smooth_stop)
        else:
            delay, used = self._bank.delay, weights != 0
            first = max(start - delay, place.segment.start, self.filtered.start)
            last = min(max(stop, smooth_stop + delay), place.segment.stop or self.filtered.stop)
            sum_uv = self.filtered.read(first, last)[:, used] @ weights[used]
            smooths_uv = np.concatenate((self._spare_bank.push(sum_uv), self._spare_bank.flush()))
            smooths_uv = smooths_uv[start - first : smooth_stop - first]
            signal_uv = sum_uv[start - first : stop - first, None].astype(np.float32)
        # Where the bank has not caught up, the unsmoothed signal stands in: only its slow part, which
        # the bank would pass unchanged, reaches back into the epoch.
        stretch_uv = signal_uv.repeat(len(STREAMED), axis=1)
        stretch_uv[: len(smooths_uv)] = smooths_uv
        return self._backward.at_once(stretch_uv)

    def _span(self, place: Place) -> tuple[int, int, int]:
        """The epoch's start, and the ends of its smooths and look-ahead, which a segment's end may cut."""
        start, end = place.index + self._grid.first, place.index + self._grid.stop
        stop = end + self._lookahead
        if place.segment.stop is not None and place.segment.stop < end + self.wait:
            stop = min(stop, place.segment.stop)
            return start, stop, stop
        return start, min(stop, end + self.wait - self._bank.delay), stop

    def _pass_from(self, start: int) -> BackwardPass:
        if self._begun and self._begun.start == start:
            return self._begun
        return BackwardPass(self._backward, self.filtered.rows, start)
