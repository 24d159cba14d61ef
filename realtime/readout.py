"""Fills the result's models from the averages, the methods and the course of the stopping rule."""

from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np
from scipy.special import stdtrit

from realtime.denoising.denoiser import DenoisedWave
from realtime.epochs.trial import Grid
from realtime.insight import insight, level6_coefficients
from realtime.insight.support import map_sar_db
from realtime.measures.averages import CONFIDENCE, FLAT_UV, Average, Contrast
from realtime.measures.rhythms import no_rhythms
from realtime.measures.store import Kept
from realtime.measures.tally import Milestone, Tally
from realtime.measures.windows import NamedWindow
from realtime.methods import ALWAYS, METHODS, PLAIN, MethodKind, chosen, is_of_deviant, lead_method, title
from realtime.methods.filters import filter_matrix
from realtime.methods.inputs import NO_TRIALS, Options, Outcome
from realtime.result import (
    Condition,
    Denoised,
    DenoisedAmplitude,
    Deviant,
    Insight,
    MethodAccount,
    MethodPeak,
    Result,
    Rhythms,
    Stopping,
    WindowMeasures,
)
from realtime.settings import EngineSettings
from realtime.signals import Json
from realtime.stopping.detector import Finding, Verdict
from realtime.stopping.progress import Progress

_OWN_MEASURES = ("single_trial_snr", "trials_saved_percent")  # only a slow method can give its own


def empty_result(settings: EngineSettings) -> Result:
    """The result before there is a stream."""
    progress, analysis = Progress(settings), settings.analysis
    methods, windows = chosen(analysis), dict.fromkeys(analysis.windows, WindowMeasures())
    deviants = {
        name: _deviant(
            name, progress, methods, {}, {"standard": settings.standard_of(name), "windows": windows}
        )
        for name in settings.deviants
    }
    return Result(
        channel=analysis.channel_name,
        analysis_channel=analysis.channel_name,
        window_ms=list(analysis.window_ms),
        methods=methods,
        method_titles={name: title(name, analysis) for name in methods},
        lead_method=lead_method(analysis),
        rhythms=Rhythms(**no_rhythms()),
        settings=settings.model_dump(mode="json"),
        stopping=stopping_of(progress),
        conditions={name: deviants.get(name, Condition()) for name in settings.conditions},
    )


def conditions_of(
    tally: Tally,
    progress: Progress,
    estimates: Mapping[str, DenoisedWave],
    halves_uv: Mapping[str, Json],
    channel: int,
) -> dict[str, Condition]:
    tally.measure()
    methods, filters = chosen(tally.filters.grid.analysis), tally.filters
    drawn = {name: one for name in tally.histories if (one := tally.drawn(name, channel)).trials}
    outcomes = dict(zip(drawn, filters.outcomes(list(map(filters.input_of, drawn.values()))), strict=True))

    def condition(name: str, average: Average) -> Condition:
        fields = _counts(average, channel)
        if name not in tally.standard_of:
            return Condition(**fields)
        contrast = tally.contrast(name, channel)
        fields |= _measures(contrast, progress.error_rate) | {"standard": tally.standard_of[name]}
        fields["windows"] = {
            window.name: _window(window, at, contrast, drawn.get(name), estimates.get(name))
            for at, window in enumerate(tally.windows)
        }
        fields["halves_uv"] = halves_uv.get(name, {})
        fields |= _difference(drawn[name]) if name in drawn else {}
        if name in estimates:
            fields["denoised"] = _denoised(estimates[name], fields.get("sme_uv"), filters.grid)
        if progress.has_goal:
            finding = progress.courses[name].finding
            fields["explanation"] = progress.why_no_verdict or _explanation(finding, fields)
        deviant = _deviant(name, progress, methods, tally.histories[name].points, fields)
        return with_outcomes(deviant, outcomes.get(name, {}), filters.grid)

    return {name: condition(name, average) for name, average in tally.averages.items()}


def stopping_of(progress: Progress) -> Stopping:
    return Stopping(
        goal=progress.goal_name,
        goal_met=progress.goal_met,
        can_stop=progress.can_stop,
        could_stop_at_s=progress.could_stop_at_s,
        could_stop_after_sounds=progress.could_stop_after_sounds,
        minutes_left=_longest(map(progress.minutes_left, progress.courses)),
        at_most_minutes=_longest(map(progress.minutes_to_limit, progress.courses)),
        error_rate_per_deviant=progress.error_rate,
        why_no_verdict=progress.why_no_verdict,
    )


def with_outcomes(deviant: Deviant, outcomes: Mapping[str, Outcome], grid: Grid) -> Deviant:
    """`deviant` with these methods filled in. Their waves lie on `grid`."""
    waves, peaks, extractions = dict(deviant.waves_uv), dict(deviant.peaks), dict(deviant.extractions)
    for name, outcome in outcomes.items():
        if name in extractions:
            extractions[name] = _account(outcome)
        if outcome.wave is not None:
            amplitude_uv, latency_ms, on_edge = grid.peak(outcome.wave)
            peaks[name] = MethodPeak(
                amplitude_uv=amplitude_uv if outcome.is_in_uv else None,
                latency_ms=latency_ms,
                on_edge=on_edge,
            )
            if name in waves:
                waves[name] = outcome.wave.tolist()
    return deviant.model_copy(update={"waves_uv": waves, "peaks": peaks, "extractions": extractions})


def with_slow(result: Result, outcomes: Mapping[str, Mapping[str, Outcome]], grid: Grid) -> Result:
    """`result` with each deviant's `outcomes`, which hold for the analysis channel only."""
    if result.channel != result.analysis_channel:
        elsewhere = Outcome(reason=f"It is computed only at {result.analysis_channel}.")
        outcomes = {deviant: dict.fromkeys(each, elsewhere) for deviant, each in outcomes.items()}
    joined = {name: with_outcomes(result.deviants[name], each, grid) for name, each in outcomes.items()}
    return result.model_copy(update={"conditions": result.conditions | joined})


def deviant_insight(kept: Kept | None, deviant: Deviant) -> Insight | None:
    """`deviant` is at the analysis channel. None before there is a difference wave."""
    if kept is None or deviant.difference_uv is None:
        return None
    trials, analysis = kept.trials(every_channel=False), kept.grid.analysis
    drawn = {PLAIN: deviant.difference_uv, **deviant.waves_uv}
    waves = {name: np.array(wave[:: kept.step]) for name, wave in drawn.items() if wave is not None}
    options = Options.of(analysis)
    filters = {
        name: partial(np.matmul, filter_matrix(METHODS[name].function, trials, options).T)
        for name in chosen(analysis, MethodKind.FILTER)
        if name in waves
    }
    found = insight(trials, filters, waves, [name for name in filters if is_of_deviant(name, analysis)])
    for name in waves.keys() - filters.keys():
        extraction, measures = deviant.extractions[name], found["methods"][name]
        measures |= {key: extraction.details.get(key) for key in _OWN_MEASURES}
        if not extraction.is_in_uv:  # an envelope, which a second scalogram would only smear
            sar_db = map_sar_db(waves[name] ** 2, trials.window)
            measures["sar_db"] = None if sar_db is None else round(sar_db, 1)
    # Not from the trials: thinning them drops the epoch's last samples, at which the transform is mirrored.
    averages_uv = np.array([deviant.average_uv, deviant.difference_uv])
    level6 = level6_coefficients(averages_uv[0], averages_uv[1], kept.grid.times_ms, kept.grid.sample_rate)
    return Insight(**found, level6=level6)


def _counts(average: Average, channel: int) -> Json:
    trials = int(average.waves.counts[channel])  # fewer than were accepted, if it was set aside
    return {
        "accepted": average.accepted,
        "rejected": average.rejections.total(),
        "skipped": average.skipped,
        "rejections": average.rejections,
        "trials": trials,
        "average_uv": average.waves.mean[:, channel].tolist() if trials else None,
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


def _difference(drawn: Contrast) -> Json:
    return {
        "difference_uv": drawn.difference_uv.tolist(),
        "band_uv": drawn.band_uv().tolist() if drawn.trials >= 2 else None,
        "area_latency_ms": drawn.area_latency_ms(),
    }


def _window(
    window: NamedWindow, at: int, contrast: Contrast, drawn: Contrast | None, estimate: DenoisedWave | None
) -> WindowMeasures:
    """It is number `at` of the windows. As in `window_ms`, peak and latency are the drawn wave's."""
    if not (leading := drawn or estimate):
        return WindowMeasures()
    sign = window.sign_in(leading.difference_uv)
    fields: Json = {"peak_sign": "positive" if sign > 0 else "negative"}
    if contrast.trials >= 1:
        fields["mean_amplitude_uv"] = float(contrast.difference_uv[window.samples].mean())
    if contrast.trials >= 2:
        fields["sme_uv"] = float(contrast.named_smes_uv()[at])
    if drawn:
        fields["peak"] = window.peak(drawn.difference_uv, sign)._asdict()
        fields["area_latency_ms"] = window.area_latency_ms(drawn.difference_uv, sign)
    if estimate:
        amplitude_uv = float(estimate.difference_uv[window.samples].mean())
        error_uv, reach = float(estimate.named_errors_uv[at]), _reach(estimate)
        fields["denoised"] = DenoisedAmplitude(
            mean_amplitude_uv=amplitude_uv,
            error_uv=error_uv,
            interval_uv=[amplitude_uv - reach * error_uv, amplitude_uv + reach * error_uv],
            peak=MethodPeak(**window.peak(estimate.difference_uv, sign)._asdict()),
        )
    return WindowMeasures(**fields)


def _reach(estimate: DenoisedWave) -> float:
    """Of its confidence interval, in standard errors."""
    return float(stdtrit(estimate.freedom, (1 + CONFIDENCE) / 2))


def _denoised(estimate: DenoisedWave, plain_error_uv: float | None, grid: Grid) -> Denoised:
    amplitude_uv, error_uv = estimate.mean_amplitude_uv, estimate.error_uv
    reach = _reach(estimate)
    return Denoised(
        difference_uv=estimate.difference_uv.tolist(),
        band_uv=(reach * estimate.errors_uv).tolist(),
        mean_amplitude_uv=amplitude_uv,
        error_uv=error_uv,
        interval_uv=[amplitude_uv - reach * error_uv, amplitude_uv + reach * error_uv],
        peak=MethodPeak(**grid.peak(estimate.difference_uv)._asdict()),
        trials=estimate.trials,
        worth=(plain_error_uv / error_uv) ** 2 if plain_error_uv and error_uv > FLAT_UV else None,
    )


def _explanation(finding: Finding, measures: Json) -> str | None:
    """Why a deviant is undecided although something seems to show."""
    if finding.verdict is not Verdict.UNDECIDED:
        return None
    if finding.artefact_at:
        where = ", ".join(finding.artefact_at)
        return f"The verdict is withheld: the difference at {where} seems too local or early for the brain."
    if finding.sign:
        return f"A {finding.sign} response was found, which is not the sign that analysis.polarity asks for."
    intervals_uv = [
        measures.get("amplitude_interval_uv"),
        (one := measures.get("denoised")) and one.interval_uv,
    ]
    if any(interval_uv and interval_uv[0] * interval_uv[1] > 0 for interval_uv in intervals_uv):
        return (
            "The interval leaves out zero, but it is for the mean amplitude at one electrode. The verdict "
            "asks for an MMN's shape over the scalp and allows for being watched throughout, so it can "
            "come later."
        )
    return None


def _deviant(
    name: str, progress: Progress, methods: list[str], milestones: Mapping[int, Milestone], measures: Json
) -> Deviant:
    """With its `measures` and its course, and no method's wave yet."""
    course = progress.courses[name]
    finding, findings = course.finding, course.evidence.points
    history = {
        "trials": list(milestones),
        "snr": [one.snr for one in milestones.values()],
        "amplitude_uv": {key: [one.peaks_uv.get(key) for one in milestones.values()] for key in methods},
        "evidence": {
            "presented": list(findings),
            "present": [one.present for one in findings.values()],
            "absent": [one.absent for one in findings.values()],
        },
    }
    return Deviant(
        **measures,
        waves_uv={key: None for key in methods if key != PLAIN},
        peaks=dict.fromkeys(methods, MethodPeak()),
        extractions={key: _account(Outcome(reason=NO_TRIALS)) for key in methods if key not in ALWAYS},
        history=history,
        presented=course.presented,
        verdict=finding.verdict.value,
        sign=finding.sign,
        decided_after=finding.decided_after,
        decided_at_s=course.decided_at_s,
        evidence={"present": finding.present, "absent": finding.absent, "threshold": finding.threshold},
        precision=progress.precision(name)._asdict(),
        done=course.done_reason is not None,
        done_reason=course.done_reason and course.done_reason.value,
        goal_met=course.goal_met,
        shortfall=progress.shortfall(name),
        done_after=course.done_after,
        done_at_s=course.done_at_s,
        minutes_left=progress.minutes_left(name),
        early_amplitude=progress.is_early(name),
    )


def _account(outcome: Outcome) -> MethodAccount:
    return MethodAccount(
        trials=outcome.trials, reason=outcome.reason, is_in_uv=outcome.is_in_uv, details=outcome.details
    )


def _longest(minutes: Iterable[float | None]) -> float | None:
    each = list(minutes)
    return None if None in each else max(one or 0.0 for one in each)
