import json
from itertools import combinations

import numpy as np
import pytest
import pywt
from scipy import stats
from statsmodels.stats.multitest import multipletests

from mmnlive.group.analysis import analyse_group
from mmnlive.group.methods import group_methods
from mmnlive.group.tables import group_tables

TIMES_MS = np.arange(-102, 390) / 1.024
PEAKS_UV = {"standard": 0, "pitch": -3, "length": -3, "gap": -1}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Eight people's averages, a ninth who lacks a deviant, and the tests and methods made of them."""
    folder, rng = tmp_path_factory.mktemp("study"), np.random.default_rng(0)
    bump = np.exp(-0.5 * ((TIMES_MS - 160) / 30) ** 2)
    waves_uv = {name: uv * bump + rng.normal(0, 1, (9, len(TIMES_MS))) for name, uv in PEAKS_UV.items()}
    peaks = {method: {"amplitude_uv": -1, "latency_ms": 160} for method in ("wld_rb", "wld_bs")}
    for number in range(9):
        own = {name: each[number] for name, each in waves_uv.items() if (number, name) != (8, "gap")}
        conditions = {name: {"accepted": 60, "average_uv": wave.tolist()} for name, wave in own.items()}
        for name in own.keys() - {"standard"}:
            conditions[name] |= {"difference_uv": (own[name] - own["standard"]).tolist(), "peaks": peaks}
        result = {"format": 1, "simulated": True, "channel": "FCz", "sample_rate": 1024, "sounds": number}
        result |= {"times_ms": TIMES_MS.tolist(), "window_ms": [100, 230], "duration_s": 1, "settings": {}}
        (folder / f"p{number}.json").write_text(json.dumps(result | {"conditions": conditions}))
    analysis = analyse_group([str(folder / "p*")], folder / "out", deviants=["pitch", "length", "gap"])
    return waves_uv, group_tables(analysis)["group-level6-tests.csv"], group_methods(analysis)


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize(("wave", "sounds"), [("average", [*PEAKS_UV]), ("difference", [*PEAKS_UV][1:])])
def test_pairs_are_scipys_on_pywavelets_coefficients(study, wave, sounds):
    waves_uv, tests, _ = study
    values = {name: pywt.wavedec(each[:8], "rbio6.8", level=6)[0][:, 8:16] for name, each in waves_uv.items()}
    pairs = list(combinations(sounds, 2))
    rows = [one for one in tests if (one["method"], one["wave"]) == ("wld_rb", wave)]
    assert [(one["condition"], one["versus"]) for one in rows] == pairs * 9
    for row in rows:
        first, second = (
            values[name][:, row["coefficient"] - 1] if row["coefficient"] else values[name].mean(axis=1)
            for name in (row["condition"], row["versus"])
        )
        test = stats.ttest_rel(first, second)
        expected = [*test, min(1, len(pairs) * test.pvalue), *test.confidence_interval(1 - 0.05 / len(pairs))]
        keys = ("statistic", "p", "p_bonferroni", "interval_low", "interval_high")
        assert [row[key] for key in keys] == pytest.approx(expected)
        assert row["note"] == "Left out for lacking a sound: p8."


def test_the_correction_spans_every_test_and_leaves_the_true_differences(study):
    _, rows, methods = study
    expected = multipletests([one["p"] for one in rows], method="holm")[1]
    assert [one["p_corrected"] for one in rows] == pytest.approx(expected)
    found = {(one["condition"], one["versus"]) for one in rows if one["p_corrected"] < 0.05}
    assert found == set(combinations(PEAKS_UV, 2)) - {("pitch", "length")}
    assert f"Holm's method over all {len(rows)} tests" in methods
