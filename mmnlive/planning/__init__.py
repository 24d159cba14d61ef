"""`mmnlive plan`: the minutes and deviants that each stopping goal will take."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal

import numpy as np
from threadpoolctl import threadpool_limits

from mmnbase.problems import InputError
from mmnlive.config import Config, ConfigSource
from mmnlive.config.changes import ChangeSource, read_changes
from mmnlive.config.choice import SettingsChoice
from mmnlive.planning.forecast import Forecast
from mmnlive.planning.noise import TYPICAL_WORTH, NoiseLevels, Pilot, read_pilot, typical_levels
from mmnlive.planning.timetable import Timetable
from mmnlive.planning.training import TrainingPlan, make_training_plan
from mmnlive.source import open_source
from realtime.result import Model
from realtime.stopping.goals import GOALS
from realtime.stopping.progress import no_verdict_warning

TYPICAL_AMPLITUDE_UV = 3.0
NOISE_RANGE_UV, MOST_AMPLITUDE_UV = (0.01, 1000), 100  # beyond these, the unit is wrong
SHORT_PILOT_TRIALS = 170


class Length(Model):
    """`deviants` of each kind, and the mean amplitude's errors by then."""

    deviants: int
    minutes: float
    error_uv: float
    plain_error_uv: float | None


class GoalPlan(Length):
    """Where the run stops: at the limit, unless the goal is `met` within it."""

    met: bool
    is_possible: bool = True  # not if it needs a verdict, and the paradigm allows none
    deviants_needed: int | None  # None beyond ten times the limit
    minutes_needed: float | None


class RunPlan(Model):
    pilot: str | None
    channel: str | None
    noise_uv: float | None
    kept_percent: float
    amplitude_uv: float
    timing: Literal["paradigm", "pilot"]
    goal: str  # the one that the settings choose
    goals: dict[str, GoalPlan]
    whole_protocol: Length
    assumptions: list[str]
    warnings: list[str]
    training: TrainingPlan | None = None  # if the pilot was a training


def make_plan(
    pilots: Sequence[Path],
    config: ConfigSource = None,
    paradigm: str | None = None,
    noise_uv: float | None = None,
    amplitude_uv: float | None = None,
    changes: ChangeSource = (),
) -> RunPlan:
    """From one person's `pilots`, or else from `noise_uv`. Without settings, a stored run brings its own."""
    _check_numbers(bool(pilots), noise_uv, amplitude_uv)
    choice = SettingsChoice(config or None, paradigm, read_changes(changes))
    if noise_uv is not None:
        settings = choice.settings()
        timetable, timing = _timetable(settings, None, True)
        levels = typical_levels(noise_uv, timetable.standards_each)
        return _plan(settings, timetable, timing, levels, amplitude_uv, None, [])
    opened = open_source(pilots, choice)
    with threadpool_limits(1):
        pilot, has_markers = read_pilot(opened)
        its_own = Timetable.of_pilot(pilot.sounds, opened.settings) if has_markers else None
        timetable, timing = _timetable(opened.settings, its_own, paradigm is not None)
        levels = pilot.levels(timetable.standards_each)
    warnings = [one.text for one in (*opened.warnings, *pilot.warnings())]
    if not has_markers:
        warnings.append(
            "The pilot has too few markers that match [conditions], so its noise is read from epochs cut "
            "every half second, from its start to its end."
        )
    if pilot.trials < SHORT_PILOT_TRIALS:
        warnings.append(
            f"The pilot has only {pilot.trials} epochs, so the plan may be too hopeful. Record two minutes."
        )
    training = None
    if opened.training:
        try:
            training = make_training_plan(pilots)
            warnings += training.warnings
        except InputError as error:
            warnings.append(str(error))
    plan = _plan(opened.settings, timetable, timing, levels, amplitude_uv, pilot, warnings)
    return plan.model_copy(update={"training": training})


def _check_numbers(has_pilot: bool, noise_uv: float | None, amplitude_uv: float | None) -> None:
    if has_pilot and noise_uv is not None:
        raise InputError("A pilot has a noise level of its own. Give the pilot or --noise-uv, not both.")
    if not has_pilot and noise_uv is None:
        raise InputError(
            "A plan needs the noise. Give a pilot recording, such as two minutes of EEG, or --noise-uv: "
            "a difference wave's SME ÷ √(1/deviants + 1/standards), which is often near 10."
        )
    if noise_uv is not None and not NOISE_RANGE_UV[0] <= noise_uv <= NOISE_RANGE_UV[1]:
        raise InputError(
            f"--noise-uv must lie between {NOISE_RANGE_UV[0]} and {NOISE_RANGE_UV[1]}, not {noise_uv:g}. "
            "Give the standard deviation of single trials' mean amplitudes in µV, such as 10."
        )
    if amplitude_uv is not None and not abs(amplitude_uv) <= MOST_AMPLITUDE_UV:
        raise InputError(
            f"--amplitude-uv must lie within ±{MOST_AMPLITUDE_UV}, not {amplitude_uv:g}. "
            "Give the difference wave's peak in µV, such as -3."
        )


def _timetable(
    settings: Config, pilots: Timetable | None, is_chosen: bool
) -> tuple[Timetable, Literal["paradigm", "pilot"]]:
    """The paradigm's, unless it is only the default and the pilot shows that something else is played."""
    own = Timetable.of_paradigm(settings)
    is_chosen |= settings.stimulus != Config().stimulus
    if own and (is_chosen or not pilots or pilots.keeps_pace_with(own)):
        return own, "paradigm"
    if pilots:
        return pilots, "pilot"
    raise InputError(
        f"The {settings.stimulus.paradigm} paradigm does not play all of [conditions], "
        f"{settings.conditions}, so their pace is unknown. Describe the sequence in [stimulus] or with "
        "--paradigm, or give a pilot that has markers for every condition."
    )


def _plan(
    settings: Config,
    timetable: Timetable,
    timing: Literal["paradigm", "pilot"],
    levels: NoiseLevels,
    amplitude_uv: float | None,
    pilot: Pilot | None,
    warnings: list[str],
) -> RunPlan:
    rule, limit = settings.stopping, settings.stopping.max_deviants
    expected_uv = settings.analysis.sign * TYPICAL_AMPLITUDE_UV if amplitude_uv is None else amplitude_uv
    forecast = Forecast(levels, rule, len(settings.deviants), expected_uv)

    def length(deviants: int) -> Length:
        count = np.array([float(deviants)])
        return Length(
            deviants=deviants,
            minutes=timetable.minutes(deviants),
            error_uv=levels.denoised_error_uv(count).item(),
            plain_error_uv=_finite(levels.plain_error_uv(count).item()),
        )

    def goal_plan(goal: str) -> GoalPlan:
        is_possible = not (settings.why_no_verdict and GOALS[goal](rule, None).looks_at_response)
        needed = forecast.deviants(goal) if is_possible else None
        return GoalPlan(
            **length(min(needed or limit, limit)).model_dump(),
            met=needed is not None and needed <= limit,
            is_possible=is_possible,
            deviants_needed=needed,
            minutes_needed=timetable.minutes(needed) if needed else None,
        )

    if settings.why_no_verdict:
        warnings.append(no_verdict_warning(settings.why_no_verdict).text)
    if timing == "paradigm" and timetable.deviants < limit:
        warnings.append(
            f"The sequence ends after {timetable.deviants} of a deviant, short of stopping.max_deviants "
            f"({limit}), so the plan plays it again. Lengthen it in [stimulus], or lower the limit."
        )
    return RunPlan(
        pilot=pilot.pipeline.layout.name if pilot else None,
        channel=pilot.channel if pilot else None,
        noise_uv=_finite(levels.plain_uv),
        kept_percent=100 * levels.kept,
        amplitude_uv=expected_uv,
        timing=timing,
        goal=rule.goal,
        goals={goal: goal_plan(goal) for goal in GOALS},
        whole_protocol=length(limit),
        assumptions=list(_assumptions(settings, timetable, timing, expected_uv, bool(pilot))),
        warnings=list(dict.fromkeys(warnings)),
    )


def _assumptions(
    settings: Config, timetable: Timetable, timing: str, amplitude_uv: float, has_pilot: bool
) -> Iterator[str]:
    rule, (low_ms, high_ms) = settings.stopping, settings.analysis.window_ms
    source = f"the {settings.stimulus.paradigm} paradigm" if timing == "paradigm" else "the pilot"
    pauses = f"its {timetable.pauses_s:.0f} s of pauses" if timetable.pauses_s else "no pause"
    yield f"The sounds come as in {source}, with {pauses}, up to {rule.max_deviants} of each deviant."
    if has_pilot:
        yield "The noise and the rejections stay as in the pilot. Another person or task can double the time."
    else:
        yield (
            f"No trial is rejected, and a denoised trial is worth {TYPICAL_WORTH:g} plain ones, as in clean "
            "EEG from 17 electrodes. With few electrodes it is worth nearer 1. A pilot measures both."
        )
    snr = f"an SME of {rule.target_sme_uv:g} µV" if rule.target_sme_uv else f"an SNR of {rule.target_snr:g}"
    yield f"The goals protocol and error need an error of {rule.target_error_uv:g} µV, and snr needs {snr}."
    if not settings.why_no_verdict:
        yield (
            "For verdict and snr, every deviant has a frontocentral response with a peak of "
            f"{amplitude_uv:g} µV in {low_ms:g}–{high_ms:g} ms (--amplitude-uv). Half of all runs take "
            "longer, some far longer."
        )


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
