"""Checks of this computer. Each says what it found, or raises InputError with the cause and the fix."""

import ctypes
import os
import shutil
import sysconfig
import tempfile
import time
import uuid
from pathlib import Path

from mmnbase.folders import nearest_writable
from mmnbase.problems import InputError
from mmnlive.paths import unwritable

HOUR_BYTES = 3600 * 1024 * (64 * 4 + 9)  # 64 channels of float32 at 1024 Hz, each sample with its stamp
_PROBE_BYTES = 4_000_000
_PATIENCE_S = 5.0
_LOAD_ERRORS = (ImportError, OSError, RuntimeError)
_VISUAL_CPP_LIBRARIES = ("msvcp140.dll", "vcruntime140.dll", "vcruntime140_1.dll")


def lsl_check(network: bool) -> str:
    """Sends a marker to itself, through the discovery, connection and clock sync that a run needs."""
    try:
        import pylsl
    except _LOAD_ERRORS as error:
        raise _unloadable("liblsl", error, "Install it, and set PYLSL_LIB to the library's path.") from error
    from realtime.lsl.discovery import PRIVATE_PREFIX, set_scope

    scope, token = set_scope(network), PRIVATE_PREFIX + uuid.uuid4().hex
    step = "be opened"
    try:
        outlet = pylsl.StreamOutlet(pylsl.StreamInfo("mmnlive-doctor", "Test", 1, 0, "string", token))
        step = "be found"
        found = pylsl.resolve_byprop("source_id", token, timeout=_PATIENCE_S)
        if not found:
            raise TimeoutError
        step = "be connected to"
        inlet = pylsl.StreamInlet(found[0])
        inlet.open_stream(_PATIENCE_S)
        step = "have its clock read"
        inlet.time_correction(_PATIENCE_S)
        step = "deliver a marker"
        sent_s = time.perf_counter()
        outlet.push_sample([token])
        if inlet.pull_sample(_PATIENCE_S)[0] != [token]:
            raise TimeoutError
    except (RuntimeError, TimeoutError) as error:
        raise InputError(
            f"A test stream on this computer could not {step}. Let Python through the firewall "
            f"(UDP 16571, TCP and UDP 16572 to 16603), and turn off any VPN. {scope}"
        ) from error
    taken_s = time.perf_counter() - sent_s
    del inlet  # before the outlet, or liblsl logs a broken connection
    return f"A test marker came back in {1000 * taken_s:.1f} ms. {scope}"


def audio_output_check(config: Path | None) -> str:
    try:
        from mmnlive.config import load_config
        from stimulus.player import audio_check
    except _LOAD_ERRORS as error:
        raise _unloadable("A library", error, "Install mmnlive again, in a new environment.") from error

    settings = load_config(config).sound
    try:
        return audio_check(settings)
    except InputError as error:
        raise InputError(f"{error} This matters only if mmnlive plays the sounds.") from error


def disk_check(folder: Path) -> str:
    """Writes where a run's folder would go, and leaves nothing behind."""
    try:
        nearest = nearest_writable(folder)
        free_bytes = shutil.disk_usage(nearest).free
        if free_bytes < HOUR_BYTES:
            raise InputError(
                f"{nearest} has {free_bytes / 1e6:.0f} MB free, and an hour of 64 channels at 1024 Hz takes "
                f"{HOUR_BYTES / 1e6:.0f} MB. Make room, or give --out a folder on another disk."
            )
        with tempfile.TemporaryFile(dir=nearest) as file:
            probe = os.urandom(_PROBE_BYTES)
            start_s = time.perf_counter()
            file.write(probe)
            file.flush()
            os.fsync(file.fileno())
            taken_s = time.perf_counter() - start_s
    except OSError as error:
        raise unwritable(folder, error) from error
    return (
        f"{nearest} writes {_PROBE_BYTES / 1e6 / taken_s:.0f} MB/s and has {free_bytes / 1e9:.1f} GB free: "
        f"{free_bytes // HOUR_BYTES} h of 64 channels at 1024 Hz."
    )


def _unloadable(library: str, error: Exception, usual_fix: str) -> InputError:
    """Windows blames a library for what that library lacks, so the cause is looked for here."""
    platform, fix = sysconfig.get_platform(), usual_fix
    if platform in ("win-arm64", "win32"):
        fix = (
            f"This Python is for {'32-bit Windows' if platform == 'win32' else 'Windows on ARM'}. Install "
            "the x64 Python, which Windows 11 on ARM runs too, and install mmnlive again with it "
            "(delete .venv first)."
        )
    elif platform == "win-amd64" and (missing := [one for one in _VISUAL_CPP_LIBRARIES if not _loads(one)]):
        fix = (
            f"The Visual C++ runtime is missing ({', '.join(missing)}). Install Microsoft's "
            "Visual C++ Redistributable for x64 (vc_redist.x64.exe)."
        )
    return InputError(f"{library} cannot be loaded. {fix} ({' '.join(str(error).split())[:200]})")


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True
