"""The result's one shape. What cannot be computed yet is None."""

from collections.abc import Iterable

from realtime.analysis.averages import Average
from realtime.analysis.contrast import Contrast
from realtime.analysis.extractions import with_outcomes, without_outcomes
from realtime.analysis.history import History
from realtime.analysis.tally import Milestone, Tally
from realtime.methods.choice import chosen, lead_method, title
from realtime.rhythms.watch import no_rhythms
from realtime.settings import STANDARD, EngineSettings
from realtime.signals import Json
from realtime.stopping.progress import Progress
from realtime.stopping.verdict import Finding

FORMAT = 1
_MEASURES = ("difference_uv", "band_uv", "mean_amplitude_uv", "area_latency_ms", "scalp_uv")
_ERRORS = ("sme_uv", "snr", "single_trial_snr", "amplitude_interval_uv")


def empty_result(settings: EngineSettings) -> Json:
    """The result before there is a stream."""
    progress, methods = Progress(settings), chosen(settings.analysis)
    return {
        "format": FORMAT,
        "source": None,
        "simulated": False,
        "channel": settings.analysis.channel,
        "analysis_channel": settings.analysis.channel,
        "channels": [],
        "set_aside": [],
        "unit_correction": None,
        "blink_correction": None,
        "sample_rate": None,
        "times_ms": [],
        "window_ms": list(settings.analysis.window_ms),
        "lookahead_ms": None,
        "duration_s": 0.0,
        "sounds": 0,
        "markers_seen": {},
        "methods": methods,
        "method_titles": {name: title(name, settings.analysis) for name in methods},
        "lead_method": lead_method(settings.analysis),
        "insights": None,
        "rhythms": no_rhythms(),
        "warnings": [],
        "settings": settings.model_dump(mode="json"),
        "stopping": stopping_result(progress),
        "conditions": {name: _empty_condition(name, progress, methods) for name in settings.conditions},
    }


def stopping_result(progress: Progress) -> Json:
    return {
        "can_stop": progress.can_stop,
        "could_stop_at_s": progress.could_stop_at_s,
        "could_stop_after_sounds": progress.could_stop_after_sounds,
        "minutes_left": _longest(map(progress.minutes_left, progress.courses)),
        "at_most_minutes": _longest(map(progress.minutes_to_limit, progress.courses)),
        "error_rate_per_deviant": progress.error_rate,
    }


def condition_results(tally: Tally, progress: Progress, channel: int) -> Json:
    grid = tally.filters.grid
    methods = chosen(grid.analysis)
    results = {
        name: _empty_condition(name, progress, methods) | _counts(one, channel)
        for name, one in tally.averages.items()
    }
    for name, history in tally.histories.items():
        results[name] |= _measures(tally.contrast(name, channel), progress.error_rate)
        results[name]["history"] |= _history(history, methods)
        if (drawn := tally.drawn(name, channel)).trials:
            outcomes = tally.filters.snapshot(drawn).outcomes()
            results[name] = with_outcomes(results[name] | _difference(drawn), outcomes, grid)
    return results


def _longest(minutes: Iterable[float | None]) -> float | None:
    each = list(minutes)
    return None if None in each else max(one or 0.0 for one in each)


def _empty_condition(name: str, progress: Progress, methods: list[str]) -> Json:
    counts: Json = {"accepted": 0, "rejected": 0, "skipped": 0, "rejections": {}, "average_uv": None}
    if name == STANDARD:
        return counts
    return {
        **counts,
        **dict.fromkeys(_MEASURES + _ERRORS),
        **without_outcomes(methods),
        "history": _history(History(), methods) | {"evidence": _evidence(progress.courses[name].evidence)},
        **_course(name, progress),
    }


def _course(name: str, progress: Progress) -> Json:
    course = progress.courses[name]
    finding = course.finding
    return {
        "presented": course.presented,
        "verdict": finding.verdict.value,
        "decided_after": finding.decided_after,
        "decided_at_s": course.decided_at_s,
        "evidence": {"present": finding.present, "absent": finding.absent, "threshold": finding.threshold},
        "precision": progress.precision(name)._asdict(),
        "done": course.done_reason is not None,
        "done_reason": course.done_reason and course.done_reason.value,
        "done_after": course.done_after,
        "done_at_s": course.done_at_s,
        "minutes_left": progress.minutes_left(name),
        "early_amplitude": progress.is_early(name),
    }


def _evidence(history: History[Finding]) -> Json:
    return {
        "presented": list(history.points),
        "present": [finding.present for finding in history.points.values()],
        "absent": [finding.absent for finding in history.points.values()],
    }


def _counts(average: Average, channel: int) -> Json:
    return {
        "accepted": average.accepted,
        "rejected": average.rejections.total(),
        "skipped": average.skipped,
        "rejections": dict(average.rejections),
        "average_uv": average.waves.mean[:, channel].tolist() if average.waves.counts[channel] else None,
    }


def _difference(drawn: Contrast) -> Json:
    return {
        "difference_uv": drawn.difference_uv.tolist(),
        "band_uv": drawn.band_uv().tolist() if drawn.trials >= 2 else None,
        "area_latency_ms": drawn.area_latency_ms(),
    }


def _measures(contrast: Contrast, error_rate: float) -> Json:
    measures: Json = {}
    if contrast.trials >= 1:
        measures |= {"mean_amplitude_uv": contrast.mean_amplitude_uv(), "scalp_uv": contrast.scalp_uv()}
    if contrast.trials >= 2:
        measures |= {
            "sme_uv": contrast.sme_uv(),
            "amplitude_interval_uv": contrast.amplitude_interval_uv(error_rate),
            "snr": contrast.snr(),
            "single_trial_snr": contrast.single_trial_snr(),
        }
    return measures


def _history(history: History[Milestone], methods: list[str]) -> Json:
    milestones = history.points.values()
    peaks = [milestone.snapshot.peaks for milestone in milestones]
    return {
        "trials": list(history.points),
        "snr": [milestone.snr for milestone in milestones],
        "amplitude_uv": {
            name: [each[name].amplitude_uv if name in each else None for each in peaks] for name in methods
        },
    }
