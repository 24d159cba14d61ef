"""What the methods paragraph says of a training: its levels, its definition and its thresholds."""

from collections.abc import Iterator

from mmnlive.results import BLIND, counted, sham_of
from realtime.signals import Json
from realtime.training.definition import CURRENT, Definition, definition_of
from realtime.training.feature import EVIDENCE_NEEDED, INTERVAL_LEVEL
from stimulus.levels import FEATURES

_GIVEN_IF = f"given only if the Bayes factor for a response was at least {EVIDENCE_NEEDED}"
_DEFINITIONS = {
    Definition.HALF_OF_LARGEST: (
        "The neural threshold was the deviance that evoked half of the MMN evoked by the feature's largest "
        "deviant. It was estimated as the posterior median over many randomly drawn rising curves, allowing "
        f"for habituation and learning, with a {INTERVAL_LEVEL:.0%} credible interval, and {_GIVEN_IF}. "
        "Trials with blinks counted, with weights, for the threshold but not for the feedback."
    ),
    Definition.LOGISTIC_MIDPOINT: (
        "The neural threshold was the deviance that evoked half of the full response, on a logistic function "
        f"of log deviance. It was estimated as the posterior median at the end of the run, and {_GIVEN_IF}."
    ),
}


def training(result: Json) -> Iterator[str]:
    adaptive = "a Bayesian adaptive procedure set the size of the deviance from the single-trial scores"
    sham = "the size of the deviance and the feedback did not follow the EEG"
    yield {
        False: f"During training, {adaptive}.",
        True: f"This was a sham training: {sham}.",
        BLIND: (
            f"The operator was blind to whether this was a real training, in which {adaptive}, or a sham, in "
            f"which {sham}."
        ),
    }[sham_of(result["training"])]
    yield "The averages above pool all sizes of deviance."
    features = result["training"]["features"].values()
    yield _DEFINITIONS[next(map(definition_of, features), CURRENT)]


def thresholds(result: Json) -> Iterator[str]:
    summary = result["training"]
    earlier = [one["summary"] for one in summary.get("history", ()) if one["kind"] == "training"]
    for name, one in summary["features"].items():
        if any(run.get("features", {}).get(name, {}).get("threshold") for run in earlier):
            led = "first levels" if definition_of(one) is Definition.HALF_OF_LARGEST else "prior"
            yield f"The participant's last threshold for {name} guided the {led}."
        if definition_of(one) is CURRENT and (levels := one.get("track", {}).get("level")):
            n_largest = sum(level >= FEATURES[name].largest for level in levels)
            yield f"Of the {counted(len(levels), f'{name} deviant')}, {n_largest} had the largest size."
        trials = counted(one["trials"], "trial")
        if not one["measurable"]:
            yield f"For {name} there was no measurable response in {trials}, and so no threshold."
        elif one["threshold"] is None:
            yield f"For {name} there was a response, but its threshold could not be placed with {trials}."
        else:
            low, high = one["interval"]
            yield (
                f"The threshold for {name} was {one['threshold']:.3g} {one['unit']} "
                f"({INTERVAL_LEVEL:.0%} credible interval {low:.3g} to {high:.3g}; {trials})."
            )
