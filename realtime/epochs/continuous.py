"""The filtered continuous EEG, and the zero-phase epochs that are cut from it."""

import numpy as np

from mmnbase.problems import InputError
from realtime.dsp.filters import BackwardFilter, ForwardFilter, design_sections, less_baseline
from realtime.dsp.ring import Ring
from realtime.dsp.wavelets import STREAMED, WaveletBank, streamed_kernels
from realtime.epochs.checks import Rails, UnitCheck, typical_uv
from realtime.epochs.derived import Derived
from realtime.epochs.trial import Grid
from realtime.intake.montage import Montage
from realtime.intake.stream import BLOCK_S, Block
from realtime.intake.timeline import Place
from realtime.settings import RHYTHM_WINDOW_S, EngineSettings
from realtime.signals import Rows, Samples, Wave

PIECE_VALUES = 32_768  # taken through all steps at once, within the processor's cache
WINDOWS_PER_READING = 8  # of the scale, after the first


class Continuous:
    """`raw` and `filtered` hold the channels in µV, as recorded. An epoch needs `wait` samples beyond it.

    A cluster and the electrodes named as bad are derived from all the others. `derived` can derive them
    again without those that the trials so far have set aside.
    """

    def __init__(self, montage: Montage, grid: Grid, settings: EngineSettings) -> None:
        analysis, rate, n_channels = settings.analysis, grid.sample_rate, len(montage.channels)
        if analysis.band_hz[1] >= rate / 2:
            raise InputError(
                f"analysis.band_hz must end below half the sample rate of {rate:g} Hz, not at "
                f"{analysis.band_hz[1]:g} Hz. Lower it."
            )
        self.montage, self._grid = montage, grid
        self.derived, self._derived_at_first = Derived(montage), Derived(montage)
        first, last = montage.columns[0], montage.columns[-1]
        self._columns = (
            slice(first, last + 1) if last - first + 1 == len(montage.columns) else montage.columns
        )
        self._uv_per_unit = np.array([channel.uv_per_unit for channel in montage.channels], float)
        self.sections = sections = design_sections(analysis.band_hz, analysis.mains_hz, rate)
        self._lookahead = round(analysis.lookahead_ms * rate / 1000)
        self._forward = ForwardFilter(sections, n_channels)
        self._backward_sections = sections if self._lookahead else sections[:0]
        self._backward = BackwardFilter(self._backward_sections, grid.length)
        self._bank, self._spare_bank = (WaveletBank(streamed_kernels(rate)) for _ in range(2))
        self.wait = max(self._lookahead, self._bank.delay)

        block = round(BLOCK_S * rate)
        capacity = round(settings.stream.late_marker_s * rate) + grid.length + self.wait + block
        raw_capacity = round(RHYTHM_WINDOW_S * rate) + block
        if spans_ms := [level.span_ms[1] - level.span_ms[0] for level in analysis.rhythm_levels]:
            raw_capacity = max(raw_capacity, capacity + round(max(spans_ms) * rate / 1000))
        capacity = max(capacity, raw_capacity)
        self.raw, self.filtered = Ring(raw_capacity, n_channels), Ring(capacity, n_channels)
        self._signal, self._smooths = Ring(capacity, 1), Ring(capacity, len(STREAMED))
        self._piece_uv = np.zeros((max(1, PIECE_VALUES // n_channels), n_channels))
        self.rails = Rails(montage.labels, rate)
        recorded = min(montage.members[0], len(montage.columns) - 1)  # a restored reference has no unit
        is_set = settings.stream.unit is not None
        self.unit = UnitCheck(self._uv_per_unit.item(recorded), is_set, montage.unit_is_blank)

    def extend(self, block: Block) -> None:
        if block.follows_break:
            self._smooths.write(self._bank.flush())
            self._forward.restart()
        samples = block.samples
        while len(samples):
            period = self.rails.window * (WINDOWS_PER_READING if self.unit.has_reading else 1)
            room = min(period - self.raw.stop % period, len(self._piece_uv))
            self._filter(samples[:room])
            if self.raw.stop % period == 0:
                self._check_unit()
            samples = samples[room:]

    def cut(self, place: Place) -> Rows:
        """The epoch, shape (n_times, n_channels), as recorded. Missing samples give NaN."""
        start, _, stop = self._span(place)
        return self._backward.epoch(self.filtered.read(start, stop))

    def smooths(self, place: Place, weights: Wave | None = None) -> Rows:
        """The epoch of the analysis channel's smooths, shape (n_times, n_streamed_methods).

        With `weights`, shape (n_channels,), they are made afresh from that sum of the channels.
        """
        start, smooth_stop, stop = self._span(place)
        if weights is None:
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
        rest_uv = signal_uv[len(smooths_uv) :].repeat(len(STREAMED), axis=1)
        return less_baseline(
            self._backward.epoch(np.concatenate((smooths_uv, rest_uv))), self._grid.baseline.stop
        )

    def band_passed(self, wave: Wave) -> Wave:
        """What both passes make of a wave, shape (n_times,), that starts at 0 and has silence after it."""
        stretch = np.concatenate((wave, np.zeros(self._lookahead)))[:, None]
        ForwardFilter(self.sections, 1).apply(stretch)
        backward = BackwardFilter(self._backward_sections, len(wave))
        return backward.epoch(stretch.astype(np.float32))[:, 0].astype(float)

    def _filter(self, samples: Samples) -> None:
        piece_uv = self._piece_uv[: len(samples)]
        n_recorded = len(self.montage.columns)
        piece_uv[:, :n_recorded], piece_uv[:, n_recorded:] = samples[:, self._columns], 0
        piece_uv *= self._uv_per_unit
        if named_bad := self.montage.named_bad:
            piece_uv[:, named_bad] = 0  # so that they raise no warning
        self.rails.blank(piece_uv, self.raw.stop)
        self._derived_at_first.fill(piece_uv)
        self.raw.write(piece_uv)
        self._forward.apply(piece_uv)
        self.filtered.write(piece_uv)
        signal_uv = piece_uv[:, self.montage.analysis]
        if reference := self.montage.reference:
            signal_uv = signal_uv - piece_uv.take(reference, axis=1).mean(axis=1)
        self._signal.write(signal_uv[:, None])
        self._smooths.write(self._bank.push(signal_uv))

    def _check_unit(self) -> None:
        live, stop, window = self.rails.is_live, self.raw.stop, self.rails.window
        if not live.any():
            return
        # Mains inflates the raw signal, and a step the filtered one. The first reading must not be misled.
        rings = (self.filtered,) if self.unit.has_reading else (self.filtered, self.raw)
        rows = (ring.read(max(ring.start, stop - window), stop, max(1, window // 32)) for ring in rings)
        factor = self.unit.read(min(typical_uv(samples_uv[:, live]) for samples_uv in rows))
        if factor != 1:
            self._uv_per_unit = self._uv_per_unit * factor
            for memory in (self._forward, self._bank, self.raw, self.filtered, self._signal, self._smooths):
                memory.rescale(factor)

    def _span(self, place: Place) -> tuple[int, int, int]:
        """The epoch's start, and the ends of its smooths and look-ahead, which a segment's end may cut."""
        start, end = place.index + self._grid.first, place.index + self._grid.stop
        stop = end + self._lookahead
        if place.segment.stop is not None and place.segment.stop < end + self.wait:
            stop = min(stop, place.segment.stop)
            return start, stop, stop
        return start, min(stop, end + self.wait - self._bank.delay), stop
