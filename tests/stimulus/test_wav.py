"""The paradigm as it comes out of the file. SciPy reads it, and the figures are the paper's."""

import csv
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from scipy.io import wavfile

from mmnbase.problems import InputError
from stimulus.paradigms.multifeature import MultiFeature
from stimulus.sequence import Event, Sequence
from stimulus.tone import Tone
from stimulus.wav import write_wav

RATE = 48_000
MS = RATE // 1000
TONE = Tone((500,), (0,), level_dbfs=-6, duration_ms=75, ramp_ms=5)


@pytest.fixture(scope="module")
def rendered(tmp_path_factory):
    """The onset (s) and the first 100 ms of each sound found in the samples, and the table's rows."""
    path = tmp_path_factory.mktemp("wav") / "paradigm.wav"
    table = write_wav(MultiFeature().sequence(), path, RATE)
    rate, samples = wavfile.read(path)
    path.unlink()
    assert (rate, samples.shape[1]) == (RATE, 2)
    sounding = np.flatnonzero(samples[:, 0] | samples[:, 1])
    # A ramp starts from zero, one sample before the first that sounds.
    starts = sounding[np.diff(sounding, prepend=-RATE) > 100 * MS] - 1
    sounds = np.array([samples[start : start + 100 * MS] for start in starts]) / 32768
    assert np.count_nonzero(sounds) == np.count_nonzero(samples)
    with table.open(encoding="utf-8", newline="") as file:
        return starts / RATE, sounds, list(csv.DictReader(file, delimiter="\t"))


@pytest.fixture(scope="module")
def sounds(rendered):
    """Each code's sound, having checked that the code always stands for the same samples."""
    by_code = {}
    for sound, row in zip(*rendered[1:], strict=True):
        assert np.array_equal(by_code.setdefault(int(row["code"]), sound), sound)
    return by_code


def partials(wave):
    """The frequencies (Hz) and levels (dB) of the peaks in the spectrum."""
    spectrum = np.abs(np.fft.rfft(wave[5 * MS : 70 * MS] * signal.windows.blackmanharris(65 * MS), RATE))
    peaks_hz, _ = signal.find_peaks(spectrum, height=spectrum.max() / 300)
    return peaks_hz, 20 * np.log10(spectrum[peaks_hz])


def assert_envelope(wave, standard, corners_ms, heights):
    """`wave` is the standard's steady 2 ms period, repeated, under straight lines between the corners."""
    carrier = np.resize(standard[10 * MS : 12 * MS], len(wave))
    envelope = np.interp(np.arange(len(wave)) / MS, corners_ms, heights)
    np.testing.assert_allclose(wave, carrier * envelope, atol=2 / 32768)


@pytest.mark.parametrize(
    ("code", "expected_hz", "gain_db"),
    [
        (1, [500, 1000, 1500], 0),
        (11, [550, 1100, 1650], 0),
        (12, [450, 900, 1350], 0),
        (21, [500, 1000, 1500], 10),
        (22, [500, 1000, 1500], -10),
        (41, [500, 1000, 1500], 0),
        (42, [500, 1000, 1500], 0),
    ],
)
def test_frequencies_and_levels(sounds, code, expected_hz, gain_db):
    reference_db = partials(sounds[1][:, 0])[1][0]
    for ear in sounds[code].T:
        peaks_hz, levels_db = partials(ear)
        assert list(peaks_hz) == expected_hz
        np.testing.assert_allclose(levels_db - reference_db - gain_db, [0, -3, -6], atol=0.02)


@pytest.mark.parametrize(
    ("code", "corners_ms", "heights"),
    [
        (1, [0, 5, 70, 75], [0, 1, 1, 0]),
        (31, [0, 5, 20, 25], [0, 1, 1, 0]),
        (51, [0, 5, 34, 35, 40, 41, 70, 75], [0, 1, 1, 0, 0, 1, 1, 0]),
    ],
)
def test_durations_ramps_and_gap(sounds, code, corners_ms, heights):
    assert_envelope(sounds[code][:, 0], sounds[1][:, 0], corners_ms, heights)


def test_only_the_location_deviants_differ_between_the_ears(sounds):
    for code, sound in sounds.items():
        expected_us = {41: 800, 42: -800}.get(code, 0)
        # The onsets give the delay to a sample, and the phase at 500 Hz more finely.
        left, right = np.argmax(sound != 0, axis=0)
        assert (right - left) / RATE * 1e6 == pytest.approx(expected_us, abs=21)
        left, right = np.fft.rfft(sound, RATE, axis=0)[500]
        assert np.angle(left / right) / (2 * np.pi * 500) * 1e6 == pytest.approx(expected_us, abs=1)
    np.testing.assert_array_equal(sounds[41][:, 0], sounds[1][:, 0])
    np.testing.assert_array_equal(sounds[41], sounds[42][:, ::-1])


def test_timing_and_order(rendered):
    onsets_s, _, rows = rendered
    assert list(rows[0]) == ["onset", "code", "trial_type"]
    np.testing.assert_allclose([float(row["onset"]) for row in rows], onsets_s, atol=1e-6)
    np.testing.assert_array_equal(np.diff(onsets_s), [0.5] * 614 + [30.5] + [0.5] * 614)
    for block in (rows[:615], rows[615:]):
        assert Counter((row["trial_type"], int(row["code"])) for row in block) == {
            ("standard", 1): 315,
            ("frequency", 11): 30,
            ("frequency", 12): 30,
            ("intensity", 21): 30,
            ("intensity", 22): 30,
            ("duration", 31): 60,
            ("location", 41): 30,
            ("location", 42): 30,
            ("gap", 51): 60,
        }
        deviants = [row["trial_type"] for row in block[15::2]]
        assert "standard" not in deviants
        assert all(len(set(deviants[start : start + 5])) == 5 for start in range(0, 300, 5))
        assert all(first != second for first, second in pairwise(deviants))


@given(
    st.lists(st.tuples(st.floats(50, 10_000), st.floats(-1e4, 1e4)), min_size=1, max_size=8),
    st.floats(0.1, 30),
    st.floats(-40, -0.001),
    st.sampled_from([0, 1, 5]),
)
def test_no_settings_make_a_sound_clip(partials, intensity_db, peak_dbfs, ramp_ms):
    hz, db = zip(*partials, strict=True)
    paradigm = MultiFeature(
        partials_hz=hz, partials_db=db, intensity_db=intensity_db, peak_dbfs=peak_dbfs, ramp_ms=ramp_ms
    )
    for tone in paradigm.tones().values():
        assert 0 < np.abs(tone.render(RATE)).max() <= 10 ** (peak_dbfs / 20) + 1e-12


def test_onsets_between_samples_do_not_drift(tmp_path):
    paradigm = MultiFeature(blocks=1, sounds_per_block=200, onset_interval_ms=100.01, lead_in_s=0)
    write_wav(paradigm.sequence(), tmp_path / "a.wav", 44_100)
    rate, samples = wavfile.read(tmp_path / "a.wav")
    sounding = np.flatnonzero(samples.any(axis=1))
    starts = sounding[np.diff(sounding, prepend=-rate) > rate / 50] - 1
    np.testing.assert_allclose(starts, np.arange(200) * 0.10001 * rate, atol=0.501)


@pytest.mark.parametrize(
    ("second_onset_s", "tone", "duration_s", "reason"),
    [
        (0.05, TONE, 1, "starts before"),
        (0.5, replace(TONE, level_dbfs=2), 1, "would clip"),
        (0.5, replace(TONE, partials_hz=(24_000,)), 1, "sample rate above"),
        (0.5, TONE, 30_000, "holds 373 minutes"),
    ],
)
def test_a_refused_sequence_leaves_the_earlier_file_alone(tmp_path, second_onset_s, tone, duration_s, reason):
    path = tmp_path / "a.wav"
    path.write_bytes(b"earlier")
    events = tuple(Event(onset_s, 1, "standard", 0, tone) for onset_s in (0, second_onset_s))
    with pytest.raises(InputError, match=reason):
        write_wav(Sequence(events, duration_s), path, RATE)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"earlier"]


@pytest.mark.parametrize(("name", "reason"), [("a.tsv", "must end in"), ("file/a.wav", "Cannot write")])
def test_a_bad_path_is_refused(tmp_path, name, reason):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=reason):
        write_wav(Sequence((), 1), tmp_path / name, RATE)
