"""python -m benchmarks.speed [PART...] [--seconds S]"""

import argparse
import os
import platform
import tempfile
import time
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from benchmarks.speed.processes import use_defaults
from benchmarks.speed.tables import FULL_SECONDS, print_targets

PARTS = ("live", "viewers", "offline", "soak", "startup", "capacity")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; all by default")
    parser.add_argument(
        "--seconds",
        type=float,
        default=FULL_SECONDS,
        help="how long each live contender is measured; the other parts scale with it (default %(default)s)",
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(unknown)}; choose from {', '.join(PARTS)}")
    if arguments.seconds < 2:
        parser.error("--seconds must be at least 2")
    try:
        peers = ", ".join(f"{name} {version(name)}" for name in ("mne-lsl", "mne", "pylsl"))
    except PackageNotFoundError as error:
        parser.error(f'{error.name} is not installed; run: pip install -e ".[bench]"')
    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    print(f"{machine}, Python {platform.python_version()}, {peers}; `--seconds {arguments.seconds:g}`.")
    targets, start_s = [], time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        use_defaults(Path(folder))
        for part in arguments.parts or PARTS:
            targets += import_module(f"benchmarks.speed.{part}").measure(arguments.seconds)
    print_targets(targets)
    print(f"\nThe run took {(time.monotonic() - start_s) / 60:.1f} minutes.")


if __name__ == "__main__":
    main()
