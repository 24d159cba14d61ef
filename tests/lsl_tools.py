"""Runs mmnlive as a user does, and sends it EEG as a plain pylsl script does."""

import gc
import json
import re
import signal
import subprocess
import sys
import threading
import time
import urllib.error
import urllib.request
import uuid
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pylsl

ROOT = Path(__file__).resolve().parents[1]
PATIENCE_S = 120  # only a failing test waits this long
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def wait_until(probe, describe=lambda: ""):
    """The first true value of `probe()`."""
    deadline_s = time.monotonic() + PATIENCE_S
    while not (value := probe()):
        assert time.monotonic() < deadline_s, f"Gave up waiting. {describe()}"
        time.sleep(0.05)
    return value


class Command:
    """A running `mmnlive ...`, whose output goes to files in its working folder."""

    def __init__(self, folder, args, env):
        self.folder = folder
        self._stdout, self._stderr = (folder / f"{uuid.uuid4().hex}.log" for _ in range(2))
        with self._stdout.open("wb") as stdout, self._stderr.open("wb") as stderr:
            self.process = subprocess.Popen(
                [sys.executable, "-X", "utf8", "-m", "mmnlive", *map(str, args)],
                stdin=subprocess.PIPE,
                stdout=stdout,
                stderr=stderr,
                cwd=folder,
                env=env,
                start_new_session=True,
            )

    @property
    def stdout(self):
        return self._stdout.read_text(encoding="utf-8")

    @property
    def stderr(self):
        return self._stderr.read_text(encoding="utf-8", errors="replace")

    @property
    def url(self):
        return self.wait_for_message(r"http://\S+(?=\s)")[0]

    def wait_for_message(self, pattern):
        return self._wait(lambda: re.search(pattern, self.stderr))

    def state(self, query=""):
        with _DIRECT.open(f"{self.url}/api/state{query}", timeout=PATIENCE_S) as response:
            return json.load(response)

    def control(self, action, **arguments):
        """None if it was done, or else the refusal."""
        body = json.dumps({"action": action, **arguments}).encode()
        request = urllib.request.Request(
            f"{self.url}/api/control", body, {"Content-Type": "application/json"}
        )
        try:
            _DIRECT.open(request, timeout=PATIENCE_S).close()
        except urllib.error.HTTPError as refusal:
            with refusal:
                return refusal.read().decode()
        return None

    def wait_for_state(self, is_ready):
        return self._wait(lambda: state if is_ready(state := self.state()) else None)

    def wait_for_phase(self, phase):
        return self.wait_for_state(lambda state: state["run"]["phase"] == phase)

    def wait(self):
        """The exit code."""
        return self.process.wait(PATIENCE_S)

    def stop(self, how=signal.SIGINT):
        self.process.send_signal(how)
        return self.wait()

    def saved(self, pattern="*/result.json"):
        [path] = self.folder.glob(pattern)
        return json.loads(path.read_text(encoding="utf-8"))

    def _wait(self, probe):
        def checked():
            has_ended = self.process.poll() is not None
            value = probe()
            assert value or not has_ended, f"It ended with code {self.process.returncode}: {self.stderr}"
            return value

        return wait_until(checked, lambda: self.stderr)


@contextmanager
def running(folder, *args, env=None):
    """`mmnlive *args` in `folder`. A command with a page gets a free port and no browser."""
    if args[0] in ("monitor", "demo", "replay"):
        args = (*args, "--no-browser", *(() if "--port" in args else ("--port", 0)))
    gc.collect()  # an earlier test's outlets stay in sight until then
    command = Command(folder, args, env)
    try:
        yield command
    finally:
        command.process.kill()
        command.process.wait()
        command.process.stdin.close()


def unique(word):
    return f"{word}-{uuid.uuid4().hex[:8]}"


def eeg_outlet(name, labels, rate_hz, unit="microvolts", form="float32", source_id=None):
    source_id = unique("source") if source_id is None else source_id
    info = pylsl.StreamInfo(name, "EEG", len(labels), rate_hz, form, source_id)
    channels = info.desc().append_child("channels")
    for label in labels:
        channels.append_child("channel").append_child_value("label", label).append_child_value("unit", unit)
    return pylsl.StreamOutlet(info)


def marker_outlet(name, form="string"):
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, form, unique("source")))


@contextmanager
def in_real_time(rate_hz, send):
    """Calls `send(row, stamp_s)` on a thread for each sample as it falls due, until the block ends."""
    over = threading.Event()

    def keep_sending():
        start_s, sent = pylsl.local_clock(), 0
        while not over.wait(0.02):
            due = int((pylsl.local_clock() - start_s) * rate_hz)
            for row in range(sent, due):
                send(row, start_s + row / rate_hz)
            sent = due

    thread = threading.Thread(target=keep_sending)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()


def assert_same_result(actual, expected, path="result"):
    """Equal throughout, but for rounding."""
    if isinstance(expected, dict):
        assert actual.keys() == expected.keys(), path
        for key, value in expected.items():
            assert_same_result(actual[key], value, f"{path}.{key}")
    elif isinstance(expected, list):
        assert len(actual) == len(expected), path
        for index, value in enumerate(expected):
            assert_same_result(actual[index], value, f"{path}[{index}]")
    elif isinstance(expected, float):
        assert np.isclose(actual, expected, rtol=1e-6, atol=1e-6), f"{path}: {actual} != {expected}"
    else:
        assert actual == expected, path
