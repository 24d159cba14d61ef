#!/usr/bin/env python3
"""Runs mmnlive from this folder, in an environment (.venv) that it makes on first use.

python3 run.py demo       any arguments go to mmnlive
python3 run.py test ...   the tests; further arguments go to pytest
"""

# Keep to the standard library, and to syntax that old Pythons can read as far as the version check.
from __future__ import annotations

import hashlib
import os
import shutil
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import NoReturn

OLDEST_PYTHON = (3, 11)
DEBIAN_PACKAGES = [
    "chromium",
    "iproute2",
    "libasound2-plugins",
    "libportaudio2",
    "pulseaudio",
    "pulseaudio-utils",
]  # for the tests
# pip has one exit code for all failures. These are its last retry, and a download that broke off.
SIGNS_OF_NO_CONNECTION = ("Retry(total=0", ".ReadTimeoutError:", ".ProtocolError:", "incomplete-download")

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
RECEIPT = VENV / "mmnlive-installed.txt"


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def succeeds(*command: str | Path) -> bool:
    """Run a step of the set-up. Its output goes to standard error, since standard output is for results."""
    return subprocess.call(command, stdin=subprocess.DEVNULL, stdout=sys.stderr) == 0


def environment_runs(code: str) -> bool:
    try:
        return subprocess.run([str(PYTHON), "-I", "-c", code], capture_output=True).returncode == 0
    except OSError:
        return False


def make_environment() -> None:
    """Make .venv, or mend one that was left half made or has lost its Python."""
    usable = environment_runs(f"import sys; assert sys.version_info >= {OLDEST_PYTHON}")
    if usable and environment_runs("import pip.__main__"):
        return
    say(f"Making the environment in {VENV}")
    if not succeeds(sys.executable, "-m", "venv", *([] if usable else ["--clear"]), VENV):
        sys.exit(
            f"Could not make {VENV}; the reason is above. The folder must be writable, "
            "and Debian and Ubuntu need: sudo apt-get install python3-venv"
        )


def pip_install(target: str) -> None:
    options = ["--no-compile", "--disable-pip-version-check", "--no-input"]
    # An older wheel is better than a newer source, and numba's source needs a whole LLVM.
    options += ["--prefer-binary", "--only-binary", "numba,llvmlite"]
    command = [str(PYTHON), "-I", "-m", "pip", "install", *options, "--editable", target]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, stdout=sys.stderr, stderr=subprocess.PIPE)
    complaints = done.stderr.decode(errors="replace")
    sys.stderr.write(complaints)
    if done.returncode == 0:
        return
    advice = (
        "If a library was not found or could not be built, it has no ready-made package for this Python "
        f"({sys.version.split()[0]}, {sysconfig.get_platform()}). Delete {VENV}, and run this with "
        "Python 3.13; on Windows take the x64 one, also on ARM."
    )
    if any(sign in complaints for sign in SIGNS_OF_NO_CONNECTION):
        advice = "Check the connection and run this again."
    sys.exit(f"The installation failed; pip's reason is above. {advice}")


def install(*extras: str) -> None:
    """Install the project with these extras, unless this pyproject.toml is installed from here already."""
    # An editable install points at this folder, so a move needs a new one too.
    fingerprint = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    wanted = {fingerprint, *extras}
    installed = set(RECEIPT.read_text("utf-8").split()) if RECEIPT.is_file() else set()
    if wanted <= installed and environment_runs("import importlib.util as u; assert u.find_spec('mmnlive')"):
        return
    make_environment()
    RECEIPT.unlink(missing_ok=True)
    say("Installing mmnlive and its libraries. This is done once, and needs the internet.")
    target = f"{ROOT}[{','.join(extras)}]" if extras else str(ROOT)
    pip_install(target)
    RECEIPT.write_text("\n".join(sorted(wanted)), "utf-8")


def debian_has(package: str) -> bool:
    query = ["dpkg-query", "--show", "--showformat=${db:Status-Status}", package]
    return subprocess.run(query, capture_output=True).stdout.startswith(b"installed")


def install_system_packages() -> None:
    """Install what the tests need if this is root; otherwise say how."""
    if not shutil.which("apt-get"):
        say(f"Some tests are skipped unless this system has: {', '.join(DEBIAN_PACKAGES)}")
        return
    missing = [package for package in DEBIAN_PACKAGES if not debian_has(package)]
    if not missing:
        return
    command = ["apt-get", "install", "-y", "--no-install-recommends", *missing]
    if sys.platform != "win32" and os.geteuid() == 0:
        succeeds("apt-get", "update")  # one unreachable source need not stop the installation
        if succeeds("env", "DEBIAN_FRONTEND=noninteractive", *command):
            return
    say(f"Some tests will be skipped. To run them too: sudo {' '.join(command)}")


def hand_over(module: str, arguments: list[str]) -> NoReturn:
    """Become `python -m module`, so that signals reach it and its exit code is ours."""
    command = [str(PYTHON), "-P", "-m", module, *arguments]
    if os.name != "nt":
        os.execv(PYTHON, command)
    # Windows has no true exec. Its console gives Ctrl-C and Ctrl-Break to the child too, so just wait.
    for name in ("SIGINT", "SIGBREAK"):
        signal.signal(getattr(signal, name), lambda *_: None)
    sys.exit(subprocess.call(command))


def run_all_tests() -> NoReturn:
    """In parallel, as many tests only wait. Those that play sound are kept apart from those that compute."""
    groups = (
        ["-m", "not audio", "-n", "3", "--dist", "loadscope"],
        ["-m", "audio and not alone", "-n", "3"],
        ["-m", "alone"],
    )
    sys.exit(max(abs(subprocess.call([PYTHON, "-P", "-m", "pytest", *group])) for group in groups))


def main(arguments: list[str]) -> NoReturn:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(
            f"mmnlive needs Python {OLDEST_PYTHON[0]}.{OLDEST_PYTHON[1]} or newer, "
            f"but {sys.executable} is {sys.version.split()[0]}. Run this with a newer one."
        )
    # Leaving by an exception also ends the step that is running.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        if arguments[:1] == ["test"]:
            install("test")
            install_system_packages()
            os.chdir(ROOT)
            if arguments[1:]:
                hand_over("pytest", arguments[1:])
            run_all_tests()
        install()
        hand_over("mmnlive", arguments)
    except KeyboardInterrupt:
        say("Set-up interrupted. Run this again to finish it.")
        sys.exit(130)
    except OSError as error:
        sys.exit(f"Set-up failed: {error}. Check that {ROOT} is complete and writable, or delete {VENV}.")


if __name__ == "__main__":
    main(sys.argv[1:])
