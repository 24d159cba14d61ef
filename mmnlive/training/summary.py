"""A training's start and result in words."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from mmnbase.problems import RunWarning
from mmnlive.training.course import trend_lines
from realtime.signals import Json
from stimulus.levels import FEATURES

if TYPE_CHECKING:
    from mmnlive.training.terms import Terms

MOST_UNREWARDED_SHARE, FEWEST_TRIALS_TO_TELL = 0.75, 20


def opening_lines(terms: "Terms") -> list[str]:
    """For the operator to check before the start: a mistyped code shows as a first day."""
    if terms.participant is None:
        return ["No --participant was given, so no progress is kept."]
    lines = [f"Participant {terms.participant}: training run {len(terms.earlier_trainings) + 1}."]
    lines += ["This run is blind: its arm comes from the list."] * terms.blind
    for name in terms.settings.features:
        if start := terms.start.get(name):
            lines.append(f"{name}: starting from {start['threshold']:.3g} {start.get('unit', '')}.")
        else:
            lines.append(f"{name}: no earlier threshold.")
    return lines + [f"Warning: {warning}" for warning in sham_warnings(terms)]


def sham_warnings(terms: "Terms") -> list[RunWarning]:
    """A blind run is compared only with blind ones, since any difference from a known arm would name it."""
    shams = [bool(one.get("sham")) for one in terms.earlier_trainings if one.get("blind") or not terms.blind]
    if not shams or shams[-1] == terms.settings.sham:
        return []
    if terms.blind:
        text = f"The list gives {terms.participant} another arm than last time. Ask whoever keeps it."
        return [RunWarning("arm_changed", text)]
    this, last = ("is", "was not") if terms.settings.sham else ("is not", "was")
    return [RunWarning("sham_changed", f"This run {this} a sham, but the last one {last}. Check --sham.")]


def reward_warnings(training: Json) -> list[RunWarning]:
    """The averages may be fine all the same, since they can correct a blink."""
    features = training["features"].values()
    trials, unrewarded = (sum(one[key] for one in features) for key in ("trials", "unrewarded"))
    if trials < FEWEST_TRIALS_TO_TELL or unrewarded <= MOST_UNREWARDED_SHARE * trials:
        return []
    text = (
        "Blinks or movement leave most deviants without reward, so the sun can hardly follow the response. "
        "Offer a rest and check the electrodes. If that does not help, raise analysis.reject_uv."
    )
    return [RunWarning("little_reward", text)]


def listener_line(true_thresholds: Mapping[str, float | None]) -> str:
    truths = ", ".join(
        f"{name} {value:.3g} {FEATURES[name].unit}" if value else f"{name} none (no MMN)"
        for name, value in true_thresholds.items()
    )
    return f"Simulated listener. True threshold: {truths}."


def rehearsal_lines(rehearsal: Json) -> list[str]:
    return [listener_line(rehearsal["true_thresholds"]), *training_lines(rehearsal)]


def training_lines(training: Json) -> list[str]:
    is_open_sham = training["sham"] and not training.get("blind")
    lines = ["Sham run: the levels and the feedback did not follow this EEG."] if is_open_sham else []
    lines += [
        f"{name}: {one['message']} Trials: {one['trials']} used, {one['rejected']} unusable."
        + (f" Blinks or movement left {one['unrewarded']} without reward." if one.get("unrewarded") else "")
        for name, one in training["features"].items()
    ]
    return lines + trend_lines(training)
