import numpy as np
import pytest

from benchmarks.eeg import TIMES_MS, WINDOW, halves
from benchmarks.methods.cases import LATENCIES_MS, SETTINGS, Case, make_run, measured, moved, peaked_people
from benchmarks.methods.claims import thesis_snr
from benchmarks.methods.scores import Scores
from realtime.engine import Engine
from realtime.measures.filters import Filters
from realtime.methods import METHODS, MethodKind, chosen


def scores_with(**latencies_ms):
    """Each named method's latency as a function of the true one. The others are 20 ms late."""
    cases = []
    for index, true_ms in enumerate(np.linspace(*LATENCIES_MS, 21)):
        found = {name: latencies_ms.get(name, lambda ms: ms + 20)(true_ms) for name in METHODS}
        peaks = {name: {"latency_ms": ms} for name, ms in found.items()}
        cases.append(Case(index % 5, str(index % 3), 60, -2.0, true_ms, peaks))
    return Scores(cases)


def test_a_latency_that_sticks_to_the_middle_neither_wins_nor_tracks():
    scores = scores_with(ica=lambda _: 165, df=lambda ms: ms - 15)
    assert scores.winners() == ("df", "df")
    assert scores.tracking("ica").value == 0
    assert scores.tracking("df").value == pytest.approx(1)


def test_declining_the_hard_cases_wins_nothing():
    scores = scores_with(ica=lambda ms: ms if ms < 120 else None, nmf=lambda ms: ms + 10)
    assert scores.winners()[0] == "nmf"
    assert scores.declined_percent("ica") == pytest.approx(100 * 20 / 21)


@pytest.mark.parametrize("latency_ms", LATENCIES_MS)
def test_a_moved_shape_peaks_where_it_was_put(shared_data, latency_ms):
    for half in halves(shared_data):
        for person in peaked_people(half):
            wave_uv = moved(half.shapes_uv[person], latency_ms)
            assert TIMES_MS[WINDOW][wave_uv[WINDOW].argmin()] == latency_ms


def test_the_benchmark_reads_the_peaks_of_the_engines_own_result(shared_data):
    run, _ = make_run(halves(shared_data)[0], 0, 4)
    engine = Engine(run.layout, SETTINGS)
    engine.push(run.chunk())
    found = measured(engine, Filters(SETTINGS.analysis, engine.kept("gap").grid), "gap")
    peaks = engine.result().to_dict()["conditions"]["gap"]["peaks"]
    for name in chosen(SETTINGS.analysis, MethodKind.FILTER):
        assert peaks[name]["latency_ms"] is not None
        assert peaks[name].items() <= found[name].items()


def test_by_the_thesis_snr_subtracting_one_standard_doubles_the_trials_needed():
    deviants_uv, standards_uv = np.random.default_rng(0).normal(0, 2, (2, 2000, 100))
    deviants_uv += np.sin(np.arange(100) * np.pi / 25)
    assert thesis_snr(deviants_uv) == pytest.approx(0.5 / 4, rel=0.05)
    assert thesis_snr(deviants_uv - standards_uv) == pytest.approx(0.5 / 8, rel=0.05)
