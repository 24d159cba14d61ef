"""A plan on the terminal."""

from collections.abc import Iterator

from mmnlive.planning import GoalPlan, Length, RunPlan
from mmnlive.planning.forecast import FURTHEST
from mmnlive.planning.training import training_plan_lines


def plan_lines(plan: RunPlan) -> Iterator[str]:
    noise = f"a noise level of {plan.noise_uv:.3g} µV" if plan.noise_uv else "no plain average"
    if plan.pilot:
        yield f"{plan.pilot}, channel {plan.channel}: {noise}, with {plan.kept_percent:.0f}% of trials kept"
    else:
        yield f"For {noise}"
    yield f"\n{'Goal':<16}{'Minutes':>8}{'Deviants':>10}{'Denoised error µV':>19}{'Plain error µV':>16}"
    for name, goal in plan.goals.items():
        yield _row(name + " *" * (name == plan.goal), goal) + "  not met" * (not goal.met)
    yield _row("whole protocol", plan.whole_protocol)
    yield "* is stopping.goal. Deviants are of each kind, and minutes include the pauses."
    if unmet := [_unmet(name, goal) for name, goal in plan.goals.items() if not goal.met]:
        yield from ("", *unmet)
    yield from ("", "It assumes:", *(f"- {sentence}" for sentence in plan.assumptions))
    if plan.training:
        yield from ("", "This pilot was a training.", *training_plan_lines(plan.training))


def _row(name: str, length: Length) -> str:
    plain = "-" if length.plain_error_uv is None else f"{length.plain_error_uv:.2f}"
    return f"{name:<16}{length.minutes:>8.1f}{length.deviants:>10}{length.error_uv:>19.2f}{plain:>16}"


def _unmet(name: str, goal: GoalPlan) -> str:
    if not goal.is_possible:
        return f"The goal {name} is never met, since it needs a verdict."
    opening = f"The goal {name} is unlikely to be met within the limit of {goal.deviants}"
    if goal.minutes_needed is None:
        return f"{opening}, or within {FURTHEST} times that."
    return f"{opening}: it needs about {goal.deviants_needed} deviants, or {goal.minutes_needed:.1f} minutes."
