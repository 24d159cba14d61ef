"""The denoised estimate and the stop that rests on it, on a head whose response is known."""

import numpy as np
import pytest
from scipy import signal

from realtime.denoising import denoiser
from realtime.engine import Engine
from realtime.intake.positions import scalp_position
from realtime.settings import EngineSettings
from realtime.signals import Channel, Chunk, Layout, Marker
from tests.known_signals import bump_uv

SITES = "Fp1 Fp2 F7 F3 Fz F4 F8 FCz C3 Cz C4 P7 P3 Pz P4 P8 O1 O2 M1 M2".split()  # noqa: SIM905
PLACES = np.array([scalp_position(site) for site in SITES])
AT = {site: column for column, site in enumerate(SITES)}


def falling_from(centre, reach):
    """A cone, where the estimator assumes a bell."""
    return np.clip(1 - np.hypot(*(PLACES - centre).T) / reach, 0, None)


def head(sounds=240, noise_uv=6, amplitude_uv=-4, seed=0, rate=128, blink_uv=0):
    """Samples and markers. A deviant comes at a random place in each three sounds."""
    rng = np.random.default_rng(seed)
    times_s = np.arange(round((sounds / 2 + 4) * rate)) / rate
    is_deviant = np.arange(sounds) % 3 == rng.integers(3, size=sounds // 3).repeat(3)
    onsets_s = 2 + np.arange(sounds) / 2
    wave_uv = np.zeros(len(times_s))
    for row in np.round(onsets_s[is_deviant] * rate).astype(int):
        wave_uv[row : row + rate // 2] += bump_uv(times_s[: rate // 2], amplitude_uv)
    spreads = [falling_from(centre, 3) for centre in ((0, -1), (1, 0), (-1, 0))] + [np.ones(len(SITES))]
    slow = signal.lfilter([1], [1, -np.exp(-20 / rate)], rng.standard_normal((len(times_s), 4)), axis=0)
    noise = slow / slow.std() @ spreads + 0.3 * rng.standard_normal((len(times_s), len(SITES)))
    blinks_s = rng.uniform(0, times_s[-1], sounds)
    blinks_uv = sum(bump_uv(times_s, blink_uv, at_s, 0.06) for at_s in blinks_s) if blink_uv else 0 * times_s
    samples = noise_uv * noise + np.outer(wave_uv, falling_from((0, 0.25), 1.6))
    samples += np.outer(blinks_uv, falling_from((0, 1.3), 1.5) ** 2)
    return samples, [
        Marker(at_s, "11" if one else "1") for at_s, one in zip(onsets_s, is_deviant, strict=True)
    ]


def result_of(samples, markers, rate=128, labels=SITES, stopping=None, **analysis):
    settings = EngineSettings(
        conditions={"standard": [1], "deviant": [11]},
        analysis={"skip_standards": 0} | analysis,
        stopping=stopping or {},
    )
    engine = Engine(Layout("head", rate, tuple(map(Channel, labels))), settings)
    engine.push(Chunk(samples, np.arange(len(samples)) / rate, tuple(markers)))
    engine.finish()
    return engine.result()


def deviant_of(*data, **options):
    return result_of(*data, **options).deviants["deviant"]


@pytest.fixture(scope="module")
def true_uv():
    return deviant_of(*head(noise_uv=0.01)).mean_amplitude_uv


@pytest.mark.parametrize(
    ("rate", "analysis"),
    [
        (128, {}),
        (160, {"reference": ["average"]}),
        (250, {"reference": ["Cz"], "channel": "M1"}),
        (1024, {"reference": ["M1", "M2"]}),
    ],
)
def test_with_little_noise_it_is_the_plain_average(rate, analysis):
    deviant = deviant_of(*head(90, noise_uv=0.02, rate=rate), rate=rate, **analysis)
    assert abs(deviant.mean_amplitude_uv) > 1
    np.testing.assert_allclose(deviant.denoised.difference_uv, deviant.difference_uv, atol=0.25)
    assert deviant.denoised.mean_amplitude_uv == pytest.approx(deviant.mean_amplitude_uv, rel=0.04)
    assert deviant.denoised.peak.latency_ms == pytest.approx(deviant.peaks["dw"].latency_ms, abs=8)


@pytest.mark.parametrize("analysis", [{"lookahead_ms": 0}, {"epoch_ms": (-200, 800)}])
def test_where_neighbouring_responses_are_the_noise_the_two_agree_within_the_plain_band(analysis):
    deviant = deviant_of(*head(90, noise_uv=0.02), **analysis)
    gaps_uv = abs(np.subtract(deviant.denoised.difference_uv, deviant.difference_uv))
    assert gaps_uv.max() < max(deviant.band_uv) + 0.25


def test_its_error_is_honest_and_smaller_than_the_plain_averages(true_uv):
    deviants = [deviant_of(*head(120, seed=seed)) for seed in range(24)]
    misses_uv = np.array([one.denoised.mean_amplitude_uv for one in deviants]) - true_uv
    plain_misses_uv = np.array([one.mean_amplitude_uv for one in deviants]) - true_uv
    assert np.sqrt(np.mean((misses_uv / [one.denoised.error_uv for one in deviants]) ** 2)) == pytest.approx(
        1, abs=0.3
    )
    assert np.mean(misses_uv**2) < np.mean(plain_misses_uv**2) / 1.5


@pytest.mark.parametrize("amplitude_uv", [-4, 5])
@pytest.mark.parametrize("recorded_against", [None, "Pz"])
def test_a_response_keeps_its_size_and_does_not_move_the_stop(true_uv, amplitude_uv, recorded_against):
    def result(**options):
        samples, markers = head(**options)
        samples = samples - (samples[:, [AT[recorded_against]]] if recorded_against else 0)
        return result_of(samples, markers, stopping={"max_deviants": 80})

    with_it, without = result(amplitude_uv=amplitude_uv), result(amplitude_uv=0)
    added_uv = np.subtract(
        *(one.deviants["deviant"].denoised.mean_amplitude_uv for one in (with_it, without))
    )
    expected_uv = result(amplitude_uv=amplitude_uv, noise_uv=0.01).deviants["deviant"].mean_amplitude_uv
    assert added_uv / expected_uv == pytest.approx(1, abs=0.1)
    assert with_it.stopping.could_stop_after_sounds == pytest.approx(
        without.stopping.could_stop_after_sounds, rel=0.1
    )
    assert with_it.stopping.goal_met
    assert with_it.deviants["deviant"].done_after < 80
    assert not with_it.deviants["deviant"].early_amplitude


def test_it_uses_the_trials_that_blinks_cost_the_plain_average(true_uv):
    deviant = deviant_of(*head(blink_uv=400))
    assert deviant.accepted < deviant.presented / 3
    assert deviant.denoised.trials == deviant.presented == 80
    assert deviant.denoised.interval_uv[0] < true_uv < deviant.denoised.interval_uv[1] < 0


def bridged(samples):
    samples[:, [AT["F3"], AT["F7"]]] = samples[:, [AT["F3"], AT["F7"]]].mean(axis=1, keepdims=True)


def dead(samples):
    samples[:, AT["Fz"]] = 0


def lost_halfway(samples):
    samples[len(samples) // 3 :, AT["Cz"]] = np.nan


@pytest.mark.parametrize("spoil", [bridged, dead, lost_halfway])
def test_a_failing_electrode_neither_shrinks_it_nor_costs_its_trials(true_uv, spoil):
    samples, markers = head(noise_uv=1)
    spoil(samples)
    denoised = deviant_of(samples, markers).denoised
    assert denoised.mean_amplitude_uv == pytest.approx(true_uv, rel=0.1)
    assert denoised.trials == 80


def test_bridged_electrodes_do_not_shrink_a_response_in_ordinary_noise(true_uv):
    def estimate_uv(amplitude_uv):
        samples, markers = head(120, amplitude_uv=amplitude_uv)
        pair = [AT["Fz"], AT["F7"]]
        samples[:, pair] = samples[:, pair].mean(axis=1, keepdims=True)
        return deviant_of(samples, markers).denoised.mean_amplitude_uv

    assert (estimate_uv(-4) - estimate_uv(0)) / true_uv == pytest.approx(1, abs=0.1)


def test_a_flat_analysis_channel_has_no_estimate_and_meets_no_goal():
    samples, markers = head(120)
    samples[:, AT["FCz"]] = 0
    result = result_of(samples, markers)
    assert result.deviants["deviant"].denoised is None
    assert not result.stopping.can_stop


@pytest.mark.parametrize("silent", [AT["FCz"], slice(None)])
def test_zeros_before_the_signal_begins_do_not_shrink_it(true_uv, silent):
    samples, markers = head(noise_uv=1)
    samples[: len(samples) // 3, silent] = 0
    denoised = deviant_of(samples, markers).denoised
    assert denoised.mean_amplitude_uv == pytest.approx(true_uv, rel=0.15)
    assert denoised.trials < 60


def test_at_the_limit_without_standards_it_is_they_that_are_missing():
    samples, markers = head(90)
    deviant = deviant_of(samples, [one for one in markers if one.text == "11"], stopping={"max_deviants": 30})
    assert "standards" in deviant.shortfall


def test_it_says_when_gaps_leave_it_nothing_to_learn_from():
    samples, markers = head(120)
    samples[::450] = np.nan
    result = result_of(samples, markers, stopping={"max_deviants": 40})
    assert "not_denoised" in [one.code for one in result.warning_details]
    assert result.deviants["deviant"].shortfall == "no denoised estimate"


def test_an_analysis_channel_that_is_all_but_flat_is_no_precise_zero():
    samples, markers = head(60)
    samples[:, AT["FCz"]] = np.random.default_rng(0).normal(0, 0.2, len(samples))
    alarms = [one.code for one in result_of(samples, markers).warning_details if one.severity == "alarm"]
    assert alarms == ["faint_channel"]


def test_trials_that_are_no_longer_held_still_count(monkeypatch):
    whole = deviant_of(*head()).denoised
    monkeypatch.setattr(denoiser, "MOST_TRIALS", 100)
    bounded = deviant_of(*head()).denoised
    assert bounded.trials == whole.trials
    assert bounded.mean_amplitude_uv == pytest.approx(whole.mean_amplitude_uv, abs=0.2 * whole.error_uv)
    assert bounded.error_uv == pytest.approx(whole.error_uv, rel=0.2)


@pytest.mark.parametrize(
    ("labels", "fix"), [(["FCz"], "more electrodes"), ([f"E{n}" for n in range(256)], "stream.labels")]
)
def test_it_says_where_it_can_gain_nothing(labels, fix):
    samples, markers = head(60)
    result = result_of(samples[:, [AT["FCz"]] * len(labels)], markers, labels=labels)
    [warning] = [one for one in result.warning_details if one.code == "little_to_denoise"]
    assert fix in warning.text
    assert result.deviants["deviant"].denoised.trials == 20


def test_each_goal_stops_where_it_says():
    data = head(360, noise_uv=6, amplitude_uv=-6)
    whole_uv = deviant_of(*data).sme_uv

    def at_stop(**stopping):
        sounds = result_of(*data, stopping=stopping).stopping.could_stop_after_sounds
        return deviant_of(data[0], data[1][:sounds], stopping=stopping)

    protocol, error, verdict = at_stop(), at_stop(goal="error", target_error_uv=0.9), at_stop(goal="verdict")
    assert protocol.presented < 100
    assert protocol.precision.target == pytest.approx(whole_uv, rel=0.2)
    assert protocol.denoised.error_uv <= protocol.precision.target
    assert error.denoised.error_uv == pytest.approx(0.88, abs=0.02)
    assert (verdict.verdict, verdict.presented) == ("present", max(20, verdict.decided_after))
    assert verdict.early_amplitude
    assert at_stop(target_snr=4).precision.measure == "snr"


def test_the_limit_is_no_success_until_more_sounds_meet_the_goal():
    samples, markers = head()
    short = result_of(samples, markers[:36], stopping={"max_deviants": 12})
    assert (short.stopping.can_stop, short.stopping.goal_met) == (True, False)
    assert short.deviants["deviant"].shortfall == "only 12 usable trials of the 20 needed"
    assert [one.code for one in short.warning_details if "limit of 12" in one.text] == ["limit_reached"]
    longer = result_of(samples, markers, stopping={"max_deviants": 12})
    assert (longer.stopping.goal_met, longer.deviants["deviant"].done_reason) == (True, "limit")
    assert not longer.warnings


def test_the_advice_for_a_noisy_analysis_channel_works():
    samples, markers = head(120, noise_uv=5)
    samples[:, AT["FCz"]] += np.random.default_rng(0).normal(0, 150, len(samples))
    result = result_of(samples, markers, skip_standards=1, block_gap_s=3)
    assert result.conditions["standard"].accepted == 0
    alarms = {one.code: one.text for one in result.warning_details if one.severity == "alarm"}
    assert alarms.keys() == {"electrode_noisy", "most_rejected"}
    advice = alarms["most_rejected"]
    assert "exclude" not in advice
    followed = result_of(samples, markers, channel=advice.split('"')[1])
    assert followed.deviants["deviant"].accepted > 35


def test_undecided_beside_an_interval_without_zero_is_explained():
    samples, markers = head(120, noise_uv=0.5, amplitude_uv=0)
    assert deviant_of(samples, markers, stopping={"allow_absent": False}).explanation is None
    for marker in markers:
        if marker.text == "11":  # a plateau at one site is no MMN
            samples[round(128 * (marker.time_s + 0.02)) :][:50, AT["P7"]] -= 5
    deviant = deviant_of(
        samples, markers, channels=["P7"], stopping={"allow_absent": False, "error_rate": 1e-12}
    )
    assert deviant.verdict == "undecided"
    assert deviant.denoised.interval_uv[1] < 0
    assert "leaves out zero" in deviant.explanation


@pytest.mark.parametrize("amplitude_uv", [-4, 4])
def test_where_either_sign_will_do_the_peaks_follow_the_response(amplitude_uv):
    deviant = deviant_of(*head(60, noise_uv=0.5, amplitude_uv=amplitude_uv), polarity="either")
    for peak_uv in (
        deviant.peaks["dw"].amplitude_uv,
        deviant.denoised.peak.amplitude_uv,
        deviant.history.amplitude_uv["dw"][-1],
    ):
        assert peak_uv == pytest.approx(amplitude_uv, rel=0.2)
    assert deviant.area_latency_ms == pytest.approx(160, abs=10)
