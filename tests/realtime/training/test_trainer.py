import json
from functools import cache

import numpy as np
import pytest

from benchmarks.training.listeners import Habituating, Orienting, Unsaturating
from mmnbase.problems import InputError
from realtime.engine import Engine
from realtime.settings import EngineSettings
from realtime.signals import Chunk
from realtime.simulation import ParticipantSettings, head
from realtime.simulation.listener import Listener
from realtime.training import Schedule, Trainer, TrainingSettings, simulate_training
from realtime.training.rehearsal import closed_loop
from stimulus.tone import Tone

STANDARD = Tone((500, 1000), (0, -3), -13, 75, 5)
QUIET = ParticipantSettings(sample_rate=128, background_uv=3, alpha_uv=2, blinks_per_minute=0)


def train(thresholds, minutes, seed=0, spoil=None, start=None, simulation=QUIET, kind=Listener, **table):
    """The trainer, the chunks that it took, and its feedback after each."""
    settings = TrainingSettings(minutes=minutes, **table)
    listener = kind(simulation, thresholds, seed)
    trainer = Trainer(listener.layout, EngineSettings(), settings, start)
    chunks, feedback = [], []
    for chunk in closed_loop(Schedule(settings, STANDARD, 0), listener, trainer.next_level):
        if spoil:
            spoil(chunk)
        trainer.push(chunk)
        chunks.append(chunk)
        feedback.append(trainer.feedback())
    trainer.finish()
    return trainer, chunks, feedback


@cache
def two_features():
    return train({"frequency": 2, "gap": 10}, 20, features=["frequency", "gap"])


def frequency(trainer):
    return trainer.result()["features"]["frequency"]


def test_interleaved_features_each_find_their_own_threshold():
    features = two_features()[0].result()["features"]
    json.dumps(features, allow_nan=False)
    for name, truth in ("frequency", 2), ("gap", 10):
        found = features[name]
        assert truth / 1.5 < found["threshold"] < truth * 1.5
        assert found["interval"][0] < found["threshold"] < found["interval"][1]
        # A third of the deviants are the largest on purpose; the hardest third must have homed in.
        assert truth / 2 < np.quantile(found["track"]["level"][-30:], 1 / 3) < truth * 2
        bands = found["by_level"]
        easy = np.array(bands["level"]) > 2 * truth
        assert np.average(bands["amplitude_uv"], weights=easy * bands["trials"]) == pytest.approx(-3, abs=1)


def test_the_recording_gives_the_same_result_in_other_chunks():
    trainer, chunks, _ = two_features()
    again = Trainer(
        Listener(QUIET, {}).layout, EngineSettings(), TrainingSettings(features=["frequency", "gap"])
    )
    samples, stamps_s, markers = zip(*chunks, strict=True)
    again.push(Chunk(np.vstack(samples), np.concatenate(stamps_s), sum(markers, ())))
    again.finish()
    assert again.result() == trainer.result()


def test_no_response_gives_no_threshold_and_less_reward():
    trainer, _, feedback = train({}, 4)
    found = frequency(trainer)
    assert (found["measurable"], found["threshold"], found["interval"]) == (False, None, None)
    assert "No measurable response" in found["message"]
    assert np.mean(feedback[-60:]) + 0.15 < np.mean(two_features()[2][-60:])


def test_blinks_earn_nothing():
    def blink_from_a_minute_on(chunk):
        wave = (chunk.stamps_s > 60) * np.sin(2 * np.pi * 2 * chunk.stamps_s)
        chunk.samples[:] += np.outer(-300 * wave, head.blink_pattern())

    trainer, chunks, feedback = train({"frequency": 2}, 1.15, spoil=blink_from_a_minute_on)
    found = frequency(trainer)
    during = [level for time_s, level in zip(*found["track"].values(), strict=True) if time_s > 57]
    assert found["unrewarded"] + found["rejected"] >= len(during) >= 3
    assert len({value for chunk, value in zip(chunks, feedback, strict=True) if chunk.stamps_s[-1] > 62}) == 1


def test_trials_with_blinks_count_for_the_threshold():
    blinking = QUIET.model_copy(update={"blinks_per_minute": 45})
    found = frequency(train({"frequency": 2}, 10, simulation=blinking)[0])
    assert found["unrewarded"] > found["trials"] / 3
    assert found["trials"] >= 0.98 * len(found["track"]["level"])
    assert 2 / 1.5 < found["threshold"] < 2 * 1.5


def test_a_wrong_start_does_not_confirm_itself():
    found = frequency(train({"frequency": 10}, 10, start={"frequency": {"threshold": 0.5}})[0])
    assert found["track"]["level"][::3] == [50] * len(found["track"]["level"][::3])
    assert 10 / 1.5 < found["threshold"] < 10 * 1.5


@pytest.mark.parametrize("kind", [Unsaturating, Habituating, Orienting])
def test_the_threshold_means_the_same_for_other_listeners(kind):
    found = frequency(train({"frequency": 3}, 20, kind=kind)[0])
    low, high = found["interval"]
    assert 3 / 5 < low < 3 < high < 3 * 5


@pytest.mark.parametrize(("mmn_uv", "has_threshold"), [(0, False), (-4, True)])
def test_a_rehearsal_has_the_mmn_that_is_set(mmn_uv, has_threshold):
    simulation = ParticipantSettings(**QUIET.model_dump() | {"mmn_uv": {"frequency": mmn_uv}})
    result = simulate_training(EngineSettings(), TrainingSettings(minutes=3), STANDARD, simulation, 3)
    assert result["listener_mmn_uv"] == {"frequency": mmn_uv}
    assert bool(result["threshold_percent"]) == bool(result["true_thresholds"]["frequency"]) == has_threshold


def test_sham_moves_like_training_but_ignores_the_eeg():
    hearing, _, feedback = train({"frequency": 2}, 3, sham=True)
    deaf, _, other_feedback = train({}, 3, seed=1, sham=True)
    assert frequency(hearing)["track"] == frequency(deaf)["track"]
    assert feedback == other_feedback
    assert len(set(frequency(deaf)["track"]["level"])) > 3
    assert len(set(feedback)) > 10
    assert frequency(hearing)["measurable"]
    assert not frequency(deaf)["measurable"]


def test_a_sham_measures_a_threshold_that_is_not_yesterdays():
    found = frequency(train({"frequency": 6}, 10, sham=True, start={"frequency": {"threshold": 2}})[0])
    assert 6 / 1.5 < found["threshold"] < 6 * 1.5


def test_it_starts_from_yesterday_and_survives_a_damaged_entry():
    def level_after_an_easy_one(entry):
        return frequency(train({}, 0.3, start={"frequency": entry})[0])["track"]["level"][2]

    assert level_after_an_easy_one({"threshold": 1}) < 4 < 8 < level_after_an_easy_one({"threshold": 15})
    fresh = level_after_an_easy_one({"threshold": None})
    assert level_after_an_easy_one({"threshold": "x"}) == level_after_an_easy_one([]) == fresh


def test_the_estimate_follows_a_listener_who_learns():
    result = simulate_training(
        EngineSettings(), TrainingSettings(minutes=20), STANDARD, QUIET, 8, learning=0.2
    )
    truth = result["listener_thresholds"]["frequency"]
    assert truth < 5
    # It lags behind so fast a learner, but is nearer to where they are than to where they began.
    assert truth / 1.4 < result["threshold_percent"] < (8 * truth) ** 0.5


def test_the_listener_rises_over_a_fourfold_range():
    listener = Listener(QUIET, {"frequency": 4})
    assert [listener.share("frequency", level) for level in (2, 4, 8)] == pytest.approx([0.1, 0.5, 0.9])


@pytest.mark.parametrize("threshold", [0, float("nan")])
def test_a_bad_simulation_is_refused(threshold):
    with pytest.raises(InputError):
        simulate_training(EngineSettings(), TrainingSettings(minutes=1), STANDARD, QUIET, threshold)


def test_on_an_engines_epochs_it_finds_the_same_and_a_corrected_blink_earns_nothing():
    settings = TrainingSettings(minutes=3)
    listener = Listener(QUIET.model_copy(update={"blinks_per_minute": 20}), {"frequency": 2}, 1)
    alone = Trainer(listener.layout, EngineSettings(), settings)
    correcting = EngineSettings(conditions=settings.conditions, analysis={"correct_blinks": True})
    engine = Engine(listener.layout, correcting)
    listening = Trainer(listener.layout, correcting, settings, pipeline=engine.pipeline)
    for chunk in closed_loop(Schedule(settings, STANDARD, 0), listener, alone.next_level):
        alone.push(chunk)
        engine.push(chunk)
    alone.finish()
    engine.finish()
    assert listening.result() == alone.result()
    assert frequency(listening)["unrewarded"] > engine.result().deviants["frequency"].rejected + 5
