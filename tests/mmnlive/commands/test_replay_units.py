"""A file's numbers are scaled once, be it analysed or replayed, or else a warning says so."""

import mne
import numpy as np
import pytest

import mmnlive
from tests import known_recording as known
from tests.lsl_tools import assert_same_result, running


@pytest.mark.parametrize(("stream", "correction"), [("", 1e-6), ('unit = "uV"', 1)])
def test_microvolts_declared_as_volts_replay_as_they_are_analysed(tmp_path, stream, correction):
    eeg = known.xdf_eeg(unit="volts", scale=20)  # to the size of real EEG
    path = known.write_xdf(tmp_path / "a.xdf", eeg, known.xdf_markers())
    config = tmp_path / "lab.toml"
    config.write_text(f"[stream]\n{stream}\n", encoding="utf-8")
    analysed = mmnlive.analyze(path, config).to_dict()
    assert analysed["unit_correction"] == correction
    assert analysed["conditions"]["standard"]["accepted"]
    options = ("--config", config, "--speed", 1000, "--exit-when-done")
    with running(tmp_path, "replay", path, *options) as replay:
        assert replay.wait() == 0, replay.stderr
    assert_same_result(replay.saved(), analysed)


def test_a_live_streams_unit_on_a_file_with_its_own_is_a_warning():
    volts = np.random.default_rng(0).normal(0, 5e-6, (2, 5 * 128))
    raw = mne.io.RawArray(volts, mne.create_info(["FCz", "Cz"], 128, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([1, 2], 0, ["1", "11"]))
    assert "by 0.05" in str(mmnlive.analyze(raw, {"stream": {"unit": 0.05}}).to_dict()["warnings"])
    assert "stream.unit" not in str(mmnlive.analyze(raw).to_dict()["warnings"])
