"""Paradigms by name: their defaults, the user's own sounds, and the MMN that each gives."""

import json
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

import mmnlive
from mmnbase.problems import InputError
from mmnlive.config import load_config
from mmnlive.export.methods import methods_paragraph
from mmnlive.export.report import report_html
from mmnlive.group.analysis import analyse_group
from mmnlive.group.cautions import cautions
from mmnlive.group.methods import group_methods
from mmnlive.group.study import Study
from mmnlive.planning import make_plan
from mmnlive.planning.summary import plan_lines
from mmnlive.results import deviants, verdict_lines
from realtime.engine import Engine
from realtime.files.results import read_result
from realtime.settings import EngineSettings
from realtime.simulation import simulate
from tests.lsl_tools import assert_same_result, running

EXAMPLE = Path(__file__).parents[2] / "examples" / "own-tones.toml"
BUILT_IN = ["oddball", "roving", "uninterrupted", "interrupted"]
RELEASED_CAUTION = (
    "In the uninterrupted sound, ordinary responses to the tones before a cut do not cancel in the "
    'difference wave. They can hide an MMN or pass for one, so "present" may come without one more often '
    'than the error rate says, and "absent" cannot be trusted.'
)
SYLLABLES = """
[Stimulus]
Paradigm = "Custom"
blocks = 1
sounds_per_block = 55
[Stimulus.Sounds.Standard]
File = 'sounds\\bä.wav'
[Stimulus.Sounds.da]
file = "sounds/da.wav"
probability = 0.2
"""
TONE = {"partials_hz": [500]}
CHORD = {"partials_hz": [500, 1000]}
HIGH = {"partials_hz": [600], "probability": 0.1}


def sine(hz, rate=44_100, seconds=0.2):
    return np.sin(2 * np.pi * hz * np.arange(round(rate * seconds)) / rate)


def own(**sounds):
    return {"paradigm": "custom", "sounds": sounds}


@pytest.fixture
def study(tmp_path):
    (tmp_path / "sounds").mkdir()
    soundfile.write(tmp_path / "sounds" / "bä.wav", 0.5 * sine(300), 44_100)
    soundfile.write(tmp_path / "sounds" / "da.wav", 0.25 * sine(400), 44_100)
    (tmp_path / "study.toml").write_text(SYLLABLES, "utf-8")
    return tmp_path / "study.toml"


@pytest.mark.parametrize(
    ("stimulus", "expected"),
    [
        ({}, (15, 3, 120)),
        ({"onset_interval_ms": 3500}, (15, 7, 120)),
        ({"blocks": 4}, (15, 3, 240)),
        ({"blocks": 1, "opening_standards": 5}, (5, 3, 61)),
        ({"sounds_per_block": 16}, (15, 3, 1)),
    ],
)
def test_the_default_paradigm_sets_the_analysis_too(stimulus, expected):
    config = load_config({"stimulus": stimulus})
    analysis = config.analysis
    assert (analysis.skip_standards, analysis.block_gap_s, config.stopping.max_deviants) == expected


def test_the_users_tables_override_the_paradigms_key_by_key():
    config = load_config({"analysis": {"skip_standards": 4}, "stopping": {"target_snr": 0}}, "Uninterrupted")
    assert config.conditions == {"standard": [1], "duration_50": [61], "duration_30": [62]}
    assert (config.analysis.epoch_ms, config.analysis.skip_standards) == ((-100, 330), 4)
    assert (config.stopping.max_deviants, config.stopping.target_snr) == (350, 0)
    conditions = {"standard": [1], "short": [61, 62]}
    assert load_config({"conditions": conditions}, "uninterrupted").conditions == conditions


@pytest.mark.parametrize("name", [*BUILT_IN, "custom"])
def test_the_simulated_mmn_is_found_and_measured_in_time_to_stop(name):
    config = load_config(EXAMPLE if name == "custom" else None, name)
    assert load_config(json.loads(config.model_dump_json())) == config
    simulation = config.simulation.model_copy(update={"sample_rate": 128, "background_uv": 4})
    recording = simulate(config.stimulus.sequence(), simulation)
    engine = Engine(recording.layout, config)
    assert any(engine.push(chunk) and engine.can_stop for chunk in recording.chunks())
    result = engine.result().to_dict()
    for deviant in config.conditions.keys() - {"standard"}:
        found = result["conditions"][deviant]
        verdict = "undecided" if name == "uninterrupted" else "present"
        assert (found["verdict"], found["done_reason"]) == (verdict, "measured")
    assert not [warning for warning in result["warnings"] if "marker" in warning]
    assert any("pass for one" in warning for warning in result["warnings"]) == (name == "uninterrupted")
    paragraph = methods_paragraph(result)
    assert ("end of the shortened 600 Hz tone" in paragraph) == (name == "uninterrupted")
    assert ("called absent" in paragraph) == (name != "uninterrupted")
    assert ("roving" in paragraph) == (name == "roving")


@pytest.mark.parametrize(("standard_ms", "deviant_ms"), [(400, 300), (300, 400)])
def test_a_duration_oddball_is_measured_after_its_tones_begin_to_differ(standard_ms, deviant_ms):
    stimulus = {"deviant_hz": 1000, "duration_ms": standard_ms, "deviant_duration_ms": deviant_ms}
    analysis = load_config({"stimulus": stimulus}, "oddball").analysis
    assert (analysis.window_ms, analysis.epoch_ms) == ((400, 500), (-100, 650))


def test_a_windows_path_in_double_quotes_is_explained(study):
    study.write_text(SYLLABLES.replace("sounds/da", "C:\\Users\\da"), "utf-8")
    with pytest.raises(InputError, match="single quotes"):
        load_config(study)


@pytest.fixture(scope="module")
def overlapping():
    """No MMN, but a late negativity to every tone. Settings are as the release stored them."""
    simulation = {"sample_rate": 128, "background_uv": 1, "alpha_uv": 0, "mmn_uv": {"duration": 0}}
    tables = {
        "stimulus": {"trials": 30},
        "simulation": simulation | {"p1_uv": 0, "n1_uv": 0, "p2_uv": -8},
        "analysis": {"cautions": [RELEASED_CAUTION, "Mine."]},
        "stopping": {"target_snr": 4, "allow_absent": True, "max_deviants": 30},
    }
    config = load_config(tables, "uninterrupted")
    recording = simulate(config.stimulus.sequence(), config.simulation)
    unaware = EngineSettings(**{name: getattr(config, name) for name in EngineSettings.model_fields})
    engines = Engine(recording.layout, config), Engine(recording.layout, unaware)
    for chunk in recording.chunks():
        for engine in engines:
            engine.push(chunk)
    for engine in engines:
        engine.finish()
    return [engine.result().to_dict() for engine in engines]


def test_the_uninterrupted_sound_gets_no_verdict_and_says_why(overlapping):
    result, unaware = overlapping
    for name, one in deviants(result).items():
        fooled = unaware["conditions"][name]
        assert (one["verdict"], one["done_reason"], fooled["verdict"]) == ("undecided", "limit", "present")
        assert one["difference_uv"] == fooled["difference_uv"]
    said = {one["code"]: one["text"] for one in result["warning_details"]}
    assert '"interrupted"' in said["no_verdict"]
    assert '"snr" needs a verdict' in said["goal_out_of_reach"]
    assert "Mine." in result["warnings"]
    assert RELEASED_CAUTION not in result["warnings"]
    report = report_html(result)
    assert "No test for a response" in report
    assert "Each type counted as done after 30 presentations" in report
    assert "That limit was reached after" in report
    assert not re.search("The rule (looked|was met)", report)
    for text in (report, *verdict_lines(result)):
        assert not re.search("undecided|e-process|Evidence|“present”", text, re.IGNORECASE)


def test_a_saved_verdict_of_the_uninterrupted_sound_is_withdrawn(overlapping, tmp_path):
    result, unaware = overlapping
    (tmp_path / "result.json").write_text(json.dumps(unaware | {"settings": result["settings"]}))
    study = Study.of({"p1": read_result(tmp_path / "result.json")}, (), ())
    assert {cell.verdict for cell in study.cells()} == {"undecided"}
    assert any("pass for one" in line and "p1" in line for line in cautions(study, []))
    assert "pass for one" in group_methods(analyse_group([str(tmp_path)], tmp_path / "out"))


def test_the_overlap_is_told_of_without_early_stopping_too():
    config = load_config({"stimulus": {"paradigm": "uninterrupted"}, "stopping": {"enabled": False}})
    layout = simulate(config.stimulus.sequence(), config.simulation).layout
    engine = Engine(layout, config)
    engine.finish()
    result = engine.result().to_dict()
    assert any("pass for one" in text for text in result["warnings"])
    assert "pass for one" in report_html(result)


def test_a_plan_promises_no_verdict_in_the_uninterrupted_sound():
    plan = make_plan([], paradigm="uninterrupted", noise_uv=5)
    assert [name for name, goal in plan.goals.items() if goal.met] == ["protocol", "error"]
    said = "\n".join(plan_lines(plan))
    assert "The goal snr is never met" in said
    assert "unlikely" not in said


@pytest.mark.parametrize(
    ("stimulus", "reason"),
    [
        ({"paradigm": "odbal"}, "choose from multi-feature, oddball"),
        ({"trials": 3}, "It belongs to uninterrupted"),
        ({"paradigm": "roving", "longest_trains": 3}, "Did you mean stimulus.longest_train?"),
        ({"paradigm": "roving", "frequencies_hz": [500, 500]}, "two or more pitches"),
        ({"paradigm": "oddball", "probability": 0.4}, "cannot have fewest_standards"),
        ({"paradigm": "oddball", "probability": 15}, "stimulus.probability = 15: make it less than 1"),
        ({"paradigm": "oddball", "deviant_hz": 1000}, "are the same sound"),
        ({"paradigm": "oddball", "sounds_per_block": 10}, "would never be played"),
        ({"paradigm": "uninterrupted", "deviant_durations_ms": [33]}, "the join clicks"),
        (own(high=HIGH), "stimulus.sounds.standard"),
        (own(standard=TONE, high={"partials_hz": [600]}), "give 'high' a probability"),
        (own(standard=TONE, high=HIGH | {"duration_ms": 700}), "run into each other"),
        (own(standard=TONE, high=HIGH | {"probability": 0.7}), "not rare"),
        (own(standard=TONE, high=HIGH | {"file": "a.wav"}), "remove partials_hz or file"),
        (own(standard=TONE, high=HIGH | {"fil": "a.wav"}), "Did you mean stimulus.sounds.high.file?"),
        (own(standard=TONE, a=HIGH | {"code": 5}, b=HIGH | {"code": 5}), "a code of its own"),
        (own(standard=TONE, soft=HIGH | {"partials_db": [-6]}), "level with level_db"),
        (own(standard=CHORD, soft=CHORD | {"partials_db": [-6, -6], "probability": 0.1}), "the same sound"),
        (own(standard={"file": ""}, high=HIGH), "give a file"),
        (own(standard="ba.wav", high=HIGH), "make it a table"),
    ],
)
def test_what_cannot_be_played_is_refused_with_the_reason(stimulus, reason):
    with pytest.raises(InputError) as caught:
        load_config({"stimulus": stimulus})
    assert reason in str(caught.value)


@pytest.mark.parametrize(
    ("rate", "subtype", "container", "channels"),
    [
        (44_100, "PCM_16", "WAV", 1),
        (22_050, "PCM_U8", "WAV", 1),
        (48_000, "PCM_24", "WAVEX", 2),
        (96_000, "FLOAT", "RF64", 2),
        (16_000, "PCM_16", "AIFF", 1),
    ],
)
def test_files_keep_their_pitch_length_and_relative_level(study, rate, subtype, container, channels):
    samples = np.tile(0.25 * sine(400, rate)[:, None], channels)
    soundfile.write(study.parent / "sounds" / "da.wav", samples, rate, subtype, format=container)
    sounds = {event.trial_type: event.sound for event in load_config(study).stimulus.sequence().events}
    for name, hz, peak in (("standard", 300, 0.708), ("da", 400, 0.354)):
        expected = np.tile(peak * sine(hz, 48_000)[:, None], 2)
        np.testing.assert_allclose(sounds[name].render(48_000)[100:-100], expected[100:-100], atol=0.02)


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (Path.unlink, "Cannot read"),
        (lambda path: path.write_bytes(b""), "no sound file"),
        (lambda path: path.write_text("onset,code\n" * 9), "no sound file"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "cut short"),
        (lambda path: shutil.copy(path.with_name("bä.wav"), path), "the same sound"),
        (lambda path: soundfile.write(path, np.zeros(99), 8000), "silent"),
        (lambda path: soundfile.write(path, np.zeros(0), 8000), "silent"),
        (lambda path: soundfile.write(path, np.full(99, np.nan), 8000, "FLOAT"), "not numbers"),
        (lambda path: soundfile.write(path, np.ones((99, 6)), 8000), "6 channels"),
        (lambda path: soundfile.write(path, sine(400, seconds=0.6), 44_100), "run into each other"),
    ],
)
def test_a_file_that_cannot_be_played_is_named(study, spoil, reason):
    spoil(study.parent / "sounds" / "da.wav")
    with pytest.raises(InputError, match=reason) as caught:
        load_config(study).stimulus.sequence()
    assert "da.wav" in str(caught.value)


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
def test_a_stored_run_is_analysed_after_its_sound_files_have_gone(study):
    options = "--config", study.name, "--speed", 1000, "--out", "out"
    with running(study.parent, "demo", *options) as demo:
        demo.wait_for_phase("finished")
        demo.wait_for_message("stays up")
        assert demo.stop() == 0
    shutil.rmtree(study.parent / "sounds")
    result = mmnlive.analyze(study.parent / "out").to_dict()
    assert result["conditions"]["da"]["presented"] == 8
    assert_same_result(result, demo.saved())
