import logging
import subprocess
import sys

import edfio
import mne
import numpy as np
import pytest

from mmnbase.problems import InputError
from realtime.files import open_recording
from realtime.signals import Kind
from tests import known_recording as known


@pytest.mark.parametrize("meas_date", [None, 1_700_000_000])
def test_markers_keep_their_rows_in_a_cropped_raw(meas_date):
    raw = known.make_raw(annotations=False, first_samp=777).set_meas_date(meas_date)
    raw.set_annotations(known.make_raw().annotations).crop(tmin=2)
    samples, stamps_s, markers = known.read_whole(open_recording(raw))
    assert known.marker_rows(stamps_s, markers) == (known.ROWS - 512).tolist()
    np.testing.assert_allclose(samples, known.samples_uv()[512:])


@pytest.fixture
def long_file(tmp_path):
    """Several reads long, and no whole number of reads, blocks or groups of channels."""
    volts = np.random.default_rng(0).normal(0, 1e-5, (19, 100_003))
    raw = mne.io.RawArray(volts, mne.create_info(19, 250, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(np.arange(1, 400, 4), 0, "11"))
    raw.save(tmp_path / "long_raw.fif", verbose="error")
    return tmp_path / "long_raw.fif"


def test_a_long_file_gives_what_mne_loads(long_file):
    samples, stamps_s, markers = known.read_whole(open_recording(long_file))
    np.testing.assert_array_equal(samples, mne.io.read_raw(long_file, verbose="error").get_data().T * 1e6)
    np.testing.assert_allclose(np.diff(stamps_s), 1 / 250)
    assert known.marker_rows(stamps_s, markers) == list(range(250, 100_000, 1000))


def test_a_file_cut_short_while_it_is_read_is_named(long_file):
    recording = open_recording(long_file)
    long_file.write_bytes(long_file.read_bytes()[:5_000_000])
    with pytest.raises(InputError, match=r"long_raw\.fif past \d+ s"):
        known.read_whole(recording)


def test_a_file_is_read_on_a_thread_that_outlives_the_main_one(long_file):
    script = """
import sys, threading
from realtime.files import open_recording

def count():
    threading.main_thread().join()
    print(sum(len(chunk.samples) for chunk in recording.chunks()))

recording = open_recording(sys.argv[1])
threading.Thread(target=count).start()
"""
    done = subprocess.run([sys.executable, "-c", script, long_file], capture_output=True, text=True)
    assert done.stdout == "100003\n", done.stderr


def test_reading_leaves_the_log_level_that_all_threads_share(long_file, monkeypatch):
    recording, levels = open_recording(long_file), []
    monkeypatch.setattr(logging.getLogger("mne"), "setLevel", levels.append)
    known.read_whole(recording)
    assert levels == []


def test_a_blank_annotation_is_no_marker():
    """LSL's readers drop it, so a replay would wait for it for ever."""
    raw = known.make_raw()
    raw.annotations.append([1, 2], 0, ["", " "])
    assert len(known.read_whole(open_recording(raw))[2]) == len(known.ROWS)


def test_the_callers_raw_is_left_as_it_was():
    raw = known.make_raw(stim=True)
    for chunk in open_recording(raw).chunks():
        chunk.samples[:] = 0
    np.testing.assert_array_equal(raw.get_data(), known.make_raw(stim=True).get_data())
    assert len(raw.annotations) == len(known.ROWS)


def test_only_good_eeg_channels_count_as_eeg():
    labels = ["Fz", "Cz", "eye", "heart", "light", "port"]
    info = mne.create_info(labels, 256, ["eeg", "eeg", "eog", "ecg", "bio", "stim"])
    info["bads"] = ["Cz"]
    layout = open_recording(mne.io.RawArray(np.zeros((6, 9)), info, verbose="error")).layout
    assert [channel.kind for channel in layout.channels] == [
        "eeg",
        "other",
        "eog",
        "other",
        "other",
        "trigger",
    ]
    assert layout.warnings == ("Channels marked bad in MNE Raw are not used: Cz.",)


@pytest.mark.parametrize("scale", [1, 1e-6])
def test_a_trigger_channel_that_mne_takes_for_eeg_keeps_its_codes(scale):
    raw = mne.io.RawArray([known.trigger() * scale], mne.create_info(["TRG"], 256, "eeg"), verbose="error")
    np.testing.assert_array_equal(known.read_whole(open_recording(raw))[0][:, 0], known.trigger())


def test_concatenated_raws_are_read_like_separate_runs():
    joined = mne.concatenate_raws([known.make_raw(), known.make_raw()], verbose="error")
    _, stamps_s, markers = known.read_whole(open_recording(joined))
    _, run_stamps_s, run_markers = known.read_whole(open_recording([known.make_raw(), known.make_raw()]))
    np.testing.assert_allclose(stamps_s, run_stamps_s)
    assert markers == run_markers


def test_warns_of_bad_spans_and_projectors():
    raw = known.make_raw().set_eeg_reference(projection=True, verbose="error")
    raw.annotations.append(5, 1, "BAD_movement")
    spans, projectors = open_recording(raw).layout.warnings
    assert "annotated as bad" in spans
    assert "apply_proj" in projectors


def test_warns_of_an_edf_that_is_cut_short(tmp_path):
    path = known.write(tmp_path / "run.edf")
    path.write_bytes(path.read_bytes()[:-5000])
    warnings = " ".join(open_recording(path).layout.warnings)
    assert "file size" in warnings
    assert "cut short" in warnings


@pytest.mark.parametrize(("duration_s", "record_s"), [(1500, 1), (1500, 30), (681, 1)])
def test_an_edf_with_mixed_rates_has_no_step_between_reads(tmp_path, duration_s, record_s):
    noise = np.random.default_rng(0).normal
    signals = [
        edfio.EdfSignal(noise(0, 10, duration_s * rate_hz), rate_hz, label=label, physical_dimension="uV")
        for label, rate_hz in {"Fz": 256, "Cz": 256, "EOG": 64}.items()
    ]
    edfio.Edf(signals, data_record_duration=record_s).write(path := tmp_path / "mixed.edf")
    whole = mne.io.read_raw(path, preload=True, verbose="error")
    np.testing.assert_array_equal(known.read_whole(open_recording(path))[0], whole.get_data().T * 1e6)


def test_any_file_of_a_brainvision_recording_opens_it(tmp_path):
    header = known.write(tmp_path / "run.vhdr")
    for suffix in (".eeg", ".vmrk"):
        assert open_recording(header.with_suffix(suffix)).layout == open_recording(header).layout
    header.with_suffix(".eeg").unlink()
    with pytest.raises(InputError, match=r"run\.eeg"):
        open_recording(header)


def test_real_files_give_the_samples_and_annotations_that_mne_loads(shared_data):
    paths = [path for path in (shared_data / "formats").iterdir() if path.suffix in (".bdf", ".edf", ".vhdr")]
    assert paths
    for path in paths:
        recording = open_recording(path)
        samples, stamps_s, markers = known.read_whole(recording)
        raw = mne.io.read_raw(path, preload=True, verbose="error")
        eeg = [channel.kind is Kind.EEG for channel in recording.layout.channels]
        np.testing.assert_allclose(samples[:, eeg], raw.get_data().T[:, eeg] * 1e6)
        events, _ = (
            mne.events_from_annotations(raw, regexp="^(?!New Segment)", verbose="error")
            if markers
            else ([], {})
        )
        # A marker such as "Event/254" comes with its bare code too.
        spelled = [marker for marker in markers if path.suffix != ".vhdr" or "/" in marker.text]
        assert known.marker_rows(stamps_s, spelled) == [event[0] for event in events]
