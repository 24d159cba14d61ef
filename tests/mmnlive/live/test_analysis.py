"""However the analysis fails or falls behind, the recording is whole and memory is bounded."""

import errno
import threading
import time
import tracemalloc
from contextlib import contextmanager

import numpy as np
import pytest

import mmnlive
from mmnlive.commands.terminal import Terminal
from mmnlive.config import load_config
from mmnlive.live import analysis, feed, session
from mmnlive.live.errors import ErrorLog
from mmnlive.live.folder import read_past
from mmnlive.live.session import Plan
from mmnlive.live.streams import Incidents
from mmnlive.live.supervisor import Supervisor
from realtime.engine import Engine
from realtime.recording import read_run
from realtime.recording.recorder import Writer
from realtime.signals import Channel, Chunk, Layout
from tests.lsl_tools import PATIENCE_S, assert_same_result, wait_until
from tests.mmnlive.live.test_monitor import CODES, Booth, saved, sounds, state

SWAPPED = {"standard": [11], "frequency": [1]}


@pytest.fixture
def booth():
    return Booth()


@pytest.fixture
def small_backlog(monkeypatch):
    monkeypatch.setattr(analysis, "BACKLOG_BYTES", 200_000)  # a second and a half


def planted(*_, **__):
    raise RuntimeError("planted")


def recorded_s(monitor):
    return monitor._session.feed.journal.elapsed_s


def assert_whole(folder, booth):
    stored = np.concatenate([chunk.samples for chunk in read_run(folder).recording.chunks()])
    np.testing.assert_array_equal(stored, booth.samples.astype(np.float32))


def assert_traceback(folder):
    text = (folder / "errors.log").read_text("utf-8")
    assert "in planted" in text
    assert "RuntimeError: planted" in text


def resumed(folder):
    past = read_past(folder)
    monitor = mmnlive.Monitor.planned(Plan(past.config, folder, lambda _: None, past=past)).open()
    wait_until(lambda: monitor._session.streams.awaited() is None)
    return monitor


@contextmanager
def held_compiler(monkeypatch):
    compiled = threading.Event()
    monkeypatch.setattr(feed, "compile_kernels", compiled.wait)
    try:
        yield compiled
    finally:
        compiled.set()


def fill_disk(monkeypatch):
    """Returns the switch that frees it."""
    freed, drain = threading.Event(), Writer._drain

    def drain_if_free(writer):
        if freed.is_set():
            drain(writer)
        else:
            writer._write_error = errno.errorcode[errno.ENOSPC]

    monkeypatch.setattr(Writer, "_drain", drain_if_free)
    return freed


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (feed, "compile_kernels"),
        *((Engine, name) for name in ("__init__", "push", "warnings", "result", "finish", "kept")),
        (Incidents, "tick"),
    ],
)
def test_a_failure_costs_no_sample_and_leaves_its_traceback(tmp_path, monkeypatch, booth, owner, name):
    monkeypatch.setattr(owner, name, planted)
    with mmnlive.Monitor(**booth.names, out=tmp_path, page=True) as monitor:
        booth.send(0, 12)
        wait_until(lambda: state(monitor)["run"]["elapsed_s"] == 12)
        if name not in ("finish", "kept"):
            wait_until(lambda: "RuntimeError: planted" in str(state(monitor)["run"]["alarms"]))
        booth.send(12)
        wait_until(lambda: state(monitor)["run"]["elapsed_s"] == 24)
    assert_whole(tmp_path, booth)
    assert_traceback(tmp_path)
    assert "RuntimeError: planted" in str(saved(tmp_path)["warnings"])
    assert (tmp_path / "report.html").exists() == bool(saved(tmp_path)["sample_rate"])


def test_wait_returns_once_the_analysis_has_failed(tmp_path, monkeypatch, booth):
    monkeypatch.setattr(Engine, "push", planted)
    with mmnlive.Monitor(**booth.names, out=tmp_path) as monitor:
        booth.send(0, 12)
        began_s = time.monotonic()
        assert monitor.wait(PATIENCE_S) is False
        assert time.monotonic() - began_s < PATIENCE_S
        assert "analysis_failed" in [one.code for one in monitor.result().warning_details]
        booth.send(12)
        wait_until(lambda: recorded_s(monitor) == 24)
    assert_whole(tmp_path, booth)


def test_an_analysis_that_failed_while_compiling_is_not_left_catching_up(tmp_path):
    """Closing waits for a catch-up, so it would wait for ever."""
    failed = analysis.Analysis(settings := load_config(), ErrorLog(tmp_path))
    with failed.guarded():
        planted()
    engine = Engine(Layout("Amplifier", 256, (Channel("FCz"), Channel("Cz"))), settings)
    assert not failed.catch_up(engine, settings, (), planted)
    assert not failed.is_catching_up


def test_a_failure_in_saving_is_raised_after_the_recording_is_closed(tmp_path, monkeypatch, booth):
    monkeypatch.setattr(session, "conclude", planted)
    with (
        pytest.raises(RuntimeError, match="planted"),
        mmnlive.Monitor(**booth.names, out=tmp_path) as monitor,
    ):
        booth.send_all(monitor)
    assert_whole(tmp_path, booth)
    assert_traceback(tmp_path)
    assert "cut short" not in str(read_run(tmp_path).warnings)


def test_a_command_exits_1_and_names_the_traceback(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("mmnlive.commands.terminal.interruptible", Supervisor)  # or it takes pytest's signals
    with pytest.raises(SystemExit, match="1"):
        Terminal().monitor(Plan(load_config(), tmp_path, planted))
    assert str(tmp_path / "errors.log") in capsys.readouterr().err
    assert_traceback(tmp_path)


def test_a_failure_in_catching_up_after_resume_leaves_the_recording_running(tmp_path, monkeypatch, booth):
    with mmnlive.Monitor(**booth.names, out=tmp_path) as first:
        booth.send(0, 12)
        wait_until(lambda: recorded_s(first) == 12)
    with monkeypatch.context() as patch:
        patch.setattr(feed, "compile_kernels", tuple)
        patch.setattr(Engine, "push", planted)
        second = resumed(tmp_path)
        try:
            wait_until((tmp_path / "errors.log").exists)
            booth.send(12)
            wait_until(lambda: recorded_s(second) == 24)
        finally:
            second.close()
    assert_whole(tmp_path, booth)
    assert_traceback(tmp_path)
    assert mmnlive.analyze(tmp_path).to_dict()["sounds"] == len(CODES)


def test_a_failure_with_new_conditions_leaves_the_old_analysis_running(tmp_path, monkeypatch, booth):
    class Failing(Engine):
        push = planted

    with mmnlive.Monitor(**booth.names, out=tmp_path) as monitor:
        booth.send(0, 8)
        wait_until(lambda: sounds(monitor) and recorded_s(monitor) == 8)
        monkeypatch.setattr(feed, "Engine", Failing)
        with pytest.raises(mmnlive.InputError, match="RuntimeError: planted"):
            monitor.command("conditions", conditions=SWAPPED)
        booth.send(8)
        wait_until(lambda: sounds(monitor) == len(CODES))
    assert_traceback(tmp_path)
    assert_same_result(mmnlive.analyze(tmp_path).to_dict(), saved(tmp_path))


def test_the_backlog_does_not_grow(tmp_path):
    behind = analysis.Analysis(load_config(), ErrorLog(tmp_path))
    tracemalloc.start()
    try:
        for _ in range(4 * analysis.BACKLOG_BYTES // 2**15):
            behind.push(Chunk(np.zeros((128, 32)), np.zeros(128)))
        held_bytes, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert held_bytes < 1.1 * analysis.BACKLOG_BYTES


@pytest.mark.usefixtures("small_backlog")
def test_a_first_start_and_a_resumed_one_read_back_what_the_backlog_let_go(tmp_path, monkeypatch, booth):
    for first_s, start in (
        (0, mmnlive.Monitor(**booth.names, out=tmp_path).open),
        (12, lambda: resumed(tmp_path)),
    ):
        with held_compiler(monkeypatch) as compiled:
            monitor = start()
            try:
                booth.send(first_s, first_s + 9)
                wait_until(lambda: recorded_s(monitor) == first_s + 9)  # noqa: B023
                compiled.set()
                booth.send(first_s + 9, first_s + 12)
                wait_until(lambda: recorded_s(monitor) == first_s + 12)  # noqa: B023
            finally:
                compiled.set()
                monitor.close()
        assert_same_result(mmnlive.analyze(tmp_path).to_dict(), monitor.result().to_dict())
    assert sounds(monitor) == len(CODES)


def test_with_a_full_disk_a_first_start_catches_up_from_memory_and_conditions_stay(
    tmp_path, monkeypatch, booth
):
    freed = fill_disk(monkeypatch)
    with held_compiler(monkeypatch) as compiled, mmnlive.Monitor(**booth.names, out=tmp_path) as monitor:
        booth.send(0, 8)
        wait_until(lambda: recorded_s(monitor) == 8)
        compiled.set()
        wait_until(lambda: sounds(monitor))
        with pytest.raises(mmnlive.InputError, match="not all on disk"):
            monitor.command("conditions", conditions=SWAPPED)
        booth.send(8)
        wait_until(lambda: sounds(monitor) == len(CODES))
        freed.set()
    assert_whole(tmp_path, booth)
    assert saved(tmp_path)["conditions"]["frequency"]["accepted"] == 12


@pytest.mark.usefixtures("small_backlog")
def test_a_catch_up_that_needs_a_full_disk_waits_for_it(tmp_path, monkeypatch, booth):
    freed = fill_disk(monkeypatch)
    monkeypatch.setattr(feed, "_DISK_PATIENCE_S", 0.5)
    with held_compiler(monkeypatch) as compiled, mmnlive.Monitor(**booth.names, out=tmp_path) as monitor:
        booth.send()
        wait_until(lambda: recorded_s(monitor) == 24)
        compiled.set()
        time.sleep(2)
        assert sounds(monitor) == 0
        freed.set()
        wait_until(lambda: sounds(monitor) == len(CODES))
    assert saved(tmp_path)["conditions"]["frequency"]["accepted"] == 12


def test_a_recording_with_a_gap_is_not_taken_for_what_was_pushed(tmp_path, monkeypatch, booth):
    with mmnlive.Monitor(**booth.names, out=tmp_path) as monitor:
        booth.send(0, 8)
        wait_until(lambda: sounds(monitor) and recorded_s(monitor) == 8)
        journal = monitor._session.feed.journal
        chunks = journal.chunks
        # As if the disk had dropped a second, and a later one had made up the count.
        monkeypatch.setattr(
            journal, "chunks", lambda: (one._replace(stamps_s=one.stamps_s + 1) for one in chunks())
        )
        with pytest.raises(mmnlive.InputError, match="not all on disk"):
            monitor.command("conditions", conditions=SWAPPED)
