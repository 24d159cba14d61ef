"""The comparison as Markdown."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from benchmarks.methods.cases import COMPARED, COUNTS, LATENCIES_MS, Case
from benchmarks.methods.muse import Agreement
from benchmarks.methods.scores import CHOICE_COUNT, FEWEST, Scores
from benchmarks.stopping.estimates import Estimate
from realtime.methods import PLAIN
from realtime.signals import Wave

HEADINGS = (
    *("Method", "Latency error, ms", "Latency bias, ms", "r at 60", "Amplitude error, µV"),
    *("Amplitude bias, µV", "Declines, %", "No response: peak, µV", "No response: declines, %"),
    "Muse: r, gap in ms",
)
WAVELETS = ("wld_rb", "wld_bs", "swt_rb", "swt_bs")
Splits = Sequence[Mapping[str, Agreement]]


def table(cases: list[Case], splits: Splits) -> Iterator[str]:
    """Three figures in a cell are at 30, 60 and 120 deviants."""
    each = [Scores.at(cases, count) for count in COUNTS]
    nulls = [Scores.at(cases, count, responding=False) for count in COUNTS]
    yield row(HEADINGS)
    yield "|---" * len(HEADINGS) + "|"
    for name in COMPARED:
        late_ms, excess_uv = [one.late_ms(name) for one in each], [one.excess_uv(name) for one in each]
        cells = [
            f"`{name}`",
            _means(map(np.abs, late_ms), ".0f"),
            _means(late_ms, "+.0f"),
            _number(Scores.at(cases, CHOICE_COUNT).tracking(name).value, ".2f"),
            _means(map(np.abs, excess_uv), ".1f"),
            _means(excess_uv, "+.1f"),
            _declined(each, name),
            _means((one.values(name, "amplitude_uv") for one in nulls), ".1f"),
            _declined(nulls, name),
            _agreement(splits, name),
        ]
        yield row(cells)


def choice(tuning: Scores) -> Iterator[str]:
    winner, best_filter = tuning.winners()
    errors_ms = {name: tuning.shown_error_ms(name, best_filter).mean() for name in COMPARED}
    ranked = ", ".join(
        f"{name} {errors_ms[name]:.1f}" for name in sorted(COMPARED, key=errors_ms.__getitem__)
    )
    yield f"Half 0, {len(tuning.cases)} responses, latency error in ms at {CHOICE_COUNT}: {ranked}."
    yield f"The winner is {winner}, and the best filter {best_filter}."


def aim(cases: list[Case], winner: str, best_filter: str) -> Iterator[str]:
    half, whole = Scores.at(cases, CHOICE_COUNT), Scores.at(cases, 2 * CHOICE_COUNT)
    plain_ms = np.abs(whole.late_ms(PLAIN))
    yield f"Half 1, {len(half.cases)} responses. Latency error in ms:"
    yield f"- guessing the middle: {interval(half.estimate(guess_error_ms(half)))}"
    yield f"- {PLAIN} at {2 * CHOICE_COUNT}: {interval(whole.estimate(plain_ms))}"
    for name in COMPARED:
        error_ms = half.shown_error_ms(name, best_filter)
        gap_ms = error_ms - plain_ms
        verdict = f" The aim is {'met' if gap_ms.mean() <= 0 else 'missed'}." if name == winner else ""
        yield (
            f"- {name} at {CHOICE_COUNT}: {interval(half.estimate(error_ms))}; less that, "
            f"{interval(half.estimate(gap_ms))}; less {best_filter}'s, "
            f"{interval(half.estimate(error_ms - half.shown_error_ms(best_filter, PLAIN)))}.{verdict}"
        )


def claims(cases: list[Case]) -> Iterator[str]:
    count = max(COUNTS)
    scores, nulls = Scores.at(cases, count), Scores.at(cases, count, responding=False)
    yield f"The papers' claims, at {count} deviants:"
    for name in WAVELETS:
        late_ms, excess_uv = (
            interval(scores.estimate(np.abs(error(name)) - np.abs(error("df"))), form)
            for error, form in ((scores.late_ms, ".1f"), (scores.excess_uv, ".2f"))
        )
        yield f"- error of {name} less df's: {late_ms} ms and {excess_uv} µV"
    for title, one in (("a response", scores), ("none", nulls)):
        for better, worse in (("nmf", "ica"), ("ica", PLAIN)):
            gain = one.estimate(one.values(better, "sar_db") - one.values(worse, "sar_db"))
            yield f"- support-to-absence ratio of {better} less {worse}'s, with {title}: {interval(gain)} dB"


def guess_error_ms(scores: Scores) -> Wave:
    return np.asarray(np.abs(scores.true_ms - np.mean(LATENCIES_MS)))


def row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _number(value: float, form: str) -> str:
    return "–" if math.isnan(value) else format(value, form.replace(".", "z.")).replace("-", "−")


def interval(estimate: Estimate, form: str = ".1f") -> str:
    value, low, high = (_number(one, form) for one in estimate[:3])
    return f"{value} [{low}, {high}]"


def _means(columns: Iterable[Wave], form: str) -> str:
    means = (np.nanmean(one) if np.isfinite(one).sum() >= FEWEST else math.nan for one in columns)
    return " / ".join(_number(float(mean), form) for mean in means)


def _declined(each: list[Scores], name: str) -> str:
    percents = [one.declined_percent(name) for one in each]
    return " / ".join(f"{percent:.0f}" for percent in percents) if any(percents) else "0"


def _agreement(splits: Splits, name: str) -> str:
    if not (found := [split[name] for split in splits if name in split]):
        return "declines"
    correlation, gap_ms = np.mean(found, axis=0)
    share = "" if len(found) == len(splits) else f" ({len(found)} of {len(splits)})"
    return f"{_number(correlation, '.2f')}, {gap_ms:.0f}{share}"
