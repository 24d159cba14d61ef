"""The largest stream that the monitor holds with all its threads on one core."""

import os

from benchmarks.speed.live import load_of
from benchmarks.speed.monitor import monitoring
from benchmarks.speed.sender import LARGE, USUAL, Sender, Size
from benchmarks.speed.tables import print_table
from realtime.signals import MOST_VALUES_PER_S

SIZES = (Size(1024, 4864), Size(512, 4096), LARGE, USUAL)  # from the most that mmnlive accepts
OPENING_S = 12  # of the paradigm, before every deviant has been heard
MOST_DELAY_MS = 500  # any later, and the next epoch is due


def trial(size, seconds):
    sender = Sender(size)
    with monitoring(sender, "benchmarks.speed.probe", core=max(os.sched_getaffinity(0))) as monitor:
        monitor.wait_until_ready()
        with monitor.viewers(1):
            lookahead_ms = monitor.state()["lookahead_ms"]
            sender.play(OPENING_S)
            load = load_of(monitor.child, sender, seconds, lookahead_ms)
            return load, load.slowest_ms < MOST_DELAY_MS and not monitor.state()["run"]["alarms"]


def measure(seconds):
    rows, largest = [], "none of these"
    for size in SIZES:
        load, holds = trial(size, seconds)
        figures = (load.cpu_percent, load.rss_mb, load.slowest_ms)
        rows.append((size, *(f"{one:.0f}" for one in figures), "yes" if holds else "no"))
        if holds:
            largest = f"{size} Hz"
            break
    print_table(
        "On one core",
        ("Stream", "CPU, % of the core", "Memory, MB", "Slowest average, ms", "Holds"),
        rows,
        f"The largest that holds is {largest}. mmnlive accepts up to {MOST_VALUES_PER_S:,} values a second.",
    )
    return []
