"""XDF files with several sources, restarts, packing and other programs' habits."""

import gzip
import struct

import numpy as np
import pytest
import pyxdf

from mmnbase.problems import InputError
from realtime.files.foreign import read_tracks
from realtime.files.xdf import read_xdf
from realtime.recording.format import SampleForm
from realtime.settings import StreamSettings
from tests import known_recording as known

TIMES_S = 5000 + known.ROWS / known.RATE_HZ


def opened(tmp_path, *streams, **names):
    return read_xdf(known.write_xdf(tmp_path / "run.xdf", *streams), StreamSettings(**names))


def texts(recording):
    return [marker.text for marker in known.read_whole(recording)[2]]


def with_header(stream, old, new):
    return [(2, stream[0][1].replace(old, new)), *stream[1:]]


def test_a_restarted_bridge_and_a_restarted_script_make_one_recording(tmp_path):
    parts = [known.xdf_eeg(rows=slice(5160, None)), known.xdf_eeg(rows=slice(5130))]
    codes = known.CODES.astype(str)
    sounds = [known.xdf_stream("s", "Markers", 0, TIMES_S[at], codes[at]) for at in np.s_[:9, 9:]]
    samples, stamps_s, markers = known.read_whole(opened(tmp_path, *parts, *sounds, markers="s"))
    rows = np.delete(np.arange(known.ROW_COUNT), slice(5130, 5160))
    np.testing.assert_array_equal(samples, known.samples_uv()[rows])
    assert rows[known.marker_rows(stamps_s, markers)].tolist() == known.ROWS.tolist()


def test_namesakes_that_are_not_one_recording_are_chosen_as_the_refusal_says(tmp_path):
    twins = known.xdf_eeg(scale=0), known.xdf_eeg()
    with pytest.raises(InputError, match=r"'amplifier@1' and 'amplifier@2'.*same time.*stream\.eeg"):
        opened(tmp_path, *twins)
    samples = known.read_whole(opened(tmp_path, *twins, eeg="amplifier@2"))[0]
    np.testing.assert_array_equal(samples, known.samples_uv())
    with pytest.raises(InputError, match="differ in channels"):
        opened(tmp_path, known.xdf_eeg(rows=slice(500)), known.xdf_eeg(rows=slice(600, 999), unit="volts"))


@pytest.mark.parametrize("rate_hz", [1, 1000])
def test_a_sparse_stream_is_events_whatever_rate_it_declares(tmp_path, rate_hz):
    sounds = known.xdf_stream("sounds", "Markers", rate_hz, np.r_[5000.1, TIMES_S], np.r_[0, known.CODES])
    assert texts(opened(tmp_path, known.xdf_eeg(), sounds)) == known.CODES.astype(str).tolist()


def test_a_line_that_holds_its_code_marks_only_its_changes(tmp_path):
    line = known.xdf_stream("line", "Markers", 100, 5001 + np.arange(300) / 100, np.repeat([1, 11, 1], 100))
    assert texts(opened(tmp_path, known.xdf_eeg(), line)) == ["1", "11", "1"]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_text_opens_in_either_encoding(tmp_path, encoding):
    words = ["ö", "Augen geöffnet", "5 €", "\x01"]
    rows = np.array([[word.encode(encoding)] for word in words], object)
    header, _, *offsets = known.xdf_stream("sounds", "Markers", 0, TIMES_S[:1], ["1"])
    body = SampleForm(1, None).encode(0, rows, TIMES_S[:4])[8:]  # after its length, tag and stream id
    sounds = with_header([header, (3, body), *offsets], b"sounds", "Töne".encode(encoding))
    eeg = with_header(known.xdf_eeg(), b"microvolts", "µV".encode(encoding))
    recording = opened(tmp_path, eeg, sounds, markers="Töne")
    assert (texts(recording), recording.layout.warnings) == (words, ())


def test_a_packed_file_is_the_plain_one_and_says_when_it_is_cut_short(tmp_path):
    parts = known.xdf_markers(), known.xdf_eeg(rows=slice(5000)), known.xdf_eeg(rows=slice(5100, None))
    plain, path = known.read_whole(opened(tmp_path, *parts)), tmp_path / "run.xdfz"
    path.write_bytes(data := gzip.compress((tmp_path / "run.xdf").read_bytes()))
    np.testing.assert_equal(known.read_whole(read_xdf(path, StreamSettings())), plain)
    path.write_bytes(data[: len(data) * 3 // 4])
    cut = read_xdf(path, StreamSettings())
    assert "cut short" in cut.layout.warnings[0]
    np.testing.assert_array_equal(known.read_whole(cut)[0], plain[0][:5000])
    path.write_bytes(data[:-8] + bytes(8))
    with pytest.raises(InputError, match="Cannot unpack"):
        read_xdf(path, StreamSettings())


def test_absurd_sizes_are_refused(tmp_path):
    eeg = known.xdf_eeg(rows=slice(9))
    count = f"<channel_count>{len(known.LABELS)}<".encode()
    with pytest.raises(InputError, match="100000000 channels"):
        opened(tmp_path, with_header(eeg, count, b"<channel_count>100000000<"))
    with pytest.raises(InputError, match="more samples than the chunk has room for"):
        opened(tmp_path, [eeg[0], (3, struct.pack("<BQ", 8, 2**60))])
    (path := tmp_path / "long.xdf").write_bytes(b"XDF:" + struct.pack("<BQH", 8, 2**60, 3))
    with pytest.raises(InputError, match="cut short"):
        read_xdf(path, StreamSettings())


def assert_agrees_with_pyxdf(path):
    expected = [one for one in pyxdf.load_xdf(path, dejitter_timestamps=False)[0] if len(one["time_stamps"])]
    for track, stream in zip(read_tracks(path)[0], expected, strict=True):
        values, stamps_s = map(np.concatenate, zip(*track.blocks(), strict=True))
        np.testing.assert_allclose(stamps_s, stream["time_stamps"], rtol=0, atol=2e-5)
        if track.form.dtype:
            np.testing.assert_array_equal(values, stream["time_series"])


@pytest.mark.parametrize("name", ["clock_resets", "minimal", "empty_streams"])
def test_real_clocks_agree_with_pyxdf(shared_data, name):
    assert_agrees_with_pyxdf(shared_data / "xdf" / f"{name}.xdf")


def test_drift_omitted_stamps_and_a_closing_outlets_garbage_agree_with_pyxdf(tmp_path):
    header = known.xdf_stream("amp", "EEG", 100, [0], [0], ["Cz"])[0]
    chunks = [header]
    for second in range(0, 60, 5):
        rows = [struct.pack("<Bdd", 8, 100 + second, second), *[struct.pack("<Bd", 0, 1)] * 499]
        chunks += [(3, struct.pack("<BI", 4, 500) + b"".join(rows))]
        chunks += [(4, struct.pack("<dd", 100 + second, 7 + 1e-4 * second))]
    chunks += [(3, struct.pack("<BBBdd", 1, 1, 8, 9e5, 0)), (4, struct.pack("<dd", 9e5, -9e5))]
    chunks += [(6, b"<info><sample_count>6000</sample_count></info>")]
    assert_agrees_with_pyxdf(known.write_xdf(tmp_path / "run.xdf", chunks))
