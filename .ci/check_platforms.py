"""Checks that mmnlive installs from wheels alone on Windows and both Macs, with the oldest and newest Python.

uv resolves for another system, markers included, and installs nothing.
"""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

PYPROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"
PYTHONS = {
    "x86_64-pc-windows-msvc": ("3.11", "3.15"),
    "aarch64-apple-darwin": ("3.11", "3.15"),
    "x86_64-apple-darwin": ("3.11", "3.13"),  # numba 0.62 has no wheels for later ones
}


def index_options() -> list[str]:
    """uv does not read pip's configuration."""
    for key in ("install.index-url", "global.index-url"):
        command = [sys.executable, "-m", "pip", "config", "get", key]
        url = (
            os.environ.get("PIP_INDEX_URL") or subprocess.run(command, capture_output=True, text=True).stdout
        )
        if url:
            return ["--default-index", url.strip()]
    return []


def resolves(platform: str, python: str, index: list[str]) -> bool:
    command = [sys.executable, "-m", "uv", "pip", "compile", PYPROJECT, "--quiet", "--system-certs", *index]
    command += ["--python", sys.executable, "--python-platform", platform, "--python-version", python]
    done = subprocess.run([*command, "--only-binary", ":all:"], capture_output=True, text=True)
    if done.returncode:
        print(f"No wheels for Python {python} on {platform}:\n{done.stderr}", file=sys.stderr)
    return done.returncode == 0


if __name__ == "__main__":
    index = index_options()
    targets = [(platform, python) for platform, pythons in PYTHONS.items() for python in pythons]
    with ThreadPoolExecutor(len(targets)) as pool:
        if not all(pool.map(lambda target: resolves(*target, index), targets)):
            sys.exit(1)
    print("Windows and both Macs have every wheel.")
