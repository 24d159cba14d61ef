"""The trend over a participant's days, for a training's result and for the terminal."""

from dashboard.learning.overview import entries_by_feature, training_runs, trend_in_words
from realtime.signals import Json
from realtime.training.trend import fit_trend


def with_trends(training: Json) -> Json:
    """A result's "training", with a "trend" in each of its features."""
    features = {
        name: training["features"][name]
        | {"trend": fit_trend(training_runs(entries)).model_dump(mode="json")}
        for name, entries in entries_by_feature("training", training).items()
    }
    return training | {"features": features}


def trend_lines(training: Json) -> list[str]:
    each = entries_by_feature("training", training)
    return [f"{name}, trend: {words}" for name in each if (words := trend_in_words(each[name]))]
