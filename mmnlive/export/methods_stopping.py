"""What the methods paragraph says of the verdicts, the goal, and how this recording ended."""

from collections.abc import Iterator

from mmnlive.results import (
    confidence,
    counted,
    deviants,
    has_goal,
    has_verdicts,
    lacking,
    listed,
    own_standards,
)
from realtime.measures.averages import CONFIDENCE
from realtime.settings import STANDARD
from realtime.signals import Json
from realtime.stopping.goals import FEWEST_TRIALS

NOISE_GOALS = ("protocol", "error")


def verdicts(result: Json) -> Iterator[str]:
    if why := result["stopping"].get("why_no_verdict"):
        yield f"{why} No test for a response was therefore made, and the amplitudes include that overlap."
        return
    rule, each = result["settings"]["stopping"], deviants(result)
    polarity = result["settings"]["analysis"]["polarity"]
    shared = f" ({rule['error_rate']:g} divided among {len(each)} types)" if rule["familywise"] else ""
    against = "the standards before it"
    if own := own_standards(result):
        against = "the nearest trials of its own standard, before or after it,"
        if STANDARD in own.values():
            against += f" or, if that was {STANDARD}, against those before it,"
    yield (
        f"Each type of deviant was tested against {against} with an anytime-valid sequential "
        "test (an e-process on single-trial matched-filter scores, with no amplitude rejection) at α = "
        f"{result['stopping']['error_rate_per_deviant']:.3g} per type{shared}."
    )
    present = f"only a {polarity} response was called present, the other sign being tested at half that α"
    if polarity == "either":
        present = "a response of either sign was called present, the two sharing that α"
    absent = f"a response was called absent when a peak of {rule['smallest_effect_uv']:g} µV was ruled out"
    yield (
        f"Both signs were tested, and {present}; "
        f"{f'{absent} for both' if rule['allow_absent'] else 'no test for absence was made'}."
    )
    for sign in ("negative", "positive"):
        if sign != polarity and (names := [name for name, one in each.items() if one["sign"] == sign]):
            left = "" if polarity == "either" else ", and the verdict was left undecided"
            yield f"A {sign} response was found for {listed(names)}{left}."


def intervals(result: Json) -> Iterator[str]:
    holds = ", which hold whenever a recording is stopped"
    assumes = ", which assume that the end of the recording did not depend on the response"
    if not has_goal(result):
        holds = assumes = ""
    level = confidence(result)
    yield f"Plain mean amplitudes are given with {level} confidence sequences (Lai, 1976){holds}."
    if any(one["denoised"] for one in deviants(result).values()):
        yield f"Denoised ones are given with ordinary {CONFIDENCE:.0%} t intervals{assumes}."


def stopping_rule(result: Json) -> Iterator[str]:
    rule, goal = result["settings"]["stopping"], result["stopping"]["goal"]
    limit = counted(rule["max_deviants"], "presentation")
    if _is_out_of_reach(result):
        yield f"Each type counted as done after {limit}, rejected ones included."
        return
    yield f"The stopping rule counted a type as done when {_goal(goal, rule)}."
    if goal == "protocol":
        yield (
            "That error of the plain average was projected from the participant's noise and rejection rate "
            f"so far; once the {limit} were reached, the bound in µV applied alone."
        )
    yield f"Failing that, a type was given up after {limit}, rejected ones included."
    if goal in NOISE_GOALS:
        verdicts = " or the verdicts" * has_verdicts(result)
        yield f"The rule looked at the noise alone, and not at the amplitudes{verdicts}."
    else:
        yield "The rule looked at the response, so stopping by it can bias amplitudes."


def _is_out_of_reach(result: Json) -> bool:
    """The goal needs a verdict and the paradigm allows none, so the limit was the only rule."""
    return not has_verdicts(result) and result["stopping"]["goal"] not in NOISE_GOALS


def _goal(goal: str, rule: Json) -> str:
    enough = f"at least {FEWEST_TRIALS} trials"
    if goal in NOISE_GOALS:
        limit = counted(rule["max_deviants"], "presentation")
        plain = f" and no larger than the plain average's would have been after {limit}"
        return (
            f"the standard error of its denoised mean amplitude, from {enough}, was at most "
            f"{rule['target_error_uv']:g} µV{plain if goal == 'protocol' else ''}"
        )
    absent = ", or when it was absent" if rule["allow_absent"] else ""
    if goal == "verdict":
        return f"it had {enough} and a response of either sign was found{absent and ' or ruled out'}"
    if rule["target_sme_uv"]:
        target = f" and a standardised measurement error of at most {rule['target_sme_uv']:g} µV"
    elif rule["target_snr"]:
        target = f" and a signal-to-noise power ratio of at least {rule['target_snr']:g}"
    else:
        target = ""
    return f"its response was present and its plain average had {enough}{target}{absent}"


def ending(result: Json) -> Iterator[str]:
    stopping, each, sounds = result["stopping"], deviants(result), counted(result["sounds"], "sound")
    at_limit = {name: one for name, one in each.items() if one["done_reason"] == "limit"}
    met = "The rule was met"
    if _is_out_of_reach(result):
        at_limit, met = {}, "That limit was reached"
    if not stopping["can_stop"]:
        waiting = [name for name, one in each.items() if not one["done"]]
        yield f"The recording ended after {sounds}, before {met.lower()} for {listed(waiting)}."
    elif at_limit:
        yield f"The limit was reached before the goal, and {sounds} were recorded in all."
    else:
        yield f"{met} after {stopping['could_stop_after_sounds']} of the {sounds} recorded."
        if further := result["sounds"] - stopping["could_stop_after_sounds"]:
            yield f"Recording went on for {counted(further, 'sound')}, which all results include."
    for name, one in at_limit.items():
        if one["goal_met"]:
            yield f"For {name}, the goal was met only by recording on past the limit."
        else:
            yield f"For {name}, the goal was not met by the end{lacking(one)}."
    if early := [name for name, one in each.items() if one["early_amplitude"]]:
        yield (
            f"Because recording ended before the trial limit, the point estimates for {listed(early)} may "
            "be biased by optional stopping."
        )
