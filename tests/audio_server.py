"""A private PulseAudio server whose only output can be recorded.

Import the `audio_server` fixture into a test module. While it lasts, a player or a command started by the
test plays into that output, and keeps its calibrations in a folder of the test's own.
"""

import ctypes.util
import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from tests.lsl_tools import wait_until

RATE_HZ = 48_000
_CHANNELS = ("front-left", "front-right", "aux0")  # the third takes a trigger pulse


class Capture:
    def __init__(self, path):
        self._path = path
        self.folder = path.parent

    def frame_count(self):
        return self._path.stat().st_size // 12

    def samples(self):
        """All that has been played so far, of shape (n_frames, 3)."""
        values = np.fromfile(self._path, "<f4")
        return values[: len(values) // 3 * 3].reshape(-1, 3)

    def after(self, duration_s):
        """The samples, once this much more has been recorded."""
        wanted = self.frame_count() + duration_s * RATE_HZ
        wait_until(lambda: self.frame_count() > wanted)
        return self.samples()


class AudioServer:
    def __init__(self, folder, process):
        self.folder = folder
        self.process = process

    @contextmanager
    def capture(self):
        path = self.folder / "capture.raw"
        form = [
            "--format=float32le",
            f"--rate={RATE_HZ}",
            "--channels=3",
            f"--channel-map={','.join(_CHANNELS)}",
        ]
        with path.open("wb") as file:
            recorder = subprocess.Popen(
                ["parec", "-d", "cap.monitor", "--latency-msec=20", *form], stdout=file
            )
        try:
            wait_until(lambda: path.stat().st_size)
            yield Capture(path)
        finally:
            recorder.kill()
            recorder.wait()


def onsets(signal):
    """The first frame of each sound in one channel: whatever follows 20 ms of silence."""
    sounding = np.flatnonzero(signal)
    return sounding[np.diff(sounding, prepend=-RATE_HZ) > RATE_HZ // 50]


@contextmanager
def private_server(monkeypatch):
    # Not under tmp_path, which can be too long for a socket's name.
    with tempfile.TemporaryDirectory(prefix="audio-") as name:
        folder = Path(name)
        socket = folder / "socket"
        (folder / "alsa.conf").write_text("pcm.!default { type pulse }\nctl.!default { type pulse }\n")
        (folder / "client.conf").write_text("autospawn = no\nenable-shm = no\n")
        monkeypatch.setenv("ALSA_CONFIG_PATH", str(folder / "alsa.conf"))  # hides any real sound card
        monkeypatch.setenv("PULSE_CLIENTCONFIG", str(folder / "client.conf"))
        monkeypatch.setenv("PULSE_SERVER", f"unix:{socket}")
        monkeypatch.setenv("XDG_CONFIG_HOME", name)
        sink = f"sink_name=cap rate={RATE_HZ} format=float32le channels=3 channel_map={','.join(_CHANNELS)}"
        command = ["pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm"]
        command += ["-L", f"module-null-sink {sink} norewinds=1"]
        command += ["-L", f"module-native-protocol-unix socket={socket} auth-anonymous=1"]
        own = {"HOME": name, "XDG_RUNTIME_DIR": name, "DBUS_SESSION_BUS_ADDRESS": f"unix:path={name}/none"}
        process = subprocess.Popen(command, env=os.environ | own, stderr=subprocess.DEVNULL)
        try:
            wait_until(lambda: socket.exists() or process.poll() is not None)
            assert process.poll() is None, "PulseAudio did not start"
            yield AudioServer(folder, process)
        finally:
            process.kill()
            process.wait()


@pytest.fixture
def audio_server(monkeypatch):
    if not (shutil.which("pulseaudio") and shutil.which("parec") and ctypes.util.find_library("portaudio")):
        pytest.skip("needs pulseaudio, pulseaudio-utils, libasound2-plugins and libportaudio2")
    with private_server(monkeypatch) as server:
        yield server
