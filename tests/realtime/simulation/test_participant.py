"""The simulated EEG, measured with MNE and SciPy."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from mmnbase.problems import InputError
from realtime.signals import Kind
from realtime.simulation import ParticipantSettings, simulate
from realtime.simulation.participant import Participant
from stimulus.paradigms.multifeature import MultiFeature

NOISELESS = {"background_uv": 0, "alpha_uv": 0, "mains_uv": 0, "blinks_per_minute": 0}
CODES = {"frequency": [11, 12], "intensity": [21, 22], "duration": [31], "location": [41, 42], "gap": [51]}

pytestmark = pytest.mark.usefixtures("quiet_mne")


@pytest.fixture(scope="module")
def quiet_mne():
    with mne.use_log_level("warning"):
        yield


def record(paradigm, **settings):
    """An MNE Raw that holds µV, and its events."""
    recording = simulate(paradigm.sequence(), ParticipantSettings(**settings))
    layout, chunks = recording.layout, list(recording.chunks())
    info = mne.create_info(layout.labels, layout.sample_rate, [str(each.kind) for each in layout.channels])
    markers = [marker for chunk in chunks for marker in chunk.markers]
    events = np.array([[round(time_s * layout.sample_rate), 0, int(text)] for time_s, text in markers])
    return mne.io.RawArray(np.concatenate([chunk.samples for chunk in chunks]).T, info), events


def epoch(raw, events, **options):
    return mne.Epochs(raw, events, tmin=-0.1, tmax=0.38, preload=True, **options)


def trials(epochs, codes, label):
    return epochs.get_data(label)[np.isin(epochs.events[:, 2], codes), 0]


def difference(epochs, name, label):
    return trials(epochs, CODES[name], label).mean(0) - trials(epochs, [1], label).mean(0)


@pytest.fixture(scope="module")
def ongoing():
    return record(MultiFeature(blocks=1, sounds_per_block=240), blinks_per_minute=0)[0]


@pytest.fixture(scope="module")
def responses():
    return epoch(*record(MultiFeature(blocks=1), sample_rate=256, **NOISELESS))


def spectrum(raw, label):
    return signal.welch(raw.get_data(label)[0], raw.info["sfreq"], nperseg=4096)


def test_the_recording_has_the_papers_montage_and_every_marker():
    sequence = MultiFeature(sounds_per_block=20, pause_s=4).sequence()
    recording = simulate(sequence)
    layout, chunks = recording.layout, list(recording.chunks())
    eeg = {channel.label for channel in layout.channels if channel.kind is Kind.EEG}
    assert (layout.simulated, layout.sample_rate, len(eeg), len(layout.labels)) == (True, 1024, 29, 31)
    assert (
        {"FCz", "M1", "M2"}
        <= eeg
        <= set(mne.channels.make_standard_montage("easycap-M1").ch_names) | {"M1", "M2"}
    )
    stamps_s = np.concatenate([chunk.stamps_s for chunk in chunks])
    np.testing.assert_array_equal(stamps_s, np.arange(recording.duration_s * 1024) / 1024)
    markers = [marker for chunk in chunks for marker in chunk.markers]
    assert markers == [(event.onset_s, str(event.code)) for event in sequence.events]
    np.testing.assert_array_equal(next(recording.chunks()).samples, chunks[0].samples)
    assert not np.allclose(next(simulate(sequence, seed=1).chunks()).samples, chunks[0].samples)


def test_the_background_falls_as_one_over_f(ongoing):
    hz, power = spectrum(ongoing, "Fz")
    fitted = ((hz >= 1) & (hz <= 6)) | ((hz >= 15) & (hz <= 40))
    assert np.polyfit(np.log(hz[fitted]), np.log(power[fitted]), 1)[0] == pytest.approx(-1, abs=0.1)


def test_the_background_has_a_real_size_and_is_shared_by_neighbours(ongoing):
    filtered = ongoing.copy().filter(0.5, 40)
    assert 10 <= filtered.get_data("FCz").std() <= 12
    assert filtered.get_data("eeg").std(axis=1).max() <= 20
    near, far = np.corrcoef(filtered.get_data(["F7", "FT7", "TP8"]))[0, 1:]
    assert 0.7 < near < 0.95
    assert far < near - 0.25


def test_alpha_is_strongest_at_the_back_and_mains_is_there(ongoing):
    (hz, back), (_, front) = spectrum(ongoing, "POz"), spectrum(ongoing, "Fz")
    assert hz[hz > 4][back[hz > 4].argmax()] == pytest.approx(10, abs=0.75)
    alpha = (hz >= 9) & (hz <= 11)
    assert back[alpha].sum() > 4 * front[alpha].sum()
    mains = np.exp(2j * np.pi * 50 * ongoing.times)
    assert 2 * abs(np.mean(ongoing.get_data("FCz") * mains)) == pytest.approx(3, abs=0.3)


def test_blinks_spoil_about_one_trial_in_eight_and_reverse_below_the_eye():
    raw, events = record(MultiFeature(), sample_rate=128)
    epochs = epoch(raw.filter(0.5, 40, picks="all"), events)
    assert 0.08 < np.mean(np.abs(epochs.get_data("eeg")).max(axis=(1, 2)) > 80) < 0.17
    above, middle, below = raw.get_data(["Fp1", "Cz", "VEOG"])[:, raw.get_data("Fp1")[0] > 100].mean(axis=1)
    assert below < -50
    assert 0 < middle < above / 5


def test_every_sound_evokes_p1_n1_p2(responses):
    wave = trials(responses, [1], "FCz").mean(0)
    peaks, _ = signal.find_peaks(np.abs(wave), height=0.5)
    assert list(np.sign(wave[peaks])) == [1, -1, 1]
    np.testing.assert_allclose(responses.times[peaks], [0.055, 0.1, 0.18], atol=0.015)


@pytest.mark.parametrize("name", ["frequency", "duration", "location", "gap"])
def test_the_mmn_has_its_size_and_latency_and_reverses_at_the_mastoids(responses, name):
    settings, wave = ParticipantSettings(), difference(responses, name, "FCz")
    peak = wave.argmin()
    assert wave[peak] == pytest.approx(getattr(settings.mmn_uv, name), rel=0.2)
    assert responses.times[peak] * 1000 == pytest.approx(getattr(settings.mmn_latency_ms, name), abs=8)
    for mastoid in ("M1", "M2"):
        assert 0.2 < difference(responses, name, mastoid)[peak] / -wave[peak] < 0.6


def test_the_intensity_deviant_has_no_mmn(responses):
    assert np.abs(difference(responses, "intensity", "FCz")).max() < 0.3


def test_the_mmn_varies_from_trial_to_trial_and_is_no_gaussian():
    epochs = epoch(*record(MultiFeature(blocks=1), sample_rate=256, p1_uv=0, n1_uv=0, p2_uv=0, **NOISELESS))
    waves = trials(epochs, [31], "FCz")
    assert waves.min(axis=1).std() == pytest.approx(0.3 * 4, rel=0.3)
    assert epochs.times[waves.argmin(axis=1)].std() == pytest.approx(0.010, rel=0.3)
    weights = np.abs(waves[0]) / np.abs(waves[0]).sum()
    offsets_s = epochs.times - weights @ epochs.times
    assert weights @ offsets_s**3 / (weights @ offsets_s**2) ** 1.5 > 0.4  # skewness


@given(st.lists(st.integers(0, 400), min_size=1, max_size=12))
def test_the_eeg_does_not_depend_on_the_steps(steps):
    settings = ParticipantSettings(sample_rate=128, blinks_per_minute=40)
    events = list(MultiFeature(blocks=1, sounds_per_block=80, opening_standards=0).sequence().events)
    at_once, stepped = Participant(settings), Participant(settings)
    for event in events:
        at_once.hear(event)
    whole, parts = at_once.advance(sum(steps)), []
    for step in steps:
        while events[0].onset_s < stepped.time_s + step / 128:
            stepped.hear(events.pop(0))
        parts.append(stepped.advance(step))
    np.testing.assert_allclose(np.concatenate([part.samples for part in parts]), whole.samples, atol=1e-4)
    assert tuple(marker for part in parts for marker in part.markers) == whole.markers


def test_a_sound_in_the_past_and_a_negative_seed_are_refused():
    participant = Participant(ParticipantSettings())
    participant.advance(2048)
    with pytest.raises(ValueError, match="in the past"):
        participant.hear(MultiFeature().sequence().events[0])
    with pytest.raises(InputError, match="seed"):
        simulate(MultiFeature().sequence(), seed=-1)
