import csv
import subprocess
import sys
from dataclasses import replace

import mne
import mne_bids
import numpy as np
import pytest

from mmnbase.problems import InputError
from mmnlive.export import bundle
from mmnlive.export.bundle import export_all
from tests import known_recording as known
from tests.stored_runs import known_batches, record

pytestmark = pytest.mark.usefixtures("quiet_mne")


@pytest.fixture
def quiet_mne():
    with mne.use_log_level("error"):
        yield


def read_bids(root, subject="01"):
    path = mne_bids.BIDSPath(subject=subject, task="mmn", datatype="eeg", root=root)
    return mne_bids.read_raw_bids(path, return_event_dict=True)


def read_evokeds(folder):
    return {evoked.comment: evoked for evoked in mne.read_evokeds(folder / "evoked-ave.fif")}


def test_mne_gets_the_same_averages_from_the_raw_export(tmp_path):
    like_mne = {"skip_standards": 0, "mains_hz": [], "lookahead_ms": 4000}
    export_all(known.make_raw(), known.CONFIG | {"analysis": like_mne}, "01", tmp_path)
    raw, _ = read_bids(tmp_path / "bids")
    raw.load_data().filter(0.5, 40, method="iir")
    epochs = mne.Epochs(raw, tmin=-0.1, tmax=0.38, baseline=(None, -0.001))
    theirs = {name: epochs[name].average() for name in ("standard", "deviant")}
    theirs["deviant - standard"] = mne.combine_evoked([theirs["deviant"], theirs["standard"]], [1, -1])
    ours = read_evokeds(tmp_path)
    assert list(ours) == list(theirs)
    for name, evoked in ours.items():
        assert (evoked.nave, evoked.ch_names) == (round(theirs[name].nave), known.LABELS)
        assert evoked.times == pytest.approx(theirs[name].times, abs=1e-6)
        assert evoked.data == pytest.approx(theirs[name].data, abs=0.01e-6)
    assert (evoked.info["highpass"], evoked.info["lowpass"]) == (0.5, 40)
    assert evoked.data.min(axis=1) == pytest.approx(known.MMN_UV * np.array([1, 0.7, 0.3]) * 1e-6, abs=3e-7)


@pytest.mark.parametrize("name", ["markers.xdf", "trigger_raw.fif", "muse.csv"])
def test_bids_holds_the_samples_and_events(tmp_path, name):
    export_all(known.write(tmp_path / name), known.CONFIG, "P7", tmp_path)
    raw, values = read_bids(tmp_path / "bids", "P7")
    events, _ = mne.events_from_annotations(raw, values)
    assert pytest.approx(known.samples_uv(), abs=1e-3) == raw.get_data("eeg").T * 1e6
    assert values == {"standard/1": 1, "deviant/11": 11}
    assert np.abs(events[:, 0] - known.ROWS).max() <= name.endswith("xdf")  # whose stamps jitter
    assert list(events[:, 2]) == list(known.CODES)
    if name.endswith("fif"):
        assert raw.get_data("STI 014")[0] == pytest.approx(known.trigger(3), abs=1e-4)


def test_the_settings_labels_and_unit_reach_the_exports(tmp_path):
    source = known.write_xdf(tmp_path / "a.xdf", known.xdf_eeg(unit="", scale=20), known.xdf_markers())
    stream = {"labels": ["FCz", "C3", "C4"], "unit": 0.05}
    export_all(source, known.CONFIG | {"stream": stream}, "01", tmp_path)
    raw, _ = read_bids(tmp_path / "bids")
    assert raw.ch_names == read_evokeds(tmp_path)["deviant"].ch_names == stream["labels"]
    assert pytest.approx(known.samples_uv(), abs=1e-3) == raw.get_data().T * 1e6


def test_volts_sent_as_microvolts_are_put_right_in_bids_too(tmp_path):
    source = known.write_xdf(tmp_path / "a.xdf", known.xdf_eeg(scale=1e-6), known.xdf_markers())
    export_all(source, known.CONFIG, "01", tmp_path)
    raw, _ = read_bids(tmp_path / "bids")
    assert pytest.approx(known.samples_uv(), abs=1e-3) == raw.get_data().T * 1e6


def test_a_recorded_run_brings_its_settings_and_notes(tmp_path):
    record(
        tmp_path, known_batches(), log=[("settings", {"config": known.CONFIG}), ("note", {"text": "Coughs"})]
    )
    export_all(tmp_path, None, "01", tmp_path)
    raw, values = read_bids(tmp_path / "bids")
    assert pytest.approx(known.samples_uv(), abs=1e-3) == raw.get_data().T * 1e6
    assert values == {"standard/1": 1, "deviant/11": 11}
    assert "Coughs" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Brain Products" not in (tmp_path / "bids/sub-01/eeg/sub-01_task-mmn_eeg.json").read_text()


def test_runs_are_joined_at_a_marked_boundary(tmp_path):
    export_all([known.make_raw(), known.make_raw()], known.CONFIG, "01", tmp_path)
    raw, _ = read_bids(tmp_path / "bids")
    rows = np.rint(raw.annotations.onset * known.RATE_HZ)
    names = np.array(list(raw.annotations.description))
    assert list(rows[names == "BAD boundary"]) == [known.ROW_COUNT]
    assert list(rows[names == "deviant/11"][16:]) == list(known.ROWS[known.CODES == 11] + known.ROW_COUNT)


def test_odd_names_a_dead_channel_and_cautions_survive(tmp_path, monkeypatch):
    def simulated(*arguments, open_source=bundle.open_source):
        opened = open_source(*arguments)
        layout = replace(opened.recording.layout, simulated=True)
        return replace(opened, recording=replace(opened.recording, layout=layout))

    monkeypatch.setattr(bundle, "open_source", simulated)
    raw = known.make_raw().rename_channels({"Pz": "=耳,\t1"})
    raw[2] = np.nan
    raw.annotations.rename({"11": "high tone"})
    raw = mne.concatenate_raws([raw, raw.copy()])
    config = {"conditions": {"standard": [1], '=Ü\t"耳"': ["high tone"], "unplayed": [5]}}
    result, _ = export_all(raw, config, "01", tmp_path)

    deviant = result["conditions"]['=Ü\t"耳"']
    assert deviant["early_amplitude"]
    evokeds = read_evokeds(tmp_path)
    info = evokeds["standard"].info
    assert len(evokeds) == 3
    assert info["bads"] == info.ch_names[2:]
    for text in (info["description"], (tmp_path / "bids/README").read_text(encoding="utf-8")):
        assert "Simulated data" in text
        assert "{:+.2f} to {:+.2f} µV".format(*deviant["amplitude_interval_uv"]) in text
    raw, values = read_bids(tmp_path / "bids")
    assert np.isnan(raw.get_data()[2]).all()
    assert values.keys() >= {"'=Ü '耳'/high tone", "standard/1"}
    for table in (tmp_path / "bids").rglob("*.tsv"):
        rows = list(csv.reader(table.read_text(encoding="utf-8-sig").splitlines(), delimiter="\t"))
        assert all(len(row) == len(rows[0]) and not any(cell[:1] == "=" for cell in row) for row in rows)


def test_raw_data_are_exported_even_if_no_trial_is_kept(tmp_path):
    config = known.CONFIG | {"analysis": {"reject_uv": 0.001}}
    result, paths = export_all(known.make_raw(), config, "01", tmp_path)
    assert [path.name for path in paths] == ["report.html", "measures.csv", "bids"]
    assert "no evoked file" in result["warnings"][-1]
    assert result["warning_details"][-1]["code"] == "no_evoked"


def test_a_subject_cannot_be_a_path(tmp_path):
    with pytest.raises(InputError, match="letters and digits"):
        export_all(known.make_raw(), known.CONFIG, "../01", tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_the_command_numbers_a_second_export(tmp_path):
    source, out = known.write(tmp_path / "run.vhdr"), tmp_path / "out"
    export_all(source, None, "01", out)
    before = {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    command = [sys.executable, "-m", "mmnlive", "export", source, "--out", out, "--subject", "02"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    names = ["report-2.html", "measures-2.csv", "level6-2.csv", "evoked-2-ave.fif", "bids-2"]
    assert printed.splitlines() == [str(out / name) for name in names]
    assert read_bids(out / "bids-2", "02")[0].n_times == known.ROW_COUNT
    assert {path: path.read_bytes() for path in before} == before
