import json

import numpy as np
import pytest

from mmnbase.problems import InputError
from mmnlive.config import load_config
from mmnlive.discrimination.live import for_the_test
from realtime.engine import Engine
from realtime.measures.energy import entropy, relative_energy
from realtime.measures.rhythms import region_of
from realtime.signals import Channel, Chunk, Layout, Marker
from stimulus.discrimination import Discrimination
from tests.known_signals import engine_for

RATE = 256
LABELS = ("FCz", "Cz", "T7", "Oz", "Fz")


def noise(seconds, uv=3):
    times_s = np.arange(round(seconds * RATE)) / RATE
    return uv * np.random.default_rng(0).standard_normal((len(times_s), len(LABELS))), times_s


def sine(times_s, hz, uv=15):
    return uv * np.sin(2 * np.pi * hz * times_s)


def rhythms_of(samples, times_s, markers=(), size=10**9, engine=None, **analysis):
    engine = engine or engine_for(RATE, LABELS, **analysis)
    engine.push(Chunk(samples[:0], times_s[:0], tuple(markers)))
    for first in range(0, len(samples), size):
        engine.push(Chunk(samples[first : first + size], times_s[first : first + size]))
    engine.finish()
    return json.loads(json.dumps(engine.result().to_dict()["rhythms"], allow_nan=False))


def windows(rhythms):
    return [cell["windows"] for cell in rhythms["electrodes"].values()]


def test_drowsiness_shows_in_the_trace_despite_offset_drift_and_mains():
    samples, times_s = noise(120)
    samples[:, 0] += np.where(times_s < 60, sine(times_s, 10.5) + sine(times_s, 21, 8), sine(times_s, 5.5))
    samples[:, 0] += 20_000 + 30 * times_s + sine(times_s, 50, 100)
    rhythms = rhythms_of(samples, times_s)
    trace = rhythms["trace"]
    time_s, energy = np.array(trace["time_s"]), {name: np.array(one) for name, one in trace["energy"].items()}
    awake, drowsy, fast = time_s < 57, time_s > 63, energy["alpha"] + energy["beta"]
    assert fast[awake].min() > 0.7 > 0.3 > fast[drowsy].max()
    assert energy["theta"][drowsy].min() > 0.6 > 0.2 > energy["theta"][awake].max()
    assert rhythms["electrodes"] == rhythms["regions"] == rhythms["levels"] == {}


def test_the_trace_keeps_the_whole_of_a_long_run_in_few_points():
    samples, times_s = noise(800)
    samples[:, 0] += sine(times_s, 5.5) * (times_s > 400)
    trace = rhythms_of(samples, times_s)["trace"]
    assert 60 <= len(trace["time_s"]) <= 120
    assert trace["time_s"][0] < 12
    assert trace["time_s"][-1] > 788
    assert trace["time_s"][np.argmax(np.array(trace["energy"]["theta"]) > 0.5)] == pytest.approx(400, abs=12)


def test_the_live_result_is_brief():
    engine = engine_for(RATE, LABELS, rhythms=True)
    engine.push(Chunk(*noise(10)))
    assert set(engine.result().to_dict()["rhythms"]) == {"names", "trace"}
    assert windows(engine.rhythms()) == [3] * 5


def test_an_artifact_costs_only_its_electrode_and_its_window():
    samples, times_s = noise(31)
    samples[:, 0] += 300 * np.exp(-0.5 * ((times_s - 14) / 0.05) ** 2)
    samples[8 * RATE, 2] = np.nan
    samples[:, 3] = 0
    rhythms = rhythms_of(samples, times_s, rhythms=True)
    assert windows(rhythms) == [9, 10, 9, 0, 10]
    assert [value is None for value in rhythms["trace"]["entropy"]] == [n == 4 for n in range(10)]
    assert rhythms["regions"]["occipital"]["entropy"] is None
    assert rhythms["regions"]["central"]["windows"] == 19


@pytest.mark.parametrize("fault", [np.nan, 0, 500])
def test_an_average_reference_goes_without_a_bad_electrode(fault):
    samples, times_s = noise(31)
    samples[:, 3] *= fault
    found = rhythms_of(samples, times_s, rhythms=True, reference=["average"])
    without = rhythms_of(samples, times_s, rhythms=True, reference=["average"], exclude=["Oz"])
    assert found["electrodes"].pop("Oz")["windows"] == 0
    assert (found["electrodes"], found["trace"]) == (without["electrodes"], without["trace"])
    assert windows(found) == [10] * 4


def test_the_reference_is_subtracted():
    samples, times_s = noise(13)
    shared = samples + sine(times_s, 10)[:, None]
    plain, found = (rhythms_of(one, times_s, reference=["T7"])["trace"] for one in (samples, shared))
    np.testing.assert_allclose(found["energy"]["alpha"], plain["energy"]["alpha"], atol=2e-4)


def test_the_amplifiers_own_reference_has_a_trace_once_it_is_referenced():
    samples, times_s = noise(13)
    samples[:, 0] = 0
    assert set(rhythms_of(samples, times_s)["trace"]["entropy"]) == {None}
    assert None not in rhythms_of(samples, times_s, reference=["T7"])["trace"]["entropy"]


def listening_test():
    """Theta in the trials of the longest tone, and alpha in the others."""
    test = Discrimination(levels=(420, 500, 620), repeats=3)
    config = load_config(for_the_test(load_config(None), test).model_dump(mode="json"))  # as it is stored
    events = test.sequence().events
    samples, times_s = noise(events[-1].onset_s + 2)
    trials = {}
    for opening, comparison in zip(events[::4], events[2::4], strict=True):
        first = round(opening.onset_s * RATE)
        trial = slice(first, first + round(5.7 * RATE))
        samples[trial] += sine(times_s[trial], 5.5 if comparison.level == 620 else 11)[:, None]
        trials.setdefault(f"{comparison.level:g} ms", []).append(trial)
    markers = [Marker(event.onset_s, str(event.code)) for event in events]
    return config, samples, times_s, markers, trials


def engine_with(config):
    return Engine(Layout("known", RATE, tuple(map(Channel, LABELS))), config)


def test_each_level_of_the_listening_test_is_the_mean_of_its_whole_trials():
    config, samples, times_s, markers, trials = listening_test()
    levels = rhythms_of(samples, times_s, markers, engine=engine_with(config))["levels"]
    assert list(levels) == ["420 ms", "500 ms", "620 ms"]
    for name, level in levels.items():
        shares = relative_energy(np.array([samples[trial, 2] for trial in trials[name]]), RATE, (50, 60))
        cell = level["regions"]["temporal"]
        assert cell == level["electrodes"]["T7"]
        assert cell["windows"] == 3
        np.testing.assert_allclose(list(cell["energy"].values()), shares.mean(axis=0), atol=0.005)
        assert cell["entropy"] == pytest.approx(entropy(shares).mean(), abs=0.005)
        assert max(cell["energy"], key=cell["energy"].get) == ("theta" if name == "620 ms" else "alpha")


def test_nothing_spans_a_gap_or_depends_on_chunks_or_on_late_markers():
    config, samples, times_s, markers, trials = listening_test()
    kept = np.ones(len(times_s), bool)
    lost = trials["500 ms"][1].start + RATE
    kept[lost : lost + RATE // 2] = False
    samples[lost:] += 5000
    samples, times_s = samples[kept], times_s[kept]
    whole = rhythms_of(samples, times_s, markers, engine=engine_with(config))
    assert [level["electrodes"]["Cz"]["windows"] for level in whole["levels"].values()] == [3, 2, 3]
    assert max(filter(None, whole["trace"]["energy"]["delta"])) < 0.3
    assert rhythms_of(samples, times_s, markers, 37, engine_with(config)) == whole
    late = engine_with(config)
    for first in range(0, len(samples), RATE):
        stamps_s = times_s[first : first + RATE]
        due = [marker for marker in markers if marker.time_s < stamps_s[-1] - 15]
        markers = markers[len(due) :]
        late.push(Chunk(samples[first : first + RATE], stamps_s, tuple(due)))
    assert rhythms_of(samples[:0], times_s[:0], markers, engine=late) == whole


def test_regions_follow_the_labels():
    labels = ("EEG Fp1-Ref", "FCz", "T3", "TP10", "M1", "CPz", "Iz", "A17")
    regions = ["frontal", "central", "temporal", "temporal", "temporal", "parietal", "occipital", None]
    assert list(map(region_of, labels)) == regions


@pytest.mark.parametrize(
    ("code", "span_ms", "cause"), [(11, [-100, 380], "span_ms must"), (99, [-1000, 2000], "code 99 of")]
)
def test_a_level_that_could_never_be_measured_is_refused(code, span_ms, cause):
    with pytest.raises(InputError, match=cause):
        load_config({"analysis": {"rhythm_levels": [{"name": "low", "code": code, "span_ms": span_ms}]}})
