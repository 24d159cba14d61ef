"""Files as labs save them, written by MNE, edfio and SciPy and then altered, give the known recording."""

import re

import edfio
import mne
import numpy as np
import pytest
from scipy.io import loadmat, savemat

import mmnlive
from mmnbase.problems import InputError
from realtime.files import open_recording
from realtime.settings import StreamSettings
from realtime.signals import marker_code
from tests import known_recording as known

EEG_UV = known.samples_uv()
SOUNDS = list(zip(known.ROWS.tolist(), known.CODES.tolist(), strict=True))


def read(path, **stream):
    """The samples, each sound's row and code, the pause before each row that has one, and the warnings."""
    recording = open_recording(path, StreamSettings(**stream))
    samples, stamps_s, markers = known.read_whole(recording)
    sounds = [marker for marker in markers if marker_code(marker.text) in ("1", "11")]
    codes = [int(marker_code(marker.text)) for marker in sounds]
    gaps_s = np.diff(stamps_s) - 1 / known.RATE_HZ
    pauses = {int(row) + 1: round(gaps_s[row], 3) for row in np.flatnonzero(gaps_s > 1e-6)}
    placed = list(zip(known.marker_rows(stamps_s, sounds), codes, strict=True))
    return samples, placed, pauses, " ".join(recording.layout.warnings)


def alter(path, pattern, new):
    data, count = re.subn(pattern, new, path.read_bytes())
    assert count
    path.write_bytes(data)


def cut(path, byte_count):
    path.write_bytes(path.read_bytes()[:-byte_count])


def write_edf(path, values, unit):
    signals = [
        edfio.EdfSignal(column, known.RATE_HZ, label=label, physical_dimension=unit)
        for label, column in zip(known.LABELS, values.T, strict=True)
    ]
    edfio.Edf(signals).write(path)
    return path


def write_set(path, stated, **fields):
    known.write(path)
    saved = {key: value for key, value in loadmat(path).items() if not key.startswith("__")}
    savemat(path, saved | {"data": stated} | fields, appendmat=False)
    EEG_UV.astype("<f4").tofile(path.with_suffix(".fdt"))
    return path


@pytest.fixture
def header(tmp_path):
    return known.write(tmp_path / "sub-01_eeg.vhdr")


@pytest.mark.parametrize(
    ("unit", "uv"), [("UV", 1), ("nV", 1e-3), ("mv", 1e3), ("", 1), ("", 1e3), ("", 1e6)]
)
def test_an_edf_unit_is_read_or_inferred(tmp_path, unit, uv):
    samples, _, _, warnings = read(write_edf(tmp_path / "a.edf", 100 * EEG_UV / uv, unit))
    np.testing.assert_allclose(samples, 100 * EEG_UV, atol=0.05)
    assert ("stream.unit" in warnings) == (not unit)


@pytest.mark.parametrize(
    ("stated", "true_uv", "configured"),
    [
        ("mV", 1, "uV"),
        ("mV", 1, "nV"),
        ("mV", 1e3, "mV"),
        ("mV", 1e3, "uV"),
        ("uV", 1e3, "mV"),
        ("", 1, 1e-6),
    ],
)
def test_stream_unit_gives_the_true_amplitude(tmp_path, stated, true_uv, configured):
    samples = read(write_edf(tmp_path / "a.edf", 100 * EEG_UV / true_uv, stated), unit=configured)[0]
    np.testing.assert_allclose(samples * StreamSettings(unit=configured).uv_per_unit, 100 * EEG_UV, atol=0.05)


def test_a_paused_edf_with_a_latin_1_annotation_keeps_its_times(tmp_path):
    raw = known.make_raw()
    raw.annotations.append(1, 0, "geXffnet")
    mne.export.export_raw(path := tmp_path / "a.edf", raw, verbose="error")
    alter(path, rb"geXff", b"ge\xf6ff")
    alter(path, rb"EDF\+C", b"EDF+D")
    alter(path, rb"\+([23]\d)(?=[.\d]*[\x14\x15])", lambda match: b"+%d" % (int(match[1]) + 7))
    assert read(path)[1:] == (SOUNDS, {20 * known.RATE_HZ: 7}, "")
    assert known.read_whole(open_recording(path))[2][0].text == "geöffnet"


def test_a_biosemi_file_has_no_reference_and_pauses_at_a_new_epoch(tmp_path):
    status = known.trigger(3)
    status[:256] += 1 << 16
    status[5000:5010] += 1 << 16
    signals = [
        edfio.BdfSignal(EEG_UV[:, 0], 256, label="Fz", physical_dimension="uV"),
        edfio.BdfSignal(status, 256, label="Status", physical_range=(-(2**23), 2**23 - 1)),
    ]
    edfio.Bdf(signals).write(path := tmp_path / "a.bdf")
    samples, _, pauses, warnings = read(path)
    np.testing.assert_array_equal(samples[:, 1], status)
    assert pauses == {5000: 1}
    assert "analysis.reference" in warnings


def test_brainvision_markers_of_any_type_and_dated_segments(header):
    markers = header.with_suffix(".vmrk")
    alter(markers, rb"Stimulus,S +", b"Event,")
    added = "Mk90=New Segment,,1,1,0,20200101120000000000\nMk91=New Segment,,2561,1,0,20200101120017000000\n"
    markers.write_bytes(markers.read_bytes() + f"{added}Mk92=Response,R  1,9,1,0\n".encode())
    alter(header, rb"(Ch\d=\w+,)", rb"\1FCz")
    assert read(header)[1:] == (SOUNDS, {2560: 7}, "")
    assert open_recording(header).layout.recorded_reference == "FCz"


def test_companions_of_the_headers_own_name_win(header, tmp_path):
    alter(header, rb"=sub-01_eeg", b"=other")
    for name in ("other.eeg", "other.vmrk", "other.fdt"):
        (tmp_path / name).write_bytes(bytes(1200))
    for path in (header, write_set(tmp_path / "a.set", "other.fdt")):
        samples, sounds, _, warnings = read(path)
        np.testing.assert_allclose(samples, EEG_UV, atol=1e-4)
        assert (sounds, "renamed" in warnings) == (SOUNDS, True)
    (tmp_path / "a.fdt").replace(tmp_path / "other.fdt")
    assert "same person" in read(tmp_path / "a.set")[3]


@pytest.mark.parametrize("suffix", [".eeg", ".fdt", ".edf", ".fif"])
def test_a_file_cut_short_gives_what_is_whole(tmp_path, suffix):
    path = tmp_path / f"a_raw{suffix}"
    if suffix == ".fdt":
        write_set(path.with_suffix(".set"), path.name)
    else:
        known.write(path.with_suffix(".vhdr") if suffix == ".eeg" else path)
    cut(path, 5001)
    samples, _, _, warnings = read(path)
    assert 35 * 256 < len(samples) < known.ROW_COUNT
    np.testing.assert_allclose(samples[:, :3], EEG_UV[: len(samples)], atol=1e-3)
    assert "cut short" in warnings


@pytest.mark.parametrize(("lost", "shape"), [(1200, (9940, 3)), (48_000, (10240, 1))])
def test_a_vectorized_file_cut_short_stays_in_step(header, lost, shape):
    data = header.with_suffix(".eeg")
    data.write_bytes(np.fromfile(data, "<f4").reshape(-1, 3).T.tobytes()[:-lost])
    alter(header, rb"=MULTIPLEXED", b"=VECTORIZED\nDataPoints=10240")
    samples, _, _, warnings = read(header)
    np.testing.assert_allclose(samples, EEG_UV[: shape[0], : shape[1]], atol=1e-4)
    assert "cut short" in warnings


def test_a_marker_file_cut_in_a_line_keeps_the_markers_before(header):
    cut(header.with_suffix(".vmrk"), 8)
    _, sounds, _, warnings = read(header)
    assert (sounds, "cut short" in warnings) == (SOUNDS[:-1], True)


def test_a_skip_is_left_out_and_a_boundary_is_a_pause():
    raw = known.make_raw()
    raw.annotations.append([1, 1000.5 / 256], [2, 3], ["BAD_ACQ_SKIP", "boundary"])
    samples, _, pauses, _ = read(raw)
    np.testing.assert_allclose(samples, np.delete(EEG_UV, slice(256, 768), axis=0))
    assert pauses == {256: 2, 1001 - 512: 3}


@pytest.mark.parametrize("cells", ["n/a\t{code}", "{code}\t{number}", "tone/{code}\t{code}"])
def test_bids_events_replace_the_triggers(tmp_path, cells):
    path = known.write(tmp_path / "sub-01_eeg.fif")
    rows = [f"{(row + 20) / 256}\tn/a\t" + cells.format(code=code, number=12 - code) for row, code in SOUNDS]
    table = ["onset\tduration\ttrial_type\tvalue", "2\t0\tresponse\t1", *rows]
    (tmp_path / "sub-01_events.tsv").write_text("\n".join(table))
    assert read(path)[1] == [(row + 20, code) for row, code in SOUNDS]
    deviant = mmnlive.analyze(path, known.CONFIG).to_dict()["conditions"]["deviant"]
    assert deviant["accepted"] == 16
    assert abs(deviant["mean_amplitude_uv"]) < 0.6  # the triggers would give about −1.6


def test_an_absurd_header_is_refused(header, tmp_path):
    alter(header, rb"NumberOfChannels=3", b"NumberOfChannels=100000000")
    edf = known.write(tmp_path / "a.edf")
    edf.write_bytes(edf.read_bytes()[:252] + b"9999" + bytes(800))
    for path in (header, edf, write_set(tmp_path / "a.set", "a.fdt", nbchan=1e8)):
        with pytest.raises(InputError, match="channels, and the limit"):
            open_recording(path)
