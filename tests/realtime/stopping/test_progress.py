"""The done rule and the forecast: first on given verdicts and trials, then through the whole engine."""

import mne
import numpy as np
import pytest

import mmnlive
from realtime.dsp.wavelets import STREAMED
from realtime.engine import Engine
from realtime.epochs.trial import Epoch, Fault, Grid, Trial
from realtime.intake.montage import choose_montage
from realtime.intake.sounds import Onset
from realtime.measures.tally import Tally
from realtime.settings import EngineSettings, StoppingSettings
from realtime.signals import Channel, Chunk, Layout
from realtime.stopping.detector import Finding, Verdict
from realtime.stopping.goals import FEWEST_TRIALS, Measures, Precision, SnrGoal
from realtime.stopping.progress import Pace, Progress
from tests.known_signals import LABELS, bump_uv, oddball

UNDECIDED = Finding(20)
PRESENT = Finding(20, present=25, verdict=Verdict.PRESENT)
ABSENT = Finding(20, absent=25, verdict=Verdict.ABSENT)


class Booth:
    """Two sounds a second, each deviant after a standard, with the verdicts that the test dictates."""

    def __init__(self, deviants=("a",), noise_uv=1, **stopping):
        conditions = {name: [code] for code, name in enumerate(["standard", *deviants])}
        settings = EngineSettings(conditions=conditions, stopping={"goal": "snr"} | stopping)
        self.grid = Grid(128, settings.analysis)
        montage = choose_montage(Layout("booth", 128, (Channel("FCz"),)), settings)
        self.tally = Tally(settings, montage, self.grid)
        self.findings = dict.fromkeys(deviants, UNDECIDED)
        self.progress = Progress(settings, Measures(self.tally, None), self.findings)
        self.noise_uv, self.rng = noise_uv, np.random.default_rng(0)

    def play(self, name, finding, times=1, amplitude_uv=-4, kept=True):
        for condition in ["standard", name] * times:
            wave_uv = self.rng.normal(0, self.noise_uv, self.grid.length)
            if condition == name:
                wave_uv += bump_uv(self.grid.times_ms / 1000, amplitude_uv)
                self.findings[name] = finding
            waves_uv, time_s = wave_uv[:, None].astype(np.float32), self.progress.sounds / 2
            epoch = Epoch(waves_uv, waves_uv.repeat(len(STREAMED), axis=1), np.ones(1, bool))
            trial = Trial(Onset(time_s, condition), epoch if kept else Fault.AMPLITUDE, False, time_s + 1)
            self.tally.hear(trial)
            self.progress.hear(trial)
        return self.progress.courses[name]

    def warnings(self):
        return " ".join(self.progress.warnings(at_end=True))


def test_present_is_not_done_until_the_snr_reaches_its_target():
    booth = Booth(noise_uv=7)
    while not (course := booth.play("a", PRESENT)).done_reason:
        assert course.presented < FEWEST_TRIALS or booth.tally.contrast("a").snr() < 4
    assert course.done_reason == "measured"
    assert FEWEST_TRIALS < course.done_after < 120
    assert course.decided_at_s == 1.5
    assert "inflate the amplitude of a:" in booth.warnings()


def test_a_target_counts_only_after_enough_accepted_trials():
    booth = Booth()
    booth.play("a", PRESENT, times=10, kept=False)
    assert booth.play("a", PRESENT, times=30).done_after == 10 + FEWEST_TRIALS


def test_a_target_sme_replaces_the_snr_and_takes_the_trials_that_theory_gives():
    booth = Booth(noise_uv=8, target_sme_uv=0.3, target_snr=1000)
    course = booth.play("a", PRESENT, times=119)
    n_window = len(booth.grid.times_ms[booth.grid.window])
    assert course.done_reason == "measured"
    assert course.done_after == pytest.approx(2 * 8**2 / n_window / 0.3**2, rel=0.25)
    assert booth.progress.precision("a").measure == "sme_uv"


def test_absent_is_done_at_once():
    booth = Booth()
    booth.play("a", UNDECIDED, times=6, amplitude_uv=0)
    course = booth.play("a", ABSENT, amplitude_uv=0)
    assert (course.done_reason, course.done_after, booth.progress.can_stop) == ("absent", 7, True)
    assert "shrink the amplitude of a:" in booth.warnings()


@pytest.mark.parametrize(("finding", "kept"), [(UNDECIDED, True), (PRESENT, False)])
def test_without_both_verdict_and_precision_only_the_limit_ends_it(finding, kept):
    booth = Booth(max_deviants=30)
    course = booth.play("a", finding, times=35, kept=kept)
    assert (course.done_reason, course.done_after) == ("limit", 30)
    assert [one.code for one in booth.progress.warnings(at_end=True)] == ["limit_reached"]
    assert booth.progress.shortfall("a") == (
        "no verdict" if kept else "only 0 usable trials of the 20 needed"
    )


def test_the_last_deviant_to_be_done_sets_the_moment_and_it_stands():
    booth = Booth("ab")
    booth.play("a", PRESENT, times=25)
    assert not booth.progress.can_stop
    booth.play("b", ABSENT)
    course = booth.play("a", PRESENT, times=25, amplitude_uv=4)
    assert not booth.progress.precision("a").reached
    assert (course.done_reason, course.done_after) == ("measured", FEWEST_TRIALS)
    assert (booth.progress.could_stop_after_sounds, booth.progress.could_stop_at_s) == (52, 26.5)


def test_a_deviant_that_never_occurs_is_named_and_holds_up_the_stop():
    booth = Booth("ab", max_deviants=30)
    booth.play("a", UNDECIDED, times=5)
    assert "No marker" not in booth.warnings()
    booth.play("a", UNDECIDED, times=30)
    assert "No marker has come for b," in booth.warnings()
    assert (booth.progress.can_stop, booth.progress.minutes_left("b")) == (False, None)


def test_without_evidence_the_forecast_is_the_time_to_the_limit():
    booth = Booth()
    assert booth.progress.minutes_left("a") is None
    booth.play("a", UNDECIDED, times=60, amplitude_uv=0)
    assert (
        booth.progress.minutes_left("a") == booth.progress.minutes_to_limit("a") == pytest.approx(1, rel=0.02)
    )
    booth.play("a", ABSENT)
    assert booth.progress.minutes_left("a") == 0


@pytest.mark.parametrize(
    ("finding", "precision"),
    [(PRESENT, 0.75), (Finding(20, present=20**0.75), 1), (Finding(20, absent=20**0.75), 0)],
)
def test_three_quarters_of_the_way_after_90_forecasts_about_30_more(finding, precision):
    goal = SnrGoal(StoppingSettings(max_deviants=200), None)
    goal.precision = lambda _: Precision("snr", None, 4, precision, False)
    assert goal.deviants_left("a", finding, 90) == pytest.approx(30, rel=0.1)


def test_the_forecast_ends_at_the_limit():
    booth = Booth(max_deviants=30)
    booth.play("a", UNDECIDED, times=20, amplitude_uv=0)
    assert booth.progress.minutes_left("a") == booth.progress.minutes_to_limit("a") > 0


def test_the_pace_leaves_out_pauses_and_learns_the_share_of_a_rare_deviant():
    pace = Pace(block_gap_s=3, n_deviants=1)
    for sound in range(1000):
        pace.hear(0.6 * sound + 120 * (sound // 250), is_deviant=sound % 10 == 9)
    assert pace.minutes_for(50, presented=100) == pytest.approx(5, rel=0.03)


@pytest.mark.parametrize(("familywise", "threshold"), [(False, 20), (True, 100)])
def test_familywise_shares_the_error_rate_among_the_deviants(familywise, threshold):
    settings = EngineSettings(stopping={"familywise": familywise})
    engine = Engine(Layout("known", 256, tuple(map(Channel, LABELS))), settings)
    samples, stamps_s, markers = oddball(noise_uv=5)
    engine.push(Chunk(samples, stamps_s, tuple(markers)))
    result = engine.result().to_dict()
    assert result["stopping"]["error_rate_per_deviant"] == pytest.approx(1 / threshold)
    assert result["conditions"]["frequency"]["evidence"]["threshold"] == pytest.approx(threshold)
    assert result["settings"]["stopping"]["familywise"] is familywise


CONFIG = {"conditions": {"standard": [1], "deviant": [11]}, "stopping": {"target_snr": 4}}


def live(samples, stamps_s, markers, chunk, stopping):
    """The result, and the seconds of signal after which the engine first said that one can stop."""
    engine, said_s = (
        Engine(
            Layout("known", 256, tuple(map(Channel, LABELS))),
            EngineSettings(**CONFIG | {"stopping": stopping}),
        ),
        None,
    )
    engine.push(Chunk(samples[:0], stamps_s[:0], tuple(markers)))
    for start in range(0, len(samples), chunk):
        engine.push(Chunk(samples[start : start + chunk], stamps_s[start : start + chunk]))
        said_s = said_s or (engine.duration_s if engine.can_stop else None)
    engine.finish()
    return engine.result().to_dict(), said_s


@pytest.mark.parametrize("stopping", [{"target_snr": 4}, {"max_deviants": 45}])
@pytest.mark.parametrize("chunk", [5, 300])
def test_the_moment_to_stop_does_not_depend_on_chunk_sizes(chunk, stopping):
    recording = oddball(sounds=150, noise_uv=5)
    result, said_s = live(*recording, chunk, stopping)
    assert result["conditions"]["deviant"]["done_reason"] == "measured"
    assert 0 <= said_s - result["stopping"]["could_stop_at_s"] < chunk / 256
    assert result == live(*recording, 10**6, stopping)[0]


def test_analyze_tells_where_a_recording_could_have_stopped():
    samples, _, markers = oddball(sounds=150, noise_uv=5)
    raw = mne.io.RawArray(samples.T * 1e-6, mne.create_info(list(LABELS), 256, "eeg"), verbose=False)
    raw.set_annotations(
        mne.Annotations([one.time_s - 1000 for one in markers], 0, [one.text for one in markers])
    )
    whole = mmnlive.analyze(raw, CONFIG).to_dict()
    stop_s, deviant = whole["stopping"]["could_stop_at_s"], whole["conditions"]["deviant"]
    assert deviant["decided_after"] <= deviant["done_after"] < deviant["accepted"] == 50

    def cut_at(end_s):
        return mmnlive.analyze(raw.copy().crop(0, end_s), CONFIG).to_dict()["stopping"]

    assert cut_at(stop_s)["could_stop_after_sounds"] == whole["stopping"]["could_stop_after_sounds"]
    assert not cut_at(stop_s - 3)["can_stop"]
