"""How long `--help` takes, and a start to a live page, and what happens while numba first compiles."""

import re
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from statistics import median

from benchmarks.speed.browser import tab
from benchmarks.speed.ledger import finish_and_count
from benchmarks.speed.monitor import monitoring
from benchmarks.speed.processes import ROOT
from benchmarks.speed.sender import USUAL, Sender
from benchmarks.speed.tables import Target, print_table

MOST_HELP_S, MOST_START_S = 0.3, 3


def command_s(*arguments):
    times_s = []
    for _ in range(7):
        start_s = time.monotonic()
        subprocess.run([sys.executable, *arguments], stdout=subprocess.DEVNULL, check=True, cwd=ROOT)
        times_s.append(time.monotonic() - start_s)
    return median(times_s)


@contextmanager
def sending(sender):
    """In real time, from the moment that both of its streams have a reader."""
    over = threading.Event()

    def send():
        while not (sender.is_heard() or over.wait(0.005)):
            pass
        while not over.is_set():
            sender.play(0.5)

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()


def warm_start_s(page):
    """Until the page says that it is live, and until the analysis has taken in EEG as well."""
    with sending(sender := Sender(USUAL)):
        start_s = time.monotonic()
        with monitoring(sender) as monitor:
            page.goto(monitor.url, wait_until="commit")
            page.wait_for_function("() => document.body?.dataset.phase === 'live'", timeout=120_000)
            page_s = time.monotonic() - start_s
            monitor.wait_until_analysing()
            return page_s, time.monotonic() - start_s


def cold_start():
    """Seconds until it reads and until it analyses, the steps of progress shown, and what was lost."""
    sender, start_s = Sender(USUAL), time.monotonic()
    with (
        tempfile.TemporaryDirectory() as cache,
        monitoring(sender, env={"NUMBA_CACHE_DIR": cache}) as monitor,
    ):
        with sending(sender):
            monitor.child.wait_for(sender.is_heard)
            reading_s = time.monotonic() - start_s
            monitor.wait_until_analysing()
            analysing_s = time.monotonic() - start_s
        steps = len(set(re.findall(r"Compiling.*", monitor.child.output)))
        return reading_s, analysing_s, steps, finish_and_count(monitor, "First start")


def measure(_seconds):
    python_s, help_s = command_s("-c", "pass"), command_s("-m", "mmnlive", "--help")
    with tab() as page:
        page_s, analysis_s = map(median, zip(*(warm_start_s(page) for _ in range(3)), strict=True))
    reading_s, analysing_s, steps, nothing_lost = cold_start()
    times_s = {
        "Python, doing nothing": python_s,
        "`mmnlive --help`": help_s,
        "Warm start, to a live page": page_s,
        "Warm start, to a live page and a running analysis": analysis_s,
        "First start, to reading the stream": reading_s,
        "First start, to a running analysis": analysing_s,
    }
    print_table("Start-up", ("", "Seconds"), [(name, f"{one:.2f}") for name, one in times_s.items()])
    return [
        Target("`--help`", f"≤ {MOST_HELP_S} s", f"{help_s:.2f} s", help_s <= MOST_HELP_S),
        Target("Warm start to a live page", f"≤ {MOST_START_S} s", f"{page_s:.2f} s", page_s <= MOST_START_S),
        Target("First start, progress in the terminal", "2 steps or more", f"{steps} steps", steps >= 2),
        nothing_lost,
    ]
