from contextlib import suppress

import numpy as np
import pytest
import pyxdf
from hypothesis import given, settings
from hypothesis import strategies as st

from mmnbase.problems import InputError
from realtime.files import open_recording
from realtime.settings import StreamSettings
from tests import known_recording as known


def opened(tmp_path, *streams, **names):
    return open_recording(known.write_xdf(tmp_path / "run.xdf", *streams), StreamSettings(**names))


@pytest.mark.parametrize("codes", [known.CODES.astype(str), known.CODES], ids=["text", "numbers"])
def test_markers_from_another_clock_land_on_their_samples(tmp_path, codes):
    recording = opened(tmp_path, known.xdf_eeg(unit="volts", scale=1e-6), known.xdf_markers(codes=codes))
    samples, stamps_s, markers = known.read_whole(recording)
    assert known.marker_rows(stamps_s, markers) == known.ROWS.tolist()
    assert [marker.text for marker in markers] == known.CODES.astype(str).tolist()
    np.testing.assert_allclose(samples * recording.layout.channels[0].uv_per_unit, known.samples_uv())
    assert (recording.layout.labels, recording.layout.warnings) == (known.LABELS, ())


def test_markers_that_are_stored_out_of_order_come_with_their_samples(tmp_path):
    times_s, codes = 5000 + known.ROWS / known.RATE_HZ, known.CODES.astype(str)
    backwards = known.xdf_stream("sounds", "Markers", 0, times_s[::-1], codes[::-1], offset_s=321.5)
    ordered = opened(tmp_path, known.xdf_eeg(), known.xdf_markers())
    found = [chunk.markers for chunk in opened(tmp_path, known.xdf_eeg(), backwards).chunks()]
    assert found == [chunk.markers for chunk in ordered.chunks()]
    assert sum(map(bool, found)) > 1


def test_a_short_dropout_moves_no_marker(tmp_path):
    rows = np.delete(np.arange(known.ROW_COUNT), slice(5130, 5160))
    recording = opened(tmp_path, known.xdf_eeg(rows=rows), known.xdf_markers())
    _, stamps_s, markers = known.read_whole(recording)
    assert rows[known.marker_rows(stamps_s, markers)].tolist() == known.ROWS.tolist()
    assert np.diff(stamps_s).max() == pytest.approx(31 / known.RATE_HZ, abs=0.002)


def test_a_clock_that_goes_back_unrecorded_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"go back by 40\.0 s"):
        opened(tmp_path, known.xdf_eeg(rows=np.tile(np.arange(known.ROW_COUNT), 2)), known.xdf_markers())


def test_markers_outside_the_eeg_are_counted_and_left_out(tmp_path):
    recording = opened(tmp_path, known.xdf_eeg(rows=slice(5000)), known.xdf_markers())
    assert len(known.read_whole(recording)[2]) == 32
    assert "32 of the 64 markers" in recording.layout.warnings[0]
    with pytest.raises(InputError, match="64 of the 64 markers"):
        opened(tmp_path, known.xdf_eeg(rows=slice(500)), known.xdf_markers())


def test_streams_are_chosen_by_name(tmp_path):
    streams = [
        known.xdf_eeg("a", scale=0),
        known.xdf_eeg("b"),
        known.xdf_markers("c"),
        known.xdf_markers("d"),
    ]
    samples, _, markers = known.read_whole(opened(tmp_path, *streams, eeg="b", markers="d"))
    np.testing.assert_array_equal(samples, known.samples_uv())
    assert len(markers) == len(known.ROWS)
    with pytest.raises(InputError, match=r"2 signal streams .*'a'.*'b'.*Set stream\.eeg"):
        opened(tmp_path, *streams)
    with pytest.raises(InputError, match=r"no marker stream named 'e'.*'c'.*Set stream\.markers"):
        opened(tmp_path, *streams, eeg="b", markers="e")


def test_a_file_cut_short_gives_what_it_has_with_a_warning(tmp_path):
    path = known.write_xdf(tmp_path / "run.xdf", known.xdf_eeg(), known.xdf_markers()[:2])
    path.write_bytes(path.read_bytes()[:-100])
    recording = open_recording(path)
    assert recording.duration_s == 40
    assert "cut short" in recording.layout.warnings[0]


@pytest.mark.parametrize(("name", "marker_count"), [("gusbamp_p300", 40), ("gusbamp_switch", 71)])
def test_real_recordings_agree_with_pyxdf(shared_data, name, marker_count):
    path = shared_data / "xdf" / f"{name}.xdf"
    samples, stamps_s, markers = known.read_whole(open_recording(path))
    streams = {stream["info"]["name"][0]: stream for stream in pyxdf.load_xdf(path)[0]}
    eeg, sounds = streams["g.USBamp-1"], streams["UnityMarkerStream"]
    np.testing.assert_array_equal(samples, eeg["time_series"])
    np.testing.assert_allclose(stamps_s, eeg["time_stamps"] - eeg["time_stamps"][0], atol=1e-6)
    np.testing.assert_allclose(
        [m.time_s for m in markers], sounds["time_stamps"] - eeg["time_stamps"][0], atol=1e-6
    )
    assert len(markers) == marker_count


def test_a_clock_reset_is_one_jump_forward(shared_data):
    _, stamps_s, markers = known.read_whole(open_recording(shared_data / "xdf" / "clock_resets.xdf"))
    assert np.diff(stamps_s).min() > 0
    assert (np.diff(stamps_s) > 0.25).sum() == 1
    assert len(markers) > 170


def test_a_file_without_eeg_lists_its_streams(shared_data):
    with pytest.raises(InputError, match=r"no signal streams of type 'EEG'.*'ctrl'"):
        open_recording(shared_data / "xdf" / "empty_streams.xdf")


def test_a_cut_gives_whole_samples_or_says_there_are_none(shared_data, tmp_path):
    source, path = shared_data / "xdf" / "minimal.xdf", tmp_path / "cut.xdf"
    data, whole, counts = source.read_bytes(), pyxdf.load_xdf(source)[0][0]["time_series"], []
    for size in range(len(data), 0, -41):
        path.write_bytes(data[:size])
        try:
            samples = known.read_whole(open_recording(path))[0]
        except InputError:
            samples = whole[:0]
        np.testing.assert_array_equal(samples, whole[: len(samples)])
        counts.append(len(samples))
    assert counts == sorted(counts, reverse=True)
    assert set(counts) == {0, 5, 9}  # its chunks hold 1, 4 and 4 samples, and one sample has no rate
    path.write_bytes(data[:200])
    with pytest.raises(InputError, match=r"holds no samples\. It is cut short"):
        open_recording(path)


@settings(max_examples=100)
@given(st.randoms(use_true_random=False), st.binary(max_size=12), st.integers(0, 12))
def test_damage_gives_data_or_a_message(tmp_path_factory, random, noise, removed):
    stamps_s = 10 + np.arange(20) / 250
    path = known.write_xdf(
        tmp_path_factory.getbasetemp() / "foreign.xdf",
        known.xdf_stream("amp", "EEG", 250, stamps_s, stamps_s, ["Cz"]),
        known.xdf_stream("sounds", "Markers", 0, stamps_s[::5], ["1", "11", "1", "1"]),
    )
    data = path.read_bytes()
    start = random.randrange(len(data))
    path.write_bytes(data[:start] + noise + data[start + removed :])
    with suppress(InputError):
        samples, stamps_s, _ = known.read_whole(open_recording(path))
        assert len(samples) == len(stamps_s) <= 20
        assert np.isfinite(stamps_s).all()
