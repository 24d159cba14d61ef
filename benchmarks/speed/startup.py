"""How long `demo` takes to show averages, first and later, beside the release, and the time of `--help`."""

import compileall
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path
from statistics import median

from benchmarks.speed.harness import ROOT, Target, print_table, python, ratio_target
from benchmarks.speed.rig import Served

RELEASE = "b1b8fce"
MOST_FIRST, MOST_WARM, MOST_HELP_S = 0.5, 1.5, 0.3
MOST_FIRST_ROUNDS = 2  # each takes up to a minute


def unpack_release(folder):
    archive, tree = folder / "release.zip", folder / "release"
    if subprocess.run(["git", "archive", "--output", archive, RELEASE], cwd=ROOT).returncode:
        sys.exit(f"This part needs a git clone of mmnlive that has commit {RELEASE}.")
    with zipfile.ZipFile(archive) as files:
        files.extractall(tree)
    return tree


def demo_s(tree, cache):
    """From its launch until what the page is sent holds an average."""
    with tempfile.TemporaryDirectory() as out:
        options, start_s = ("--no-browser", "--port", 0, "--seed", 1, "--out", out), time.monotonic()
        with python("mmnlive", "demo", *options, tree=tree, env={"NUMBA_CACHE_DIR": cache}) as child:
            demo = Served(child)

            def has_average():
                return any(one["accepted"] for one in demo.state()["conditions"].values())

            child.wait_for(has_average, pause_s=0.1, patience_s=600)
            taken_s = time.monotonic() - start_s
    if not any(Path(cache).rglob("*.nbi")):
        raise RuntimeError(f"The code in {tree} ignored NUMBA_CACHE_DIR, so its first start is unknown.")
    return taken_s


def help_s():
    start_s = time.monotonic()
    subprocess.run(
        [sys.executable, "-m", "mmnlive", "--help"], stdout=subprocess.DEVNULL, check=True, cwd=ROOT
    )
    return time.monotonic() - start_s


def start(effort):
    with tempfile.TemporaryDirectory() as folder:
        trees = (unpack_release(Path(folder)), ROOT)
        for package in (init.parent for tree in trees for init in tree.glob("*/__init__.py")):
            compileall.compile_dir(package, quiet=1)  # as pip does, so that only numba's cache is empty

        def times_s(caches):
            return [demo_s(tree, cache) for tree, cache in zip(trees, caches, strict=True)]

        first = []
        for _ in range(min(effort.rounds, MOST_FIRST_ROUNDS)):
            caches = [tempfile.mkdtemp(dir=folder) for _ in trees]
            first.append(times_s(caches))
        warm = [times_s(caches) for _ in range(effort.rounds)]
    rows, targets = [], []
    for name, rounds, most in (("First", first, MOST_FIRST), ("Warm", warm, MOST_WARM)):
        released_s, own_s = map(median, zip(*rounds, strict=True))
        rows.append((f"{name} start", f"{released_s:.1f}", f"{own_s:.1f}"))
        targets.append(
            ratio_target(f"{name} `demo`, until averages show", own_s / released_s, most, "the release")
        )
    print_table("`demo`, until averages show", ("", f"Release {RELEASE}, s", "This code, s"), rows)
    usage_s = median(help_s() for _ in range(7))
    return [*targets, Target("`--help`", f"≤ {MOST_HELP_S} s", f"{usage_s:.2f} s", usage_s <= MOST_HELP_S)]
