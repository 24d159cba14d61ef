"""python -m benchmarks.methods [--data DIR] [--runs N] [--jobs N] [--figure PNG | --savings]

Chooses a winner on half 0 of the people, and prints Markdown for half 1.
"""

import argparse
import io
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib.util import find_spec
from itertools import chain
from pathlib import Path

from benchmarks.eeg import DATA
from benchmarks.methods import tables
from benchmarks.methods.cases import COUNTS, run_cases
from benchmarks.methods.claims import claim_cases, savings
from benchmarks.methods.figure import draw_figure
from benchmarks.methods.muse import SPLITS, split_agreement
from benchmarks.methods.scores import CHOICE_COUNT, Scores
from benchmarks.stopping.__main__ import INPUTS, THREAD_LIMITS


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.methods", description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA, help="the folder of public recordings")
    parser.add_argument("--runs", type=int, default=30, help="on each half; a run holds four responses")
    parser.add_argument("--jobs", type=int, default=2, help="worker processes")
    scope = parser.add_mutually_exclusive_group()
    scope.add_argument("--figure", type=Path, help="where to save the figure")
    scope.add_argument("--savings", action="store_true", help="score only Kalyakin's savings in trials")
    options = parser.parse_args()
    if missing := [name for name in (*INPUTS, "oddball-muse") if not (options.data / name).exists()]:
        parser.error(f"{options.data} lacks {', '.join(missing)}. Set --data.")
    if min(options.runs, options.jobs) < 1:
        parser.error("--runs and --jobs must be at least 1.")
    if options.figure and not (find_spec("matplotlib") and options.figure.parent.is_dir()):
        parser.error("--figure needs the bench extra, and a folder that exists.")
    return options


def main() -> None:
    options = parse_options()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"))
    with ProcessPoolExecutor(options.jobs, multiprocessing.get_context("spawn")) as workers:
        claimed = workers.map(partial(claim_cases, options.data, 1), range(options.runs))
        print(*savings(list(chain(*claimed))), sep="\n", end="\n\n", flush=True)
        if options.savings:
            return
        tuning_runs = workers.map(partial(run_cases, options.data, 0, (CHOICE_COUNT,)), range(options.runs))
        runs = workers.map(partial(run_cases, options.data, 1, COUNTS), range(options.runs))
        agreements = workers.map(partial(split_agreement, options.data), SPLITS)
        tuning = Scores.at(chain(*tuning_runs), CHOICE_COUNT)
        print(*tables.choice(tuning), sep="\n", end="\n\n", flush=True)
        cases, splits = list(chain(*runs)), list(agreements)
    for lines in (tables.table(cases, splits), tables.aim(cases, *tuning.winners()), tables.claims(cases)):
        print(*lines, sep="\n", end="\n\n", flush=True)
    if options.figure:
        draw_figure(cases, options.figure)


if __name__ == "__main__":
    main()
