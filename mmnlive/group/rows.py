"""The rows of a group's tables. `visit` is None where nobody came twice, and every interval is at 95%."""

from typing import NamedTuple

# By estimate: the column of its mean amplitude, and the name of its wave.
TESTED_MEASURES = {"mean_amplitude_uv": "dw", "denoised_uv": "denoised"}


class Hypothesis(NamedTuple):
    """One test. `difference` is the mean of `group` at `visit`, less that of `versus` or zero.

    `test` is "zero", "groups", "group_pairs", "mixed_anova" (with its `effect`), "visits" or "change".
    `p_corrected` is Holm's, over the `comparisons` rows that share `test`, `effect` and `measure`.

    A change in threshold or limen has no `window`. Its `difference` is of logarithms, and `ratio` is the same
    as a factor, over a course of `days` for a slope. `smallest_fold` is the least that the test could find.
    """

    test: str
    condition: str | None
    window: str | None
    measure: str
    visit: str | None = None
    group: str | None = None
    versus: str | None = None
    effect: str | None = None
    people: int = 0
    difference: float | None = None
    interval_low: float | None = None
    interval_high: float | None = None
    statistic_name: str | None = None
    statistic: float | None = None
    df: float | None = None
    df_error: float | None = None
    epsilon: float | None = None
    p: float | None = None
    p_corrected: float | None = None
    comparisons: int | None = None
    effect_size_name: str | None = None
    effect_size: float | None = None
    effect_size_low: float | None = None
    effect_size_high: float | None = None
    note: str | None = None
    days: int | None = None
    ratio: float | None = None
    ratio_low: float | None = None
    ratio_high: float | None = None
    smallest_fold: float | None = None


class TimeCluster(NamedTuple):
    """`test` is "zero" or "groups". A wave with no cluster keeps one row, for its note.

    `p` allows for all times, and `p_corrected` also for the waves that share `test` and `estimate`.
    """

    test: str
    condition: str
    estimate: str  # "plain" or "denoised"
    visit: str | None
    group: str | None
    versus: str | None
    people: int
    start_ms: float | None = None
    end_ms: float | None = None
    mass: float | None = None
    p: float | None = None
    p_corrected: float | None = None
    note: str | None = None


class Reliability(NamedTuple):
    """Of the plain mean amplitude: `r` is between odd and even trials, across people."""

    condition: str
    window: str
    visit: str | None
    group: str
    people: int
    r: float | None = None
    spearman_brown: float | None = None
    interval_low: float | None = None
    interval_high: float | None = None
    note: str | None = None


class GroupQuality(NamedTuple):
    """The figures are of the `people` who are tested."""

    condition: str
    visit: str | None
    group: str
    recorded: int
    excluded: int
    people: int
    accepted_mean: float | None
    accepted_sd: float | None
    accepted_min: int | None
    accepted_max: int | None
    rejected_percent: float | None
    sme_rms_uv: float | None
    denoised_error_rms_uv: float | None
    interpolated_mean: float | None


class Exclusion(NamedTuple):
    participant: str
    visit: str | None
    group: str | None
    condition: str
    reason: str
