"""The pace of the trials, stepped by hand over the player's own mixer."""

import numpy as np
import pytest

from mmnbase.problems import InputError
from mmnlive.discrimination.live import TrialPacer
from mmnlive.discrimination.summary import summarise
from stimulus.discrimination import Discrimination
from stimulus.player.level import Level
from stimulus.player.mixer import Mixer
from stimulus.player.settings import SoundSettings

TEST = Discrimination(levels=(400, 500, 600), repeats=1)


class Booth:
    """A player without a device, and the trials that it plays."""

    def __init__(self):
        self.mixer = Mixer(TEST.sequence(), SoundSettings(sample_rate=8000), Level(1, 1, None), 0)
        self.underruns, self.answers = 0, []
        for command in ("start", "pause", "resume", "stop"):
            setattr(self, command, lambda command=command: self.mixer.obey(command))
        self.trials = TrialPacer(TEST, self, self.answers.append)
        self.trials.start()

    def status(self):
        return {"state": self.mixer.state, "played": self.mixer.next_event, "underruns": self.underruns}

    def wait(self, seconds, *, is_frozen=False):
        for _ in range(seconds * 20):
            self.mixer.fill(np.zeros((400, 2), np.float32))
            if not is_frozen:
                self.trials.tick()
        return self.trials.scene()


def test_each_trial_waits_for_one_answer():
    booth = Booth()
    for trial in (1, 2, 3):
        assert not booth.wait(2)["open"]
        with pytest.raises(InputError):
            booth.trials.answer(trial, False)
        assert booth.wait(30)["trial"] == trial
        assert (booth.mixer.next_event, booth.trials.status()["state"]) == (4 * trial, "playing")
        booth.trials.answer(trial, True)
        with pytest.raises(InputError):
            booth.trials.answer(trial, False)
    assert booth.wait(3)["kind"] == "done"
    assert booth.trials.is_over
    assert [(one["level"], one["yes"]) for one in booth.answers] == [(level, True) for level in TEST.order()]


def test_a_pause_lets_the_trial_end():
    booth = Booth()
    booth.wait(4)
    booth.trials.pause()
    assert booth.wait(10)["open"]
    booth.trials.answer(1, True)
    assert (booth.wait(20)["kind"], booth.mixer.next_event, booth.mixer.cut_at) == ("rest", 4, None)
    booth.trials.resume()
    assert booth.wait(10)["trial"] == 2


def test_a_trial_with_an_underrun_or_a_late_pause_is_not_fitted():
    booth = Booth()
    booth.underruns = 1
    booth.wait(12, is_frozen=True)
    for trial in (1, 2, 3):
        booth.wait(10)
        booth.trials.answer(trial, True)
    assert [one["spoiled"] for one in booth.answers] == [True, True, False]
    assert sum(summarise(TEST, booth.answers)["trials"]) == 1
