"""Someone else's marker codes: none is assumed, and they can be named and named again during the run."""

import re

import numpy as np
import pytest

import mmnlive
from mmnlive.config import load_config
from realtime.engine import Engine
from realtime.settings import DEFAULT_CONDITIONS, EngineSettings
from realtime.signals import Channel, Chunk, Layout, Marker
from tests.lsl_tools import assert_same_result, wait_until
from tests.mmnlive.commands.test_monitor import CODES, send, send_markers
from tests.mmnlive.live.test_monitor import Booth, saved, sounds, state

OWN = [event.code for event in load_config().stimulus.sequence().events]
LAB = [10, 10, 11, 10, 10, 12] * 12


def result_of(codes, conditions=DEFAULT_CONDITIONS, chunk_size=64):
    layout = Layout("amp", 128, (Channel("FCz"), Channel("Cz")))
    engine = Engine(layout, EngineSettings(conditions=conditions))
    stamps_s = np.arange(64 * len(codes) + 512) / 128
    samples = np.random.default_rng(0).normal(0, 5, (len(stamps_s), 2))
    markers = [Marker(1 + index / 2, str(code)) for index, code in enumerate(codes)]
    for first in range(0, len(samples), chunk_size):
        rows = slice(first, first + chunk_size)
        due = tuple(one for one in markers if rows.start <= 128 * one.time_s < rows.stop)
        engine.push(Chunk(samples[rows], stamps_s[rows], due))
    engine.finish()
    return engine.result()


@pytest.mark.parametrize("codes", [LAB, LAB[2:], [1, *LAB, 1, *LAB, 1], [11, 12] * 300])
def test_a_labs_codes_are_not_taken_for_the_built_in_ones(codes):
    result = result_of(codes)
    assert {(one.presented, one.verdict) for one in result.deviants.values()} == {(0, "undecided")}
    [alarm] = [one for one in result.warning_details if one.code == "no_markers"]
    assert "[conditions]" in alarm.text
    assert_same_result(result_of(codes, chunk_size=10**6).to_dict(), result.to_dict())


@pytest.mark.parametrize("codes", [OWN[:60], OWN[15:75], [11, 21, 31, *OWN[16:70]]])
def test_the_built_in_codes_lose_no_trial_wherever_the_run_joins_them(codes):
    given = result_of(codes, DEFAULT_CONDITIONS | {"standard": [1, 999]})
    assert given.sounds == len(codes)
    for chunk_size in (64, 10**6):
        found = result_of(codes, chunk_size=chunk_size)
        assert_same_result(found.to_dict()["conditions"], given.to_dict()["conditions"])
        assert found.warnings == given.warnings


def test_a_code_1_before_each_of_a_labs_sounds_raises_an_alarm():
    result = result_of([code for sound in LAB for code in (1, sound)])
    assert "unknown_codes" in [one.code for one in result.warning_details]


def test_codes_are_named_live_and_a_change_after_a_verdict_is_noted(tmp_path):
    booth, config = Booth(), {"stopping": {"max_deviants": 10}, "analysis": {"skip_standards": 0}}

    def notes():
        return [one.text for one in monitor.result().warning_details if one.code == "codes_changed"]

    def refusal():
        try:
            mmnlive.analyze(tmp_path)
        except mmnlive.InputError as error:
            return str(error)
        return ""

    with mmnlive.Monitor(config, **booth.names, out=tmp_path, page=True) as monitor:
        send_markers(booth.markers, booth._start_s, {1: "10", 11: "11"}.get)
        send(booth.eeg, booth.samples, booth._start_s)
        wait_until(lambda: (run := state(monitor)["run"])["elapsed_s"] == 24 and run["can_set_conditions"])
        assert (sounds(monitor), state(monitor)["run"]["codes"]) == (0, "unknown")
        assert '"Marker codes" button' in str(monitor.result().warnings)
        assert "--config" not in str(monitor.result().warnings)
        # The recording reaches the disk a little later.
        wait_until(lambda: re.search("not those of mmnlive's own.*--config", refusal()), refusal)

        monitor.command("conditions", conditions={"standard": [10], "pitch": [11]})
        assert (sounds(monitor), monitor.can_stop, notes()) == (len(CODES), True, [])
        monitor.command("conditions", conditions={"standard": [10], "pitch": [11]})
        assert not notes()
        monitor.command("conditions", conditions={"standard": [10], "pitch": [11], "gap": [12]})
        assert not monitor.can_stop
        [note] = notes()
        assert "standard = [10]; pitch = [11]." in note
    assert note in saved(tmp_path)["warnings"]
    assert_same_result(mmnlive.analyze(tmp_path).to_dict(), saved(tmp_path))
