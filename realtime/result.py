"""The methods' waves, peaks and reasons, as they stand in a deviant's result."""

from collections.abc import Iterable, Iterator, Mapping

from realtime.dsp.peaks import Peak
from realtime.epochs.trial import Grid
from realtime.files.results import FORMAT
from realtime.intake.timeline import Miss
from realtime.measures.averages import FLAT_UV, Average, Contrast
from realtime.measures.rhythms import no_rhythms
from realtime.measures.tally import History, Milestone, Tally
from realtime.methods import ALWAYS, PLAIN, chosen, lead_method, title
from realtime.methods.inputs import NO_TRIALS, Outcome
from realtime.settings import STANDARD, EngineSettings
from realtime.signals import Json
from realtime.stopping.detector import Finding
from realtime.stopping.progress import Progress


def without_outcomes(methods: list[str]) -> Json:
    return {
        "waves_uv": {name: None for name in methods if name != PLAIN},
        "peaks": {name: dict.fromkeys(Peak._fields) for name in methods},
        "extractions": {name: _account(Outcome(reason=NO_TRIALS)) for name in methods if name not in ALWAYS},
    }


def with_outcomes(deviant: Json, outcomes: Mapping[str, Outcome], grid: Grid) -> Json:
    """A copy of `deviant`'s result with these methods filled in. Their waves lie on `grid`."""
    waves, peaks, extractions = (dict(deviant[key]) for key in ("waves_uv", "peaks", "extractions"))
    for name, outcome in outcomes.items():
        if name in extractions:
            extractions[name] = _account(outcome)
        if outcome.wave is not None:
            peaks[name] = grid.peak(outcome.wave)._asdict()
            if not outcome.is_in_uv:
                peaks[name]["amplitude_uv"] = None
            if name in waves:
                waves[name] = outcome.wave.tolist()
    return deviant | {"waves_uv": waves, "peaks": peaks, "extractions": extractions}


def _account(outcome: Outcome) -> Json:
    return {
        "trials": outcome.trials,
        "reason": outcome.reason,
        "is_in_uv": outcome.is_in_uv,
        "details": outcome.details,
    }


_MEASURES = ("difference_uv", "band_uv", "mean_amplitude_uv", "area_latency_ms", "scalp_uv")
_ERRORS = ("sme_uv", "snr", "single_trial_snr", "amplitude_interval_uv")
MOST_CHANNELS = 4  # that are remembered at once


class Readings:
    def __init__(self, tally: Tally, error_rate: float) -> None:
        self._tally, self._error_rate = tally, error_rate
        self._methods = chosen(tally.filters.grid.analysis)
        self._blanks = {name: no_reading(name, self._methods) for name in tally.averages}
        self._histories: dict[str, Json] = {}
        self._channels: dict[int, dict[str, Json]] = {}

    def at(self, channel: int) -> dict[str, Json]:
        averages = self._tally.averages
        known = self._channels.pop(channel, self._blanks)
        grown = [name for name, one in averages.items() if one.accepted != known[name]["accepted"]]
        readings = {name: known[name] | _counts(one) for name, one in averages.items()}
        for name in grown:
            waves = averages[name].waves
            readings[name]["trials"] = trials = int(waves.counts[channel])  # fewer, if it was set aside
            readings[name]["average_uv"] = waves.mean_in(channel).tolist() if trials else None
        stale = [name for name in self._tally.histories if name in grown or STANDARD in grown]
        for name, deviant in self._deviants(stale, channel).items():
            readings[name] |= deviant | {"history": self._history(name)}
        self._channels[channel] = readings
        if len(self._channels) > MOST_CHANNELS:
            del self._channels[next(iter(self._channels))]
        return readings

    def _deviants(self, names: list[str], channel: int) -> dict[str, Json]:
        tally, filters = self._tally, self._tally.filters
        deviants, snapshots = {}, {}
        for name in names:
            contrast, drawn = tally.contrast(name, channel), tally.drawn(name, channel)
            deviants[name] = _unmeasured(self._methods) | _measures(contrast, self._error_rate)
            if drawn.trials:
                deviants[name] |= _difference(drawn)
                snapshots[name] = filters.snapshot(drawn)
        for name, outcomes in zip(snapshots, filters.outcomes(list(snapshots.values())), strict=True):
            deviants[name] = with_outcomes(deviants[name], outcomes, filters.grid)
        return deviants

    def _history(self, name: str) -> Json:
        history, known = self._tally.histories[name], self._histories.get(name)
        if known is None or known["trials"] != list(history.points):
            self._tally.measure()
            known = self._histories[name] = _columns(history, self._methods)
        return known


def no_reading(name: str, methods: list[str]) -> Json:
    counts: Json = {"accepted": 0, "rejected": 0, "skipped": 0, "rejections": {}}
    counts |= {"trials": 0, "average_uv": None}
    if name == STANDARD:
        return counts
    return counts | _unmeasured(methods) | {"history": _columns(History(), methods)}


def _unmeasured(methods: list[str]) -> Json:
    return dict.fromkeys(_MEASURES + _ERRORS) | without_outcomes(methods)


def _counts(average: Average) -> Json:
    return {
        "accepted": average.accepted,
        "rejected": average.rejections.total(),
        "skipped": average.skipped,
        "rejections": dict(average.rejections),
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


def _columns(history: History[Milestone], methods: list[str]) -> Json:
    peaks = [milestone.peaks_uv for milestone in history.points.values()]
    return {
        "trials": list(history.points),
        "snr": history.column("snr"),
        "amplitude_uv": {name: [each.get(name) for each in peaks] for name in methods},
    }


ENOUGH_TRIALS = 10


def doubts_about(tally: Tally, channel: int, label: str, settings: EngineSettings) -> Iterator[str]:
    averages, standard = tally.averages.values(), tally.averages[STANDARD]
    if any(average.rejections[Miss.LATE] for average in averages):
        yield (
            f"Some markers came over {settings.stream.late_marker_s:g} s after their EEG, so their trials "
            "are lost. Check the sender's clock, or raise stream.late_marker_s."
        )
    if standard.skipped > settings.analysis.skip_standards + ENOUGH_TRIALS and not standard.accepted:
        yield (
            "Every standard is skipped as the opening of a block. Set analysis.block_gap_s above the time "
            "between two sounds, or analysis.skip_standards to 0."
        )
    if sum(average.accepted for average in averages) >= ENOUGH_TRIALS and all(
        abs(average.waves.mean_in(channel)).max() < FLAT_UV for average in averages
    ):
        yield (
            f"{label} is flat, so its peaks measure nothing. It may be unplugged, or be the amplifier's "
            "reference. Set analysis.channel or analysis.reference."
        )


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


def with_slow(result: Json, outcomes: Mapping[str, Mapping[str, Outcome]], grid: Grid) -> Json:
    """`result` with each deviant's `outcomes`, which hold for the analysis channel only."""
    if result["channel"] != result["analysis_channel"]:
        elsewhere = Outcome(reason=f"It is computed only at {result['analysis_channel']}.")
        outcomes = {deviant: dict.fromkeys(each, elsewhere) for deviant, each in outcomes.items()}
    conditions = result["conditions"]
    joined = {deviant: with_outcomes(conditions[deviant], each, grid) for deviant, each in outcomes.items()}
    return result | {"conditions": conditions | joined}
