"""Signal quality per electrode, over the last second, before re-referencing."""

import math

import numpy as np

from realtime.epochs.continuous import Continuous
from realtime.settings import AnalysisSettings
from realtime.signals import Json

SPAN_S = 1.0
HOP_S = 0.5  # of new signal, before it is measured again
GLANCE_SAMPLES = 16
FLAT_UV = 0.1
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
        self._electrodes: list[Json] = [
            {"label": label, "rms_uv": None, "mains_uv": None, "status": "unknown"} for label in labels
        ]

    def electrodes(self) -> list[Json]:
        if (stop := self._continuous.raw.stop) >= self._due:
            self._electrodes, self._due = self._measure(stop - self._span, stop), stop + self._hop
        return self._electrodes

    def _measure(self, start: int, stop: int) -> list[Json]:
        raw_uv = self._continuous.raw.read(start, stop)
        filtered_uv = self._continuous.filtered.read(start, stop, self._step)
        with np.errstate(invalid="ignore", over="ignore"):
            raw_uv -= raw_uv[0].copy()
            rms_uv = np.sqrt(np.einsum("tc,tc->c", filtered_uv, filtered_uv) / len(filtered_uv))
            hum_uv = np.hypot(*np.einsum("pft,tc->pfc", self._probes, raw_uv)).max(axis=0, initial=0)
            # A glance shows that most are not flat. A sample that is no number shows in the sum.
            spans_uv = np.ptp(raw_uv[:GLANCE_SAMPLES], axis=0) + 0 * np.einsum("tc->c", raw_uv)
            if (is_still := spans_uv < FLAT_UV).any():
                spans_uv[is_still] = np.ptp(raw_uv[:, is_still], axis=0)
        rows = zip(self._labels, rms_uv.tolist(), hum_uv.tolist(), spans_uv.tolist(), strict=True)
        return [_graded(*row) for row in rows]


def _graded(label: str, rms_uv: float, mains_uv: float, span_uv: float) -> Json:
    if not math.isfinite(rms_uv + mains_uv + span_uv):
        return {"label": label, "rms_uv": None, "mains_uv": None, "status": "flat"}
    if span_uv < FLAT_UV:
        status = "flat"
    elif rms_uv > NOISY_UV:
        status = "noisy"
    else:
        status = "mains" if mains_uv > MAINS_UV else "good"
    return {"label": label, "rms_uv": round(rms_uv, 1), "mains_uv": round(mains_uv, 1), "status": status}
