"""The monitor in real time: its CPU beside MNE-LSL's, twenty viewers, and the largest stream on one core."""

import os
import time
from typing import NamedTuple

import numpy as np

from benchmarks.speed.harness import Target, print_table, python, ratio_target
from benchmarks.speed.rig import LARGE, SOUNDS_PER_S, USUAL, Sender, Size, monitoring
from realtime.settings import STANDARD
from realtime.signals import MOST_VALUES_PER_S

PEER, OURS = "MNE-LSL, default 1 ms poll", "mmnlive"
PEER_POLLS_S = {PEER: 0.001, "MNE-LSL, 10 ms poll": 0.01}
MOST_CPU, MOST_DELAY_MS = 1 / 8, 150
NEXT_SOUND_MS = 1000 / SOUNDS_PER_S  # an average that takes longer has fallen behind
SETTLE_S = 2
READING, STALLED = 19, 1
LONGEST_STALL_S = 30  # the server drops a viewer that has answered no ping for 40 s
SIZES = (Size(1024, 4864), Size(512, 4096), LARGE, USUAL)  # from the most that mmnlive accepts
OPENING_S = 12  # of the paradigm, before every deviant has been heard


class Load(NamedTuple):
    cpu_percent: float
    rss_mb: float


class Viewing(NamedTuple):
    load: Load
    delays_ms: np.ndarray  # (n_readers, n_sounds), from the look-ahead's end; infinite if it never came
    backlogs: list  # for each stalled viewer still connected: the messages sent to it, and to a reader


def load_of(child, sender, seconds):
    """The load while the sender plays, and the sounds played meanwhile."""
    sender.play(SETTLE_S)
    before_s, start_s = child.cpu_s(), time.monotonic()
    sounds = sender.play(seconds)
    cpu_percent = 100 * (child.cpu_s() - before_s) / (time.monotonic() - start_s)
    return Load(cpu_percent, child.rss_mb()), sounds


def view(monitor, seconds, reading=1, stalled=0):
    sender, lookahead_ms = monitor.sender, monitor.state()["lookahead_ms"]
    with monitor.viewers(reading, stalled) as audience:
        load, sounds = load_of(monitor.child, sender, seconds)
        sender.play(1 + lookahead_ms / 1000)  # what the last epochs need
        audience.process.stdin.write(b"\n")
        audience.process.stdin.flush()
        audience.wait_for(lambda: "done" in audience.reports(), pause_s=0.1)
        reports = audience.reports()
    arrived_s = np.full((reading, sender.sounds), np.inf)
    for viewer, count, time_s in reversed(reports["sounds"]):
        arrived_s[int(viewer), : int(count)] = time_s
    delays_ms = 1000 * (arrived_s[:, sounds] - [sender.completed_s(one, lookahead_ms) for one in sounds])
    if delays_ms.min() < 0:
        raise RuntimeError("An average came before its last sample, so the look-ahead is misstated.")
    return Viewing(load, delays_ms, reports["stalled"])


def view_after_warming_up(seconds, **audience):
    with monitoring(Sender(USUAL)) as monitor:
        monitor.warm_up()
        viewing, state = view(monitor, seconds, **audience), monitor.state()
    for name, one in state["conditions"].items():
        if name != STANDARD and (one["rejected"] or not one["difference_uv"]):
            raise RuntimeError(f"Epochs of {name} were not averaged, so mmnlive had too little to do.")
    return viewing


def peer_load(poll_s, seconds):
    sender = Sender(USUAL)
    with python("benchmarks.speed.peer", sender.name, sender.marker_name, poll_s) as child:
        child.wait_for(lambda: "ready" in child.reports())
        load, sounds = load_of(child, sender, seconds)
        if (count := len(child.reports()["average"])) < len(sounds):
            raise RuntimeError(f"MNE-LSL averaged only {count} epochs:\n{child.output[-2000:]}")
    return load


def cpu(effort):
    each, delays_ms = {name: [] for name in (*PEER_POLLS_S, OURS)}, []
    for _ in range(effort.rounds):
        for name, poll_s in PEER_POLLS_S.items():
            each[name].append(peer_load(poll_s, effort.seconds))
        viewing = view_after_warming_up(effort.seconds)
        each[OURS].append(viewing.load)
        delays_ms += list(viewing.delays_ms[0])
    loads = {name: Load(*np.median(rounds, axis=0)) for name, rounds in each.items()}
    ratios = {name: loads[OURS].cpu_percent / load.cpu_percent for name, load in loads.items()}
    print_table(
        f"Live, {USUAL} Hz",
        ("", "CPU, % of a core", "Memory, MB", "mmnlive's CPU over this"),
        [
            (name, f"{one.cpu_percent:.1f}", f"{one.rss_mb:.0f}", f"{ratios[name]:.3g} ×")
            for name, one in loads.items()
        ],
    )
    usual_ms, slowest_ms = np.percentile(delays_ms, (95, 100), method="higher")
    return [
        ratio_target(f"Live CPU at {USUAL}", ratios[PEER], MOST_CPU, "MNE-LSL's default"),
        Target(
            "An average follows its look-ahead",
            f"95% within {MOST_DELAY_MS} ms, none lost",
            f"95% within {usual_ms:.0f} ms, all within {slowest_ms:.0f} ms",
            usual_ms <= MOST_DELAY_MS and np.isfinite(slowest_ms),
        ),
    ]


def viewers(effort):
    seconds = min(effort.scaled(LONGEST_STALL_S), LONGEST_STALL_S)
    _, delays_ms, backlogs = view_after_warming_up(seconds, reading=READING, stalled=STALLED)
    late = int((delays_ms >= NEXT_SOUND_MS).sum())
    # A line that never filled would have been sent as much as the readers.
    is_full = len(backlogs) == STALLED and all(sent < 0.9 * read for sent, read in backlogs)
    stall = ", ".join(f"sent {sent:.0f} of {read:.0f} messages" for sent, read in backlogs) or "dropped"
    return [
        Target(
            f"Updates to {READING} viewers beside a stalled one, lost or behind the next sound",
            "none",
            f"{late} of {delays_ms.size}",
            not late,
        ),
        Target("The stalled viewer", "connected throughout, its line full", stall, is_full),
    ]


def capacity(effort):
    rows, largest = [], "none of these"
    for size in SIZES:
        with monitoring(Sender(size), core=max(os.sched_getaffinity(0))) as monitor:
            monitor.wait_until_ready()
            monitor.sender.play(OPENING_S)
            load, delays_ms, _ = view(monitor, effort.seconds)
            holds = delays_ms.max() < NEXT_SOUND_MS and not monitor.state()["run"]["alarms"]
        rows.append((size, *(f"{one:.0f}" for one in (*load, delays_ms.max())), "yes" if holds else "no"))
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
