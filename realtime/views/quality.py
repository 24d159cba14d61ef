"""Signal quality per electrode, over the last second, before re-referencing."""

from collections.abc import Sequence

import numpy as np

from realtime.analysis.continuous import Continuous
from realtime.signals import Json

SPAN_S = 1.0
FLAT_UV = 0.1
NOISY_UV = 50.0
MAINS_UV = 25.0


def electrode_quality(
    continuous: Continuous, labels: list[str], mains_hz: Sequence[float], sample_rate: float
) -> list[Json]:
    raw, n_samples = continuous.raw, round(SPAN_S * sample_rate)
    if raw.stop < n_samples:
        return [{"label": label, "rms_uv": None, "mains_uv": None, "status": "unknown"} for label in labels]
    raw_uv = raw.read(raw.stop - n_samples, raw.stop)
    filtered_uv = continuous.filtered.read(raw.stop - n_samples, raw.stop, max(1, int(sample_rate // 128)))
    with np.errstate(invalid="ignore", over="ignore"):
        raw_uv -= raw_uv[0].copy()
        rms_uv = np.sqrt(np.mean(filtered_uv**2, axis=0))
        taper = np.hanning(n_samples)
        phases = 2 * np.pi * np.outer(mains_hz, np.arange(n_samples) / sample_rate)
        probes = (np.array([np.cos(phases), np.sin(phases)]) * taper * np.sqrt(2) / taper.sum()).astype("f4")
        hum_uv = np.hypot(*np.einsum("pft,tc->pfc", probes, raw_uv)).max(axis=0, initial=0)
        spans_uv = np.ptp(raw_uv, axis=0)
    return [_graded(*row) for row in zip(labels, rms_uv.tolist(), hum_uv.tolist(), spans_uv, strict=True)]


def _graded(label: str, rms_uv: float, mains_uv: float, span_uv: float) -> Json:
    if not np.isfinite(rms_uv + mains_uv + span_uv):
        return {"label": label, "rms_uv": None, "mains_uv": None, "status": "flat"}
    if span_uv < FLAT_UV:
        status = "flat"
    elif rms_uv > NOISY_UV:
        status = "noisy"
    else:
        status = "mains" if mains_uv > MAINS_UV else "good"
    return {"label": label, "rms_uv": round(rms_uv, 1), "mains_uv": round(mains_uv, 1), "status": status}
