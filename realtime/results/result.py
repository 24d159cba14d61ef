"""The result's one shape. What cannot be computed yet is None."""

from collections.abc import Iterable

from realtime.analysis.history import History
from realtime.files.results import FORMAT
from realtime.methods.choice import chosen, lead_method, title
from realtime.results.readings import no_reading
from realtime.rhythms.watch import no_rhythms
from realtime.settings import STANDARD, EngineSettings
from realtime.signals import Json
from realtime.stopping.progress import Progress
from realtime.stopping.verdict import Finding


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
        **standing(progress, {name: no_reading(name, methods) for name in settings.conditions}),
    }


def standing(progress: Progress, readings: dict[str, Json]) -> Json:
    """The result's "stopping" and "conditions": what the averages show, joined to each deviant's course."""
    conditions = {
        name: reading if name == STANDARD else reading | _course(name, progress, reading["history"])
        for name, reading in readings.items()
    }
    stopping = {
        "can_stop": progress.can_stop,
        "could_stop_at_s": progress.could_stop_at_s,
        "could_stop_after_sounds": progress.could_stop_after_sounds,
        "minutes_left": _longest(conditions[name]["minutes_left"] for name in progress.courses),
        "at_most_minutes": _longest(map(progress.minutes_to_limit, progress.courses)),
        "error_rate_per_deviant": progress.error_rate,
    }
    return {"stopping": stopping, "conditions": conditions}


def _longest(minutes: Iterable[float | None]) -> float | None:
    each = list(minutes)
    return None if None in each else max(one or 0.0 for one in each)


def _course(name: str, progress: Progress, history: Json) -> Json:
    course = progress.courses[name]
    finding = course.finding
    return {
        "history": history | {"evidence": _evidence(course.evidence)},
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
        "present": history.column("present"),
        "absent": history.column("absent"),
    }
