"""The EEG as it comes, for the page: a few scrolling channels, and each electrode's quality."""

import math
from collections import deque

import numpy as np

from realtime.epochs.continuous import Continuous
from realtime.epochs.pipeline import Pipeline
from realtime.intake.montage import Montage
from realtime.settings import AnalysisSettings
from realtime.signals import Json, Kind, Marker, Wave

SHOWN_S = 10
LEAST_RATE_HZ = 128
MOST_CHANNELS = 8


class Trace:
    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline, montage, sample_rate = pipeline, pipeline.montage, pipeline.layout.sample_rate
        self._step = max(1, int(sample_rate // LEAST_RATE_HZ))
        self._rate_hz = sample_rate / self._step
        self._channels = _spread_of_channels(montage)
        self._markers: deque[tuple[Marker, str | None]] = deque(maxlen=40 * SHOWN_S)
        pipeline.intake.marker_listeners.append(lambda *heard: self._markers.append(heard))

    def since(self, index: int | None, channel: int | None = None) -> Json:
        """Trace samples from `index` on, but no more than the page shows: of a few channels, or of one."""
        channels = self._channels if channel is None else [channel]
        ring, intake, step = self._pipeline.signal.filtered, self._pipeline.intake, self._step
        stop = ring.stop // step
        oldest = min(stop, max(-(-ring.start // step), stop - round(SHOWN_S * self._rate_hz)))
        start = min(stop, max(oldest, index or 0))
        samples_uv = self._referenced(ring.read(start * step, stop * step, step).astype(float), channels).T
        return {
            "start": start,
            "next": stop,
            "rate_hz": self._rate_hz,
            "labels": [self._pipeline.montage.channels[one].label for one in channels],
            "samples_uv": np.where(np.isfinite(samples_uv), samples_uv.round(1), np.array(None)).tolist(),
            "markers": [
                {"index": stop - round(age_s * self._rate_hz), "text": text, "condition": condition}
                for (time_s, text), condition in self._markers
                if 0 <= (age_s := intake.timeline.latest_s - time_s) <= SHOWN_S
            ],
        }

    def _referenced(self, samples_uv: Wave, channels: list[int]) -> Wave:
        """The channels shown. An average does not wait for a missing electrode to be set aside."""
        samples_uv = self._pipeline.screen.mended(samples_uv)
        shown_uv = samples_uv[:, channels]
        if len(reference := self._pipeline.screen.reference):
            reference_uv = samples_uv[:, reference]
            counted = np.isfinite(reference_uv) | (not self._pipeline.montage.reference_can_shrink)
            total_uv = reference_uv.sum(axis=1, where=counted)
            shown_uv -= (total_uv / np.maximum(1, counted.sum(axis=1)))[:, None]
        return shown_uv


def _spread_of_channels(montage: Montage) -> list[int]:
    """The analysis channel, others from all over the cap, and an eye channel last."""
    others = [index for index in range(len(montage.channels)) if index != montage.analysis]
    eye = [index for index in others if montage.channels[index].kind is Kind.EOG][:1]
    scalp = [index for index in others if montage.channels[index].kind is not Kind.EOG]
    picks = np.linspace(0, len(scalp) - 1, min(len(scalp), MOST_CHANNELS - 1 - len(eye)))
    return [montage.analysis, *(scalp[round(pick)] for pick in picks), *eye]


SPAN_S = 1.0
HOP_S = 0.5  # of new signal, before it is measured again
GLANCE_SAMPLES = 16
STILL_UV = 0.1
NOISY_UV = 50.0
MAINS_UV = 25.0


class Quality:
    def __init__(
        self, continuous: Continuous, labels: list[str], analysis: AnalysisSettings, sample_rate: float
    ) -> None:
        self._continuous, self._labels = continuous, labels
        self._span, self._hop = round(SPAN_S * sample_rate), round(HOP_S * sample_rate)
        self._step = max(1, int(sample_rate // 128))
        taper = np.hanning(self._span)
        phases = 2 * np.pi * np.outer(analysis.mains_hz, np.arange(self._span) / sample_rate)
        probes = np.array([np.cos(phases), np.sin(phases)]) * taper * np.sqrt(2) / (taper.sum() or 1)
        self._probes = probes.astype(np.float32)
        self._due = self._span
        self._electrodes = [unmeasured(label) for label in labels]

    def electrodes(self) -> list[Json]:
        if (stop := self._continuous.raw.stop) >= self._due:
            self._electrodes, self._due = self._measure(stop - self._span, stop), stop + self._hop
        return self._electrodes[:-1] if self._continuous.montage.cluster else self._electrodes

    def _measure(self, start: int, stop: int) -> list[Json]:
        raw_uv = self._continuous.raw.read(start, stop)
        filtered_uv = self._continuous.filtered.read(start, stop, self._step)
        with np.errstate(invalid="ignore", over="ignore"):
            raw_uv -= raw_uv[0].copy()
            rms_uv = np.sqrt(np.einsum("tc,tc->c", filtered_uv, filtered_uv) / len(filtered_uv))
            hum_uv = np.hypot(*np.einsum("pft,tc->pfc", self._probes, raw_uv)).max(axis=0, initial=0)
            # A glance shows that most are not flat. A sample that is no number shows in the sum.
            spans_uv = np.ptp(raw_uv[:GLANCE_SAMPLES], axis=0) + 0 * np.einsum("tc->c", raw_uv)
            if (is_still := spans_uv < STILL_UV).any():
                spans_uv[is_still] = np.ptp(raw_uv[:, is_still], axis=0)
        rows = zip(self._labels, rms_uv.tolist(), hum_uv.tolist(), spans_uv.tolist(), strict=True)
        graded = [_graded(*row) for row in rows]
        if (origin := self._continuous.montage.origin) is not None and graded[origin]["status"] == "flat":
            graded[origin] = self._electrodes[origin] | {"status": "unknown"}  # a reference is always 0
        for index in self._continuous.montage.named_bad:  # the signal there is not the electrode's
            graded[index] = unmeasured(self._labels[index])
        return graded


def unmeasured(label: str) -> Json:
    return {"label": label, "rms_uv": None, "mains_uv": None, "status": "unknown"}


def _graded(label: str, rms_uv: float, mains_uv: float, span_uv: float) -> Json:
    if not math.isfinite(rms_uv + mains_uv + span_uv):
        return unmeasured(label) | {"status": "flat"}
    if span_uv < STILL_UV:
        status = "flat"
    elif rms_uv > NOISY_UV:
        status = "noisy"
    else:
        status = "mains" if mains_uv > MAINS_UV else "good"
    return {"label": label, "rms_uv": round(rms_uv, 1), "mains_uv": round(mains_uv, 1), "status": status}
