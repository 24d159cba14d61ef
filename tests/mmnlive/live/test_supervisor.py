import logging

from wakepy import global_modes

from mmnlive.live.supervisor import kept_awake
from tests.lsl_tools import wait_until


def test_the_lock_is_held_for_the_length_of_the_block():
    with kept_awake(delay_s=0):
        [mode] = wait_until(lambda: [mode for mode in global_modes() if mode.active])
        assert mode.name == "keep.running"
    wait_until(lambda: not mode.active)


def test_a_system_that_refuses_is_passed_over_in_silence(monkeypatch, caplog):
    monkeypatch.delenv("WAKEPY_FAKE_SUCCESS")
    monkeypatch.setenv("WAKEPY_FORCE_FAILURE", "1")
    with kept_awake(delay_s=0):
        [mode] = wait_until(global_modes)
        assert not mode.active
    wait_until(lambda: not global_modes())
    assert [record for record in caplog.records if record.levelno >= logging.WARNING] == []
