"""What a recording says about how it was made."""

import platform
import sys
from importlib.metadata import version

import pylsl

from mmnlive.config import Config
from realtime.signals import Json

_PACKAGES = ("mmnlive", "numpy", "scipy", "numba", "PyWavelets", "pylsl")


def run_header(config: Config) -> Json:
    versions = {name: version(name) for name in _PACKAGES}
    versions |= {"liblsl": str(pylsl.library_version()), "python": platform.python_version()}
    return {"config": config.model_dump(mode="json"), "versions": versions, "command": _command()}


def _command() -> list[str]:
    """The command line without its token, since recordings are passed on."""
    words = ["mmnlive", *sys.argv[1:]]
    return [
        "..." if before == "--token" else "--token=..." if word.startswith("--token=") else word
        for before, word in zip(["", *words], words, strict=False)
    ]
