"""Split-half agreement on a real recording: three of Barachant's six Muse runs against the other three."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

import mmnlive
from benchmarks.methods.cases import COMPARED
from realtime.methods import PLAIN

CONFIG = Path(__file__).resolve().parents[2] / "examples" / "muse-oddball.toml"
RUNS = frozenset(range(1, 7))
SPLITS = ((1, 3, 5), (1, 2, 3), (1, 4, 6), (1, 2, 5))


class Agreement(NamedTuple):
    correlation: float  # of the two waves after the sound's onset
    gap_ms: float  # between their peaks


def split_agreement(data: Path, first: tuple[int, ...]) -> dict[str, Agreement]:
    """For each method that gave a wave in both halves."""
    results = [
        mmnlive.analyze(
            [data / "oddball-muse" / f"run{run}.csv" for run in sorted(runs)], CONFIG, methods=COMPARED
        ).to_dict()
        for runs in (first, RUNS.difference(first))
    ]
    after = np.array(results[0]["times_ms"]) >= 0
    deviants = [result["conditions"]["deviant"] for result in results]
    agreements = {}
    for name in COMPARED:
        waves = [one["difference_uv"] if name == PLAIN else one["waves_uv"][name] for one in deviants]
        if None not in waves:
            one_ms, other_ms = (one["peaks"][name]["latency_ms"] for one in deviants)
            correlation = float(np.corrcoef(np.array(waves)[:, after])[0, 1])
            agreements[name] = Agreement(correlation, abs(one_ms - other_ms))
    return agreements
