from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.signal import lfilter

import mmnlive
from benchmarks.stopping.outcomes import Job, decide
from realtime.engine import Engine
from realtime.intake.positions import scalp_position
from realtime.measures.scorer import N_TEMPLATES, Guards
from realtime.measures.spectra import Tuning
from realtime.settings import EngineSettings
from realtime.signals import Channel, Chunk, Kind, Layout, Marker

RATE = 128
GAINS = {
    "Fp1": 0.5,
    "F3": 0.8,
    "Fz": 1,
    "F4": 0.8,
    "C3": 0.6,
    "Cz": 0.8,
    "C4": 0.6,
    "Pz": 0.3,
    "Oz": 0,
    "M1": -0.2,
}
LABELS = list(GAINS)
EVERY_FIFTH = [1, 1, 1, 1, 11] * 50


def head(peak_uv=-6.0, latency_s=0.16, codes=EVERY_FIFTH, interval_s=0.5, noise_uv=2.0, seed=0):
    """Samples, stamps and markers. The response is a half sine, which the detector has no template of."""
    rng = np.random.default_rng(seed)
    onsets_s = 3 + interval_s * np.arange(len(codes))
    times_s = np.arange(round((onsets_s[-1] + 3) * RATE)) / RATE
    noise = rng.standard_normal((len(times_s), len(GAINS))) + rng.standard_normal((len(times_s), 1))
    phases = (times_s[:, None] - onsets_s[np.equal(codes, 11)] - latency_s) / 0.12
    wave_uv = peak_uv * np.where(abs(phases) < 0.5, np.cos(np.pi * phases), 0).sum(axis=1)
    samples = noise_uv * lfilter([1], [1, -0.8], noise, axis=0) + np.outer(wave_uv, list(GAINS.values()))
    return samples, times_s, tuple(map(Marker, onsets_s, map(str, codes)))


def finished(samples, stamps_s, markers, labels=LABELS, stopping=None, **analysis):
    channels = tuple(Channel(label, Kind.EOG if label == "EOG" else Kind.EEG) for label in labels)
    settings = EngineSettings(
        conditions={"standard": [1], "deviant": [11]},
        analysis={"skip_standards": 0} | analysis,
        stopping=stopping or {},
    )
    engine = Engine(Layout("head", RATE, channels), settings)
    engine.push(Chunk(samples, stamps_s, markers))
    engine.finish()
    return engine


def finding(*data, **options):
    return finished(*data, **options).findings["deviant"]


def test_a_response_is_present_and_none_is_absent():
    found = finding(*head())
    assert found.verdict == "present"
    assert found.decided_after <= 15
    assert finding(*head(0, noise_uv=0.7)).verdict == "absent"


def test_the_last_deviant_of_a_recording_counts_wherever_it_falls():
    codes = [1, 1, 11] * 60
    samples, stamps_s, markers = head(codes=codes)
    runs = [finished(samples, stamps_s, markers[:count]) for count in range(159, 180, 3)]
    evidence = [run.result().to_dict()["conditions"]["deviant"]["evidence"]["present"] for run in runs]
    assert len(set(evidence)) == len(runs)


def test_too_much_noise_leaves_it_undecided():
    assert finding(*head(-2, noise_uv=30)).verdict == "undecided"


def test_a_verdict_stands_when_the_response_turns_round():
    samples, stamps_s, markers = head()
    samples[40 * RATE :] *= -1
    found = finding(samples, stamps_s, markers)
    assert (found.verdict, found.decided_after) == ("present", finding(*head()).decided_after)
    assert found.present < 1


@pytest.mark.parametrize("reference", [["Cz"], ["Fz"], ["M1"], LABELS])
def test_any_reference_of_the_amplifier(reference):
    samples, *rest = head(-10)
    samples -= samples[:, [LABELS.index(label) for label in reference]].mean(axis=1, keepdims=True)
    assert finding(samples, *rest, channel="F3").verdict == "present"


@pytest.mark.parametrize("count", [1, 2, 256])
def test_any_number_of_channels_with_unknown_labels(count):
    samples, *rest = head()
    others = np.random.default_rng(1).normal(0, 5, (len(samples), count - 1))
    labels = [f"E{number}" for number in range(count)]
    samples = np.hstack([samples[:, 2:3], others])
    assert finding(samples, *rest, labels=labels, channel="E0").verdict == "present"
    assert finding(samples, *rest, labels=labels).verdict == "undecided"  # until a channel is named


@pytest.mark.parametrize("scale", [0, 300, np.nan])
def test_a_flat_loose_or_missing_electrode(scale):
    samples, *rest = head()
    samples[:, LABELS.index("F3")] = scale * np.random.default_rng(1).standard_normal(len(samples))
    assert finding(samples, *rest).verdict == "present"


def test_no_signal_gives_no_evidence():
    samples, *rest = head()
    found = finding(0 * samples, *rest)
    assert (found.verdict, found.absent) == ("undecided", 1)


@pytest.mark.parametrize("eye", ["EOG", "Fp1"])
def test_blinks_in_every_trial_are_cancelled(eye):
    samples, stamps_s, markers = head()
    blinks_s = np.random.default_rng(1).uniform(0, stamps_s[-1], 250)
    blink_uv = 200 * np.exp(-0.5 * ((stamps_s[:, None] - blinks_s) / 0.06) ** 2).sum(axis=1)
    samples += np.outer(blink_uv, [1, 0.4, 0.35, 0.4, 0.2, 0.15, 0.2, 0.1, 0.02, 0])
    pair = finding(samples[:, [0, 2]], stamps_s, markers, labels=[eye, "Fz"])
    alone = finding(samples[:, [2]], stamps_s, markers, labels=["Fz"])
    assert pair.verdict == "present"
    assert pair.present > 100 * alone.present


def test_a_positive_or_late_response_needs_its_setting():
    assert finding(*head(6)).verdict != "present"
    assert finding(*head(6), polarity="positive").verdict == "present"
    assert finding(*head(latency_s=0.4), window_ms=(300, 450), epoch_ms=(-100, 500)).verdict == "present"


@pytest.mark.parametrize(("peak_uv", "latency_s"), [(15, 0.29), (5, 0.04)])
def test_a_large_p3a_or_p1_is_no_mismatch_response(peak_uv, latency_s):
    found = finding(*head(peak_uv, latency_s))
    assert (found.verdict, found.sign) == ("undecided", None)


@pytest.mark.parametrize("latency_s", [0.12, 0.16, 0.21])
@pytest.mark.parametrize(
    ("peak_uv", "sign", "other"), [(5, "positive", "negative"), (-5, "negative", "positive")]
)
def test_a_response_is_named_by_its_sign_whatever_is_sought(peak_uv, sign, other, latency_s):
    recording = head(peak_uv, latency_s)
    for polarity, verdict in ((sign, "present"), ("either", "present"), (other, "undecided")):
        engine = finished(*recording, polarity=polarity)
        deviant = engine.result().to_dict()["conditions"]["deviant"]
        assert (deviant["verdict"], deviant["sign"]) == (verdict, sign)
        advice = [one for one in engine.warnings() if one.code == "other_sign"]
        assert [f'polarity = "{sign}"' in one for one in advice] == [True] * (polarity == other)


def test_a_response_of_the_other_sign_that_fades_is_never_absent():
    codes = [1, 1, 11] * 150
    samples, *rest = head(0, codes=codes, noise_uv=0.7)
    samples[: 20 * RATE] = head(3, codes=codes, noise_uv=0.7)[0][: 20 * RATE]
    found = finding(samples, *rest)
    assert found.absent >= found.threshold
    assert (found.verdict, found.sign) == ("undecided", "positive")


@pytest.mark.parametrize(
    ("codes", "interval_s"),
    [([1, 11] * 60, 0.5), (([1] * 19 + [11]) * 20, 0.3), ([11, 11, 1, 1, 1, 1] * 20, 1.1)],
)
def test_other_sequences(codes, interval_s):
    assert finding(*head(-8, codes=codes, interval_s=interval_s)).verdict == "present"


@pytest.mark.parametrize("scenario", ["five-nothing", "five-blinks", "five-p3a"])
def test_false_alarms_on_real_background(shared_data, scenario):
    """A quick version of the benchmark. At a true rate of 5%, 11 or more of 100 has a chance of 1%."""
    runs = [decide(Job(shared_data, scenario, half, seed, Tuning())) for half in (0, 1) for seed in range(10)]
    verdicts = [one.verdict for run in runs for one in run.findings]
    assert len(verdicts) == 100
    assert verdicts.count("present") <= 10


@pytest.mark.parametrize("level_uv", [0, 100])
def test_an_amplifier_that_goes_flat_rules_nothing_out(level_uv):
    samples, *rest = head()
    samples[12 * RATE :] = level_uv
    assert finding(samples, *rest).verdict == "undecided"


def test_an_amplifier_that_starts_flat():
    samples, *rest = head()
    samples[: 16 * RATE] = 0
    assert finding(samples, *rest).verdict == "present"


@pytest.mark.parametrize(("peak_uv", "is_present"), [(0, False), (-6, True)])
def test_a_heartbeat_locked_to_the_deviants_is_cancelled(peak_uv, is_present):
    samples, stamps_s, markers = head(peak_uv, codes=([1] * 9 + [11]) * 80)
    after_s = (stamps_s - markers[1].time_s + 0.5) % 1 - 0.5
    r_uv, t_uv = (np.exp(-0.5 * ((after_s - at_s) / s) ** 2) for at_s, s in ((-0.1, 0.011), (0.17, 0.05)))
    rightward = np.array([scalp_position(label)[0] for label in LABELS])
    engine = finished(samples - np.outer(25 * r_uv + 7 * t_uv, 0.7 + rightward), stamps_s, markers)
    assert (engine.findings["deviant"].verdict == "present") == is_present
    assert "locked_wave" in [one.code for one in engine.warnings()]


def test_a_large_response_to_every_second_sound_is_no_heartbeat():
    engine = finished(*head(-40, codes=[1, 11] * 120, noise_uv=0.5))
    assert engine.findings["deviant"].present > 1e12
    assert "locked_wave" not in [one.code for one in engine.warnings()]


def test_guards_fit_as_scipy_does_when_the_noise_changes():
    rng = np.random.default_rng(0)
    waves, templates = rng.standard_normal((6, 16)), rng.standard_normal((2, N_TEMPLATES, 16))
    waves = np.vstack([waves, -waves[:2]])
    guards = Guards(waves.view(complex))
    for roots in np.exp(rng.normal(0, 0.1, (5, 2, 1, 8)).cumsum(axis=0)):
        for view, fits in enumerate(guards.fit(templates, roots)):
            columns = (waves * roots[view].repeat(2)).T
            assert np.allclose(fits, [columns @ nnls(columns, one)[0] for one in templates[view]])


def test_bridged_electrodes():
    samples, *rest = head()
    assert finding(samples[:, [2] * len(LABELS)], *rest).verdict == "present"
    samples[:, LABELS.index("Fz")] = samples[:, LABELS.index("M1")]
    assert finding(samples, *rest, reference=["M1"]).verdict == "present"


@pytest.mark.parametrize("error_rate", [0.05, 0.01])
def test_other_sites_rule_a_response_out_when_the_analysis_channel_is_flat(error_rate):
    samples, *rest = head(0, noise_uv=0.7)
    samples[:, LABELS.index("Fz")] = 0
    assert finding(samples, *rest, stopping={"error_rate": error_rate}).verdict == "absent"


@pytest.mark.parametrize(
    ("peak_uv", "latency_s", "polarity", "window_ms"),
    [(-8, 0.17, "positive", (250, 400)), (8, 0.28, "negative", (340, 440))],
)
def test_the_opposite_wave_before_a_late_window_is_no_response(peak_uv, latency_s, polarity, window_ms):
    recording = head(peak_uv, latency_s)
    assert (
        finding(*recording, polarity=polarity, window_ms=window_ms, epoch_ms=(-100, 600)).verdict != "present"
    )


def test_mastoids_as_the_only_known_sites():
    samples, *rest = head()
    found = finding(samples[:, [2, 8, 9]], *rest, labels=["E1", "M1", "M2"], channel="E1")
    assert found.verdict == "present"


def test_an_early_sign_that_the_muse_runs_do_not_bear_out_says_so(shared_data):
    runs = sorted((shared_data / "oddball-muse").glob("run*.csv"))[:4]
    result = mmnlive.analyze(runs, Path(__file__).parents[3] / "examples" / "muse-oddball.toml")
    assert result.deviants["deviant"].mean_amplitude_uv < 0
    [warning] = [one.text for one in result.warning_details if one.code == "other_sign"]
    assert "have not borne it out" in warning
