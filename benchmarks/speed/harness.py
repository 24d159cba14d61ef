"""What every part uses: the processes under measurement, and the Markdown that is printed."""

import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import psutil

FULL_SECONDS = 10  # at which every part has the length that its target names
MOST_GROWTH = 1.1  # of memory that counts as flat


class Effort(NamedTuple):
    seconds: float
    rounds: int  # in which contenders take turns, since a computer's speed drifts

    def scaled(self, full):
        return round(full * self.seconds / FULL_SECONDS)


class Target(NamedTuple):
    measure: str
    wanted: str
    measured: str
    is_met: bool


def ratio_target(measure, ratio, most, of):
    return Target(measure, f"≤ {most:.3g} × {of}", f"{ratio:.3g} ×", ratio <= most)


def print_table(title, header, rows, note=None):
    lines = [f"| {' | '.join(map(str, row))} |" for row in (header, *rows)]
    lines.insert(1, "|---" * len(header) + "|")
    print(f"\n### {title}\n", *lines, *([f"\n{note}"] if note else []), sep="\n", flush=True)


def print_targets(targets):
    rows = [(*target[:3], "met" if target.is_met else "**missed**") for target in targets]
    if rows:
        print_table("Targets", ("Measure", "Target", "Measured", "Outcome"), rows)


ROOT = Path(__file__).parents[2]
# A file, since MNE-LSL loads a liblsl of its own, which mmnlive's default does not reach.
LOOPBACK = (
    "[ports]\nIPv6 = disable\n[multicast]\nResolveScope = machine\nListenAddress = 127.0.0.1\n"
    "[lab]\nKnownPeers = {127.0.0.1}\n[log]\nlevel = -3\n"
)


def use_defaults(folder):
    """For this process and all that it starts: LSL stays on this computer, and nothing is held back."""
    (folder / "lsl.cfg").write_text(LOOPBACK)
    os.environ["LSLAPICFG"] = str(folder / "lsl.cfg")
    for name in [name for name in os.environ if name.endswith(("_NUM_THREADS", "DONTWRITEBYTECODE"))]:
        del os.environ[name]


def report(kind, *numbers):
    """From a measured process, for `Child.reports`."""
    os.write(1, f"@ {kind} {' '.join(map(str, numbers))}\n".encode())


class Child:
    def __init__(self, process, log):
        self.process, self._log = process, log

    @property
    def output(self):
        return self._log.read_text(encoding="utf-8", errors="replace")

    def reports(self):
        found = defaultdict(list)
        for line in self.output.split("\n")[:-1]:
            if line.startswith("@ "):
                _, kind, *numbers = line.split()
                found[kind].append([float(number) for number in numbers])
        return found

    def wait_for(self, condition, pause_s=0.01, patience_s=120):
        deadline_s = time.monotonic() + patience_s
        while True:
            has_ended = self.process.poll() is not None
            if value := condition():
                return value
            if has_ended or time.monotonic() > deadline_s:
                raise RuntimeError(f"{self.process.args} ended or hung:\n{self.output[-2000:]}")
            time.sleep(pause_s)

    def family(self):
        return [self.process, *self.process.children(recursive=True)]

    def cpu_s(self):
        """Of all its processes, including those that have ended."""
        return sum(sum(process.cpu_times()[:4]) for process in self.family())

    def rss_mb(self):
        return sum(process.memory_info().rss for process in self.family()) / 1e6


@contextmanager
def python(module, *arguments, env=None, core=None, tree=ROOT):
    """`python -m module` from `tree`, during the block. With `core`, all its threads stay on that one."""
    with tempfile.TemporaryDirectory() as folder, (log := Path(folder, "log")).open("ab") as output:
        command = [sys.executable, "-m", module, *map(str, arguments)]
        process = psutil.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            cwd=tree,
            env=os.environ | {"PYTHONPATH": str(tree)} | (env or {}),
            preexec_fn=None if core is None else lambda: os.sched_setaffinity(0, {core}),
        )
        child = Child(process, log)
        try:
            yield child
        finally:
            with suppress(psutil.NoSuchProcess):
                for member in child.family():
                    member.kill()
            process.communicate()
