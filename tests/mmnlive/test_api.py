import json
import subprocess
import sys

import numpy as np
import pytest

import mmnlive
from tests import known_recording as known
from tests import muse_reference


@pytest.fixture(scope="module")
def from_raw():
    return mmnlive.analyze(known.make_raw(), known.CONFIG)


def assert_same_result(result, expected):
    ours, theirs = result.to_dict()["conditions"], expected.to_dict()["conditions"]
    assert (ours["standard"]["accepted"], ours["deviant"]["accepted"]) == (48, 16)
    np.testing.assert_allclose(
        ours["deviant"]["difference_uv"], theirs["deviant"]["difference_uv"], atol=0.002
    )


def test_finds_the_known_mmn(from_raw):
    peak = from_raw.to_dict()["conditions"]["deviant"]["peaks"]["dw"]
    assert peak["amplitude_uv"] == pytest.approx(known.MMN_UV, rel=0.05)
    assert peak["latency_ms"] == pytest.approx(known.MMN_MS, abs=1000 / known.RATE_HZ)


@pytest.mark.parametrize("suffix", [".csv", ".xdf", ".vhdr", ".edf", ".bdf", ".fif", ".set"])
def test_every_format_gives_the_same_result(tmp_path, from_raw, suffix):
    assert_same_result(mmnlive.analyze(known.write(tmp_path / f"run{suffix}"), known.CONFIG), from_raw)


def test_a_sound_in_both_the_annotations_and_the_stim_channel_counts_once(from_raw):
    assert_same_result(mmnlive.analyze(known.make_raw(stim=True), known.CONFIG), from_raw)


def test_a_bad_channel_rejects_no_epoch(from_raw):
    raw = known.make_raw().apply_function(lambda volts: volts * 1e4, picks="Pz", verbose="error")
    raw.info["bads"] = ["Pz"]
    assert_same_result(mmnlive.analyze(raw, known.CONFIG), from_raw)


def test_markers_that_match_no_condition_are_listed():
    with pytest.raises(mmnlive.InputError, match=r"(?s)11.*\[conditions\]"):
        mmnlive.analyze(known.make_raw(), {"conditions": {"standard": [7], "deviant": [8]}})


def test_to_dict_gives_a_copy_that_is_plain_json(from_raw):
    from_raw.to_dict()["conditions"].clear()
    assert json.loads(json.dumps(from_raw.to_dict(), allow_nan=False)) == from_raw.to_dict()
    assert repr(from_raw) == "<Result at Fz; epochs accepted: standard 48, deviant 16>"


def test_progress_rises_to_one():
    fractions = []
    mmnlive.analyze(known.make_raw(), known.CONFIG, on_progress=fractions.append)
    assert fractions == pytest.approx(np.arange(1, 11) / 10)


def test_importing_the_package_and_the_command_loads_nothing_heavy():
    code = "import sys, mmnlive.commands.offline; print(*{'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_a_short_dropout_costs_only_the_epoch_that_spans_it(tmp_path):
    lines = known.csv_lines()
    del lines[5140:5170]
    (tmp_path / "run.csv").write_text("\n".join(lines), encoding="utf-8")
    rows = np.delete(np.arange(known.ROW_COUNT), slice(5139, 5169))
    known.write_xdf(tmp_path / "run.xdf", known.xdf_eeg(rows=rows), known.xdf_markers())
    for name in ("run.csv", "run.xdf"):
        result = mmnlive.analyze(tmp_path / name, known.CONFIG).to_dict()
        assert sum("1 dropout" in warning for warning in result["warnings"]) == 1
        conditions = result["conditions"]
        assert (conditions["standard"]["accepted"], conditions["deviant"]["accepted"]) == (47, 16)
        assert conditions["deviant"]["peaks"]["dw"]["amplitude_uv"] == pytest.approx(known.MMN_UV, rel=0.05)


def test_a_real_recording_agrees_with_an_offline_mne_analysis(shared_data):
    paths = sorted((shared_data / "oddball-muse").glob("run*.csv"))
    result = mmnlive.analyze(paths, muse_reference.EXAMPLE).to_dict()
    assert not result["conditions"]["deviant"]["peaks"]["dw"]["on_edge"]
    for method in muse_reference.FILTERS:
        runs = muse_reference.mne_runs(paths, method)
        epochs = muse_reference.mne_epochs(runs, muse_reference.example_with()["analysis"])
        found = muse_reference.agreement(result, epochs)
        assert found.r >= 0.99
        assert found.peak_error <= 0.05
        assert found.peak_error_samples <= 1
