from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
import soundfile
from scipy.stats import kstest

from mmnbase.problems import InputError
from mmnlive.config import load_config
from mmnlive.planning.timetable import Timetable
from realtime.engine import Engine
from realtime.simulation import simulate
from stimulus.paradigms import PARADIGMS


def configured(paradigm, **keys):
    return load_config({"stimulus": {"paradigm": paradigm, **keys}})


def sounds_of(events, name):
    return Counter(event.sound for event in events if event.trial_type == name)


@pytest.mark.parametrize("paradigm", ["flip-flop", "many-standards"])
def test_each_deviant_is_compared_with_itself_from_the_second_block(paradigm):
    config = configured(paradigm)
    events = config.stimulus.sequence().events
    early = [event for event in events if event.block < 2]
    assert set(config.comparisons) == set(config.deviants)
    for deviant, standard in config.comparisons.items():
        assert len(sounds_of(early, deviant)) == 1
        assert sounds_of(events, deviant).keys() == sounds_of(early, standard).keys()
        assert sounds_of(events, deviant).total() == config.stopping.max_deviants
    assert Timetable.of_paradigm(config).deviants == config.stopping.max_deviants


def test_flip_flop_blocks_balance_a_steady_drift():
    events = configured("flip-flop").stimulus.sequence().events
    blocks = [
        [event.block for event in events if event.trial_type == name] for name in ("low", "low_as_standard")
    ]
    assert np.mean(blocks[0]) == np.mean(blocks[1])


def test_the_control_block_has_every_sound_as_rare_as_the_deviant_and_none_twice():
    events = configured("many-standards").stimulus.sequence().events
    control = [event.sound for event in events if event.block == 0]
    assert all(one != other for one, other in pairwise(control))
    assert sorted(Counter(control[:210]).values()) == [30] * 7
    assert sounds_of(events[220:440], "deviant").total() == 30


@pytest.mark.parametrize("paradigm", ["multi-feature", "oddball", "roving", "interrupted", "flip-flop"])
def test_jitter_is_even_and_seeded_and_leaves_the_order(paradigm):
    kind = PARADIGMS[paradigm]
    events = kind(onset_interval_ms=[650, 750]).sequence().events
    steps_ms = [1000 * (b.onset_s - a.onset_s) for a, b in pairwise(events) if a.block == b.block]
    assert 650 <= min(steps_ms) < max(steps_ms) <= 750
    assert kstest(steps_ms, "uniform", (650, 100)).pvalue > 0.001
    assert events == kind(onset_interval_ms=[650, 750]).sequence().events
    assert events[1].onset_s != kind(onset_interval_ms=[650, 750], seed=1).sequence().events[1].onset_s
    assert [event.code for event in events] == [event.code for event in kind().sequence().events]


def test_a_sound_has_the_same_mix_of_tokens_in_both_roles(tmp_path):
    for hz, name in enumerate(["ba1", "ba2", "ba3", "da"], 3):
        soundfile.write(tmp_path / f"{name}.wav", np.sin(np.arange(4800) * hz / 50) / 2, 48_000)
    (tmp_path / "study.toml").write_text(
        '[stimulus]\nparadigm = "flip-flop"\nsounds.ba.file = ["ba1.wav", "ba2.wav", "ba3.wav"]\n'
        'sounds.da.file = "da.wav"'
    )
    stimulus = load_config(tmp_path / "study.toml").stimulus
    events = stimulus.sequence().events
    rare, usual = sounds_of(events, "ba"), sounds_of(events, "ba_as_standard")
    assert len(rare) == 3
    assert rare.keys() == usual.keys()
    assert all(np.ptp(list(counts.values())) <= 1 for counts in (rare, usual))
    firsts = {stimulus.model_copy(update={"seed": seed}).sequence().events[0].sound for seed in range(5)}
    assert len(firsts) == 1  # which sets the level


@pytest.mark.parametrize(
    ("paradigm", "keys", "cause"),
    [
        ("flip-flop", {"pause_s": 1}, "raise pause_s to 3"),
        ("flip-flop", {"blocks": 3}, "must be even"),
        ("flip-flop", {"sounds": {"ba": {"file": "ba.wav"}}}, "give two sounds"),
        ("many-standards", {"deviant": "da"}, "must name one"),
        ("oddball", {"onset_interval_ms": [750, 650]}, "shorter interval first"),
        ("oddball", {"onset_interval_ms": [60, 650]}, "run into each other"),
        ("table", {}, "sequence.csv"),
    ],
)
def test_an_impossible_design_is_refused(paradigm, keys, cause):
    with pytest.raises(InputError, match=cause):
        configured(paradigm, **keys)


def test_the_flip_flop_cancels_the_difference_between_the_sounds():
    """With no MMN planted, all that is left in a difference wave comes from the sounds' own N1."""
    silent = dict.fromkeys(["alpha_uv", "mains_uv", "blinks_per_minute", "amplitude_spread"], 0)
    tables = {
        "stimulus": {"paradigm": "flip-flop", "blocks": 2, "sounds_per_block": 70, "pause_s": 3},
        "simulation": silent | {"background_uv": 0.3, "sample_rate": 256, "mmn_uv": {"other": 0}},
    }
    config = load_config(tables)
    ordinary = config.model_copy(
        update={"comparisons": {"low": "high_as_standard", "high": "low_as_standard"}}
    )
    largest_uv = []
    for settings in (config, ordinary):
        recording = simulate(config.stimulus.sequence(), config.simulation)
        engine = Engine(recording.layout, settings)
        for chunk in recording.chunks():
            engine.push(chunk)
        conditions = engine.result().conditions
        largest_uv.append([np.abs(conditions[name].difference_uv).max() for name in ("low", "high")])
    assert max(largest_uv[0]) < 0.4
    assert min(largest_uv[1]) > 1
