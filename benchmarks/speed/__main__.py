"""python -m benchmarks.speed [PART...] [--seconds S] [--rounds N]"""

import argparse
import os
import platform
import tempfile
import time
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from benchmarks.speed.harness import FULL_SECONDS, Effort, print_targets, use_defaults

# Each part is the function of that name in its module.
PARTS = {
    "analyze": "offline",
    "start": "startup",
    "cpu": "live",
    "scaling": "offline",
    "viewers": "live",
    "capacity": "live",
    "soak": "soak",
}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; all by default")
    parser.add_argument(
        "--seconds",
        type=float,
        default=FULL_SECONDS,
        help="how long each live contender is measured; the other parts scale with it (default %(default)s)",
    )
    parser.add_argument(
        "--rounds", type=int, default=3, help="how often the contenders take turns (default %(default)s)"
    )
    arguments = parser.parse_args()
    effort = Effort(arguments.seconds, arguments.rounds)
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(unknown)}; choose from {', '.join(PARTS)}")
    if effort.seconds < 2 or effort.rounds < 1:
        parser.error("--seconds must be at least 2, and --rounds at least 1")
    try:
        peers = ", ".join(f"{name} {version(name)}" for name in ("mne-lsl", "mne", "pylsl"))
    except PackageNotFoundError as error:
        parser.error(f'{error.name} is not installed; run: pip install -e ".[bench]"')
    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    options = f"`--seconds {effort.seconds:g} --rounds {effort.rounds}`"
    print(f"{machine}, Python {platform.python_version()}, {peers}; {options}.")
    targets, start_s = [], time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        use_defaults(Path(folder))
        for part in arguments.parts or PARTS:
            targets += getattr(import_module(f"benchmarks.speed.{PARTS[part]}"), part)(effort)
    print_targets(targets)
    print(f"\nThe run took {(time.monotonic() - start_s) / 60:.1f} minutes.")


if __name__ == "__main__":
    main()
