"""python -m benchmarks.stopping [--data DIR] [--scale X] [--workers N] [--only GROUP ...] [--tune]

Prints Markdown, and exits with 1 if a target is missed.
"""

import argparse
import io
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.eeg import DATA, halves
from benchmarks.stopping import verdicts
from benchmarks.stopping.bench import Bench
from benchmarks.stopping.choice import cross_tune

THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
INPUTS = ("background-clean", "background-blinks", "mmn-vowel-erps.npz")
NEEDED = (*INPUTS, "background-uncleaned")
GROUPS = {
    "detection": verdicts.detections,
    "blinks": verdicts.blinks,
    "present": verdicts.false_present,
    "positive": verdicts.positives,
    "absent": verdicts.absences,
    "montages": verdicts.montages,
}
PREFACE = """# The verdicts

Real responses added to real background EEG, through the detector with its default settings. In brackets are
95% intervals. The runs share {backgrounds} clean backgrounds and {shapes} response shapes, so they are not
independent. Detection rates have a bootstrap over both sets of people. Other percentages
have Wilson's interval, which holds for these people only and takes the verdicts of one run as independent.
Halves A and B are alternate people. Targets apply to "All", unless they say "each"."""


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.stopping", description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA, help=f"the folder with {', '.join(NEEDED)}")
    parser.add_argument("--scale", type=float, default=1, help="times the usual number of runs")
    parser.add_argument("--workers", type=int, default=1, help="processes")
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--only", nargs="+", choices=GROUPS, default=list(GROUPS), help="these tables")
    what.add_argument("--tune", action="store_true", help="choose from grid.py on each half instead")
    options = parser.parse_args()
    if missing := [name for name in NEEDED if not (options.data / name).exists()]:
        parser.error(f"{options.data} lacks {', '.join(missing)}. Set --data.")
    if not options.scale > 0:
        parser.error(f"--scale must be above 0, not {options.scale:g}.")

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    a, b = halves(options.data)
    print(
        PREFACE.format(
            backgrounds=len(a.backgrounds + b.backgrounds), shapes=len(a.shapes_uv) + len(b.shapes_uv)
        )
    )
    if options.scale < 1:
        print(f"\nOnly {options.scale:g} of the usual runs: too few to show that a target is met.")
    os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"))
    with ProcessPoolExecutor(max(1, options.workers), multiprocessing.get_context("spawn")) as workers:
        bench = Bench(workers, options.data, options.scale)
        for group in [cross_tune] if options.tune else [GROUPS[name] for name in options.only]:
            group(bench)
    if bench.missed:
        print(f"\nMissed: {'; '.join(bench.missed)}.")
    return int(bool(bench.missed))


if __name__ == "__main__":
    sys.exit(main())
