import json
import math

import mne
import pytest
from typer.testing import CliRunner

import mmnlive
from mmnlive.cli import app
from mmnlive.planning import make_plan
from mmnlive.planning.noise import TYPICAL_WORTH
from stimulus.paradigms.multifeature import MultiFeature
from tests.noisy_oddball import CONFIG, make_raw

NOISE = {"white_uv": 20, "shared_uv": 20}
STRICT = CONFIG | {"stopping": {"goal": "error", "target_error_uv": 1.2}}


def test_a_noise_level_gives_the_textbook_errors_and_the_sequences_own_minutes():
    plan = make_plan([], noise_uv=15)
    assert plan.whole_protocol.plain_error_uv == pytest.approx(15 * math.sqrt(1 / 120 + 1 / 600), rel=0.01)
    assert plan.whole_protocol.minutes == pytest.approx(MultiFeature().sequence().duration_s / 60, abs=0.05)
    goal = plan.goals["error"]
    assert goal.deviants == pytest.approx(1.2 * (15 / 1.5) ** 2 / TYPICAL_WORTH, abs=1)
    gaps_s = [event.onset_s for event in MultiFeature().sequence().events if event.trial_type == "gap"]
    assert goal.minutes == pytest.approx(gaps_s[goal.deviants - 1] / 60, abs=0.1)


def test_a_goal_beyond_the_limit_stops_there_and_says_what_it_needs():
    goal = make_plan([], noise_uv=40).goals["error"]
    assert (goal.met, goal.deviants) == (False, 120)
    assert goal.deviants_needed == pytest.approx(1.2 * (40 / 1.5) ** 2 / TYPICAL_WORTH, abs=2)
    assert goal.minutes_needed == pytest.approx(goal.minutes * goal.deviants_needed / 120, rel=0.03)


def test_the_amplitude_moves_only_the_goals_that_look_at_the_response():
    small, large, positive = (make_plan([], noise_uv=6, amplitude_uv=size).goals for size in (-3, -5, 5))
    assert large == positive
    assert (small["protocol"], small["error"]) == (large["protocol"], large["error"])
    assert large["verdict"].deviants < small["verdict"].deviants < small["snr"].deviants


def test_no_response_ends_only_by_being_ruled_out():
    assert make_plan([], noise_uv=2, amplitude_uv=0).goals["verdict"].met
    assert not make_plan([], {"stopping": {"allow_absent": False}}, None, 2, 0).goals["verdict"].met


def test_a_pilot_forecasts_another_run_at_its_own_pace():
    plan = make_plan([make_raw(60, **NOISE, seed=1)], STRICT)
    run = mmnlive.analyze(make_raw(120, **NOISE, seed=2), STRICT)
    deviant = run.deviants["deviant"]
    assert (plan.timing, plan.warnings, deviant.goal_met) == ("pilot", [], True)
    assert plan.goals["error"].minutes == pytest.approx(run.stopping.could_stop_at_s / 60, rel=0.3)
    assert plan.whole_protocol.minutes == pytest.approx(4, abs=0.05)
    assert plan.whole_protocol.error_uv == pytest.approx(deviant.denoised.error_uv, rel=0.15)
    assert plan.noise_uv == pytest.approx(deviant.sme_uv / math.sqrt(1 / 120 + 1 / 360), rel=0.15)


def test_eeg_without_markers_shows_the_same_noise_and_more_trials_get_a_milder_filter():
    raw, settings = make_raw(60, **NOISE), {"analysis": {"channel": "Fz", "reject_uv": 1000}}
    marked = make_plan([raw], CONFIG)
    plan = make_plan([raw.set_annotations(None)], settings)
    assert plan.noise_uv == pytest.approx(marked.noise_uv, rel=0.15)
    assert plan.timing == "paradigm"
    assert "markers" in plan.warnings[0]
    early, late = (one.plain_error_uv / one.error_uv for one in (plan.goals["error"], plan.whole_protocol))
    assert early > late > 1


def test_a_short_run_of_the_default_paradigm_is_planned_with_that_paradigms_pauses():
    events = MultiFeature().sequence().events[:90]
    sounds = mne.Annotations([one.onset_s for one in events], 0, [one.marker for one in events])
    plan = make_plan([make_raw(25).set_annotations(sounds)])
    assert plan.timing == "paradigm"
    assert plan.whole_protocol.minutes == make_plan([], noise_uv=10).whole_protocol.minutes
    assert "too hopeful" in plan.warnings[-1]


def test_a_pilot_whose_trials_are_all_rejected_has_no_plain_average():
    plan = make_plan([make_raw(30, **NOISE)], CONFIG | {"analysis": {"reject_uv": 1}})
    assert (plan.noise_uv, plan.kept_percent, plan.whole_protocol.plain_error_uv) == (None, 0, None)
    assert plan.goals["protocol"] == plan.goals["error"]
    assert any("rejected" in warning for warning in plan.warnings)


def test_a_limit_that_the_sequence_cannot_reach_is_warned_of():
    [warning] = make_plan([], {"stopping": {"max_deviants": 200}}, noise_uv=10).warnings
    assert "ends after 120" in warning


@pytest.mark.parametrize(
    ("pilot", "keys", "fix"),
    [
        (None, {}, "Give a pilot"),
        ({"deviants": 2}, {"noise_uv": 5}, "not both"),
        (None, {"noise_uv": 1e-5}, "in µV"),
        (None, {"noise_uv": math.nan}, "--noise-uv"),
        (None, {"noise_uv": 5, "amplitude_uv": math.inf}, "--amplitude-uv"),
        (None, {"noise_uv": 5, "config": CONFIG}, "--paradigm"),
        ({"deviants": 5}, {}, "Record two minutes"),
        ({"deviants": 30, "white_uv": 0, "peak_uv": 0}, {"config": CONFIG}, "analysis.channel"),
    ],
)
def test_bad_input_names_the_fix(pilot, keys, fix):
    with pytest.raises(mmnlive.InputError, match=fix):
        make_plan([make_raw(**pilot)] if pilot else [], **keys)


def test_the_command_prints_what_its_json_holds():
    arguments = ["plan", "--noise-uv", "40", "--amplitude-uv", "-3", "--paradigm", "oddball"]
    text, plan = (CliRunner().invoke(app, arguments + more).stdout for more in ([], ["--json"]))
    plan = json.loads(plan)
    assert list(plan["goals"]) == ["protocol", "error", "verdict", "snr"]
    assert f"needs about {plan['goals']['error']['deviants_needed']} deviants" in text
    assert "oddball paradigm" in plan["assumptions"][0]
    assert all(sentence in text for sentence in plan["assumptions"])
