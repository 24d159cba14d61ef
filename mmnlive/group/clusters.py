"""MNE's cluster permutation tests over time (Maris and Oostenveld 2007), from the sound's onset on."""

import math
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product

import numpy as np
from scipy import stats
from scipy.interpolate import CubicSpline

from mmnlive.group.inference import obstacle
from mmnlive.group.roster import Roster
from mmnlive.group.rows import TimeCluster
from mmnlive.group.statistics import ERROR_RATE
from mmnlive.results import shared_times_ms
from realtime.signals import Json, Wave

PERMUTATIONS = 2000
SEED = 0
_WAVES = {"plain": "dw", "denoised": "denoised"}


def time_clusters(roster: Roster) -> list[TimeCluster]:
    times_ms = shared_times_ms(one.result.times_ms for one in roster.members)
    times_ms, each = times_ms[times_ms >= 0], []
    for estimate, visit, deviant in product(_WAVES, roster.visits, roster.deviants):
        samples = {
            group: _waves_uv(roster, group, visit, deviant, estimate, times_ms) for group in roster.groups
        }
        tests: list[tuple[str, str | None, str | None, list[Wave]]]
        tests = [("zero", group, None, [waves_uv]) for group, waves_uv in samples.items()]
        if len(samples) > 1:
            first, second = samples if len(samples) == 2 else (None, None)
            tests.append(("groups", first, second, list(samples.values())))
        for test, group, versus, compared in tests:
            blank = TimeCluster(test, deviant, estimate, visit, group, versus, sum(map(len, compared)))
            each.append([blank._replace(**figures) for figures in clusters_of(compared, times_ms)])
    waves = Counter((rows[0].test, rows[0].estimate) for rows in each if rows[0].note in (None, NO_CLUSTER))
    return [
        row if row.p is None else row._replace(p_corrected=min(1.0, row.p * waves[row.test, row.estimate]))
        for rows in each
        for row in rows
    ]


def cluster_cautions(rows: Sequence[TimeCluster], roster: Roster) -> Iterator[str]:
    """Few people can be rearranged in few ways, which puts a floor under p."""
    tested = [row for row in rows if row.note in (None, NO_CLUSTER)]
    waves = {(row.test, row.estimate, row.condition, row.visit, row.group) for row in tested}
    counts = Counter(wave[:2] for wave in waves)
    floors: dict[str, dict[str, None]] = {}
    for row in tested:
        if row.test == "zero":
            ways, test = 2 ** (row.people - 1), "against zero"
        else:
            sizes = [len(roster.tested(group, row.visit, row.condition)) for group in roster.groups]
            ways, test = _divisions(sizes), "between groups"
        if counts[row.test, row.estimate] / min(ways, PERMUTATIONS) >= ERROR_RATE:
            floors.setdefault(test, {})[row.group if row.test == "zero" and row.group else ""] = None
    for test, groups in floors.items():
        whose = f" ({', '.join(groups)})" if roster.by and all(groups) else ""
        yield (
            f"Some or all cluster tests {test}{whose} have too few people for a corrected p below "
            f"{ERROR_RATE:g}, however large the response. That they mark nothing is no evidence of absence."
        )


def _divisions(sizes: Sequence[int]) -> int:
    """Into groups of these sizes. Swapping two equal groups leaves a two-sided statistic as it is."""
    alike = [*sizes, *Counter(sizes).values()]
    return math.factorial(sum(sizes)) // math.prod(map(math.factorial, alike))


NO_CLUSTER = "No cluster: no time passes the threshold."


def clusters_of(samples: Sequence[Wave], times_ms: Wave) -> Iterator[Json]:
    """One sample is tested against zero, two by Welch's t, and more by F. Each is (n_people, n_times)."""
    if why := obstacle(samples) if len(times_ms) else {"note": "No test: the epochs end before the sound."}:
        yield why
        return
    from mne import stats as mne_stats

    df = sum(map(len, samples)) - len(samples)
    options = {"n_permutations": PERMUTATIONS, "rng": SEED, "buffer_size": None, "verbose": "error"}
    threshold = stats.t.isf(ERROR_RATE / 2, df)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # that there is no cluster, which the note says
        if len(samples) == 1:
            found = mne_stats.permutation_cluster_1samp_test(samples[0], threshold, **options)
        elif len(samples) == 2:
            welch = partial(mne_stats.ttest_ind_no_p, equal_var=False)
            found = mne_stats.permutation_cluster_test(samples, threshold, stat_fun=welch, **options)
        else:
            threshold = stats.f.isf(ERROR_RATE, len(samples) - 1, df)
            found = mne_stats.permutation_cluster_test(samples, threshold, tail=1, **options)
    statistics, clusters, p_values, _ = found
    if not len(clusters):
        yield {"note": NO_CLUSTER}
    for (inside,), p in sorted(zip(clusters, p_values, strict=True), key=lambda pair: pair[0][0][0]):
        start_ms, end_ms = times_ms[inside][[0, -1]].tolist()
        yield {"start_ms": start_ms, "end_ms": end_ms, "mass": float(statistics[inside].sum()), "p": float(p)}


def _waves_uv(
    roster: Roster, group: str, visit: str | None, deviant: str, estimate: str, times_ms: Wave
) -> Wave:
    """In the order of the ids, so that the order of the folders changes no permutation."""
    members = sorted(roster.tested(group, visit, deviant), key=lambda one: one.participant)
    each = (
        (one.result.times_ms, one.result.conditions[deviant].waves().get(_WAVES[estimate])) for one in members
    )
    return np.array([CubicSpline(own_ms, wave_uv)(times_ms) for own_ms, wave_uv in each if wave_uv])
