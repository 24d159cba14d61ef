"""The result's one shape. What cannot be computed yet is None."""

from realtime.analysis.averages import Average
from realtime.analysis.contrast import Contrast
from realtime.analysis.history import History
from realtime.analysis.measures import Peak
from realtime.analysis.tally import Milestone, Tally
from realtime.methods import LEAD_METHOD, METHODS
from realtime.settings import STANDARD, EngineSettings
from realtime.signals import Json

FORMAT = 1
_MEASURES = ("difference_uv", "band_uv", "mean_amplitude_uv", "area_latency_ms", "scalp_uv")
_ERRORS = ("sme_uv", "snr", "single_trial_snr")


def empty_result(settings: EngineSettings) -> Json:
    """The result before there is a stream."""
    return {
        "format": FORMAT,
        "source": None,
        "simulated": False,
        "channel": settings.analysis.channel,
        "analysis_channel": settings.analysis.channel,
        "channels": [],
        "sample_rate": None,
        "times_ms": [],
        "window_ms": list(settings.analysis.window_ms),
        "lookahead_ms": None,
        "duration_s": 0.0,
        "sounds": 0,
        "markers_seen": {},
        "methods": list(METHODS),
        "lead_method": LEAD_METHOD,
        "warnings": [],
        "settings": settings.model_dump(mode="json"),
        "conditions": {name: _empty_condition(name) for name in settings.conditions},
    }


def condition_results(tally: Tally, channel: int) -> Json:
    results = {name: _empty_condition(name) | _counts(one, channel) for name, one in tally.averages.items()}
    for name, history in tally.histories.items():
        results[name] |= _measures(tally.contrast(name, channel)) | {"history": _history(history)}
    return results


def _empty_condition(name: str) -> Json:
    counts: Json = {"accepted": 0, "rejected": 0, "skipped": 0, "rejections": {}, "average_uv": None}
    if name == STANDARD:
        return counts
    return {
        **counts,
        **dict.fromkeys(_MEASURES + _ERRORS),
        "waves_uv": {method: None for method in METHODS if method != "dw"},
        "peaks": {method: dict.fromkeys(Peak._fields) for method in METHODS},
        "history": _history(History()),
        "verdict": "undecided",
        "decided_after": None,
    }


def _counts(average: Average, channel: int) -> Json:
    return {
        "accepted": average.accepted,
        "rejected": average.rejections.total(),
        "skipped": average.skipped,
        "rejections": dict(average.rejections),
        "average_uv": average.waves.mean[:, channel].tolist() if average.waves.counts[channel] else None,
    }


def _measures(contrast: Contrast) -> Json:
    measures: Json = {}
    if contrast.trials >= 1:
        measures |= {
            "difference_uv": contrast.difference_uv.tolist(),
            "waves_uv": {name: wave.tolist() for name, wave in contrast.waves_uv.items() if name != "dw"},
            "peaks": {name: peak._asdict() for name, peak in contrast.peaks().items()},
            "mean_amplitude_uv": contrast.mean_amplitude_uv(),
            "area_latency_ms": contrast.area_latency_ms(),
            "scalp_uv": contrast.scalp_uv(),
        }
    if contrast.trials >= 2:
        measures |= {
            "band_uv": contrast.band_uv().tolist(),
            "sme_uv": contrast.sme_uv(),
            "snr": contrast.snr(),
            "single_trial_snr": contrast.single_trial_snr(),
        }
    return measures


def _history(history: History[Milestone]) -> Json:
    milestones = history.points.values()
    return {
        "trials": list(history.points),
        "snr": [milestone.snr for milestone in milestones],
        "amplitude_uv": {name: [one.peaks[name].amplitude_uv for one in milestones] for name in METHODS},
    }
