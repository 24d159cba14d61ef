"""From a run's log of answers to the result's "discrimination"."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from mmnbase.problems import RunWarning
from realtime.signals import Json
from stimulus.discrimination import Discrimination

if TYPE_CHECKING:
    from mmnlive.discrimination.psychometric import Estimate, Fit

BEGINNING, ANSWER = "discrimination", "answer"  # actions in the log
NOT_AN_MMN = RunWarning(
    "not_an_oddball", "This is an active listening test, not an oddball. Its difference wave is no MMN."
)
_FIELDS = ("trial", "level", "yes", "spoiled")
_MISFIT_P = 0.01


def summarise(settings: Discrimination, answers: Iterable[Json]) -> Json:
    """An answer is "spoiled" if its trial did not sound as planned. It is listed, but not fitted."""
    from mmnlive.discrimination.psychometric import CONFIDENCE, Fit, NoFitError  # SciPy is slow to load

    answers = [{key: answer[key] for key in _FIELDS} for answer in answers]
    task, levels = settings.task, list(settings.codes)
    counts = Counter((one["level"], one["yes"]) for one in answers if not one["spoiled"])
    yes = [counts[level, True] for level in levels]
    trials = [counts[level, True] + counts[level, False] for level in levels]
    summary: Json = {
        "feature": settings.feature,
        "unit": task.unit,
        "reference": task.reference,
        "levels": levels,
        "yes": yes,
        "trials": trials,
        "planned": len(levels) * settings.repeats,
        "answers": answers,
        "confidence": CONFIDENCE,
        "curve": {"level": [], "p": []},
        **dict.fromkeys(("pse", "limen", "weber")),
    }
    try:
        fit = Fit(levels, yes, trials)
    except NoFitError as reason:
        so_far = " so far" * (len(answers) < summary["planned"])
        remarks = [f"The answers{so_far} cannot be fitted. {reason}"] if answers else []
    else:
        grid, limen = np.linspace(levels[0], levels[-1], 61), fit.limen_estimate()
        weber, *ends = map(task.weber, (limen.value, *limen.interval))
        summary |= {
            "curve": {"level": grid.tolist(), "p": fit.p_yes(grid).tolist()},
            "pse": _entry(fit.pse_estimate()),
            "limen": _entry(limen),
            "weber": None if weber is None else {"value": weber, "interval": ends},
        }
        remarks = list(_cautions(fit, levels))
    if len(answers) < summary["planned"]:
        remarks.append(f"Trials answered: {len(answers)} of {summary['planned']}.")
    if spoiled := len(answers) - sum(trials):
        remarks.append(f"Trials left out because their sound broke up: {spoiled}.")
    return summary | {"message": " ".join(remarks)}


def summary_lines(summary: Json) -> Iterator[str]:
    """For the terminal."""
    yield f"Discrimination of {summary['feature']}, from {sum(summary['trials'])} answers"
    unit, interval = f" {summary['unit']}", f"{summary['confidence']:.0%} interval"
    for key, name, after in (("pse", "PSE", unit), ("limen", "Limen", unit), ("weber", "Weber fraction", "")):
        if figure := summary[key]:
            low, high = figure["interval"]
            yield f"{name}: {figure['value']:.4g}{after} ({interval} {low:.4g} to {high:.4g})"
    if summary["message"]:
        yield summary["message"]


def _entry(estimate: "Estimate") -> Json:
    return {"value": estimate.value, "interval": list(estimate.interval)}


def _cautions(fit: "Fit", levels: list[float]) -> Iterator[str]:
    if fit.pse < levels[0] or fit.pse + fit.limen > levels[-1]:
        yield "The 50% or 75% point lies outside the levels, so it is extrapolated. Use a wider range."
    if fit.misfit_p() < _MISFIT_P:
        yield "The answers follow the curve poorly, as after lapses of attention. The limen may be too large."
