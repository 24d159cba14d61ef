"""CPU, memory and latency of each contender, alone with the sender."""

import time
from typing import NamedTuple

import numpy as np

from benchmarks.speed.monitor import monitoring
from benchmarks.speed.processes import python
from benchmarks.speed.sender import EPOCH_S, LARGE, USUAL, Sender
from benchmarks.speed.tables import ROUNDS, print_table, ratio_target

FLOOR, PEER, SLOW_PEER, OURS = "Bare pylsl", "MNE-LSL, default 1 ms poll", "MNE-LSL, 10 ms poll", "mmnlive"
OTHERS = {FLOOR: ("floor", EPOCH_S[1]), PEER: ("peer", 0.001), SLOW_PEER: ("peer", 0.01)}
MOST_CPU, MOST_LATENCY = {USUAL: 1 / 8, LARGE: 1 / 3}, {USUAL: 1 / 2, LARGE: 1 / 5}
SETTLE_S = 2


class Load(NamedTuple):
    cpu_percent: float
    rss_mb: float
    average_ms: float
    verdict_ms: float
    lookahead_ms: float
    epochs: int
    slowest_ms: float


def load_of(child, sender, seconds, lookahead_ms=0):
    sender.play(SETTLE_S)
    before_s, start_s = child.cpu_s(), time.monotonic()
    sounds = sender.play(seconds)
    cpu_percent = 100 * (child.cpu_s() - before_s) / (time.monotonic() - start_s)
    rss_mb = child.rss_mb()
    sender.play(0.5 + lookahead_ms / 1000)  # what the last epochs need

    def latencies_ms(kind):
        done_s = {sender.sound_at(onset_s): time_s for onset_s, time_s in child.reports()[kind]}
        # An epoch that has not come counts as the slowest.
        each = [1000 * (done_s.get(one, np.inf) - sender.completed_s(one, lookahead_ms)) for one in sounds]
        if min(each) < 0:
            raise RuntimeError("An epoch came before its last sample, so the look-ahead is misstated.")
        return each

    verdict_ms = np.median(latencies_ms("verdict")) if "verdict" in child.reports() else np.nan
    average_ms = latencies_ms("average")
    epochs = np.isfinite(average_ms).sum()
    return Load(cpu_percent, rss_mb, np.median(average_ms), verdict_ms, lookahead_ms, epochs, max(average_ms))


def other_load(size, seconds, module, setting):
    sender = Sender(size)
    with python(f"benchmarks.speed.{module}", sender.name, sender.marker_name, setting) as child:
        child.wait_for(lambda: "ready" in child.reports())
        return load_of(child, sender, seconds)


def our_load(size, seconds):
    with monitoring(Sender(size), "benchmarks.speed.probe") as monitor:
        monitor.warm_up()
        with monitor.viewers(1):
            load = load_of(monitor.child, monitor.sender, seconds, monitor.state()["lookahead_ms"])
    if not np.isfinite(load.slowest_ms):
        raise RuntimeError(f"mmnlive averaged only {load.epochs} of the epochs, which a median would hide.")
    return load


def one_round(size, seconds):
    others = {name: other_load(size, seconds, *how) for name, how in OTHERS.items()}
    return others | {OURS: our_load(size, seconds)}


def cells(load, rounds):
    each_ms = [one.average_ms for one in rounds]
    return (
        f"{load.cpu_percent:.1f}",
        f"{load.rss_mb:.0f}",
        f"{load.average_ms:.2f} ({min(each_ms):.2f} to {max(each_ms):.2f})",
        f"{load.verdict_ms:.2f}" if np.isfinite(load.verdict_ms) else "–",
        f"{load.lookahead_ms:.0f}",
        sum(one.epochs for one in rounds),
    )


def measure(seconds):
    targets = []
    for size in (USUAL, LARGE):
        rounds = [one_round(size, seconds) for _ in range(ROUNDS)]
        each = {name: [one[name] for one in rounds] for name in rounds[0]}
        loads = {name: Load(*np.median(each[name], axis=0)) for name in each}
        cpu = {name: loads[OURS].cpu_percent / loads[name].cpu_percent for name in OTHERS}
        latency = {name: loads[OURS].average_ms / loads[name].average_ms for name in OTHERS}
        ratios = {name: (f"{cpu[name]:.2f} ×", f"{latency[name]:.2f} ×") for name in OTHERS}
        header = ("", "CPU, % of a core", "Memory, MB", "To the average, ms", "To the verdict, ms")
        print_table(
            f"Live, {size} Hz",
            (*header, "Look-ahead, ms", "Epochs", "mmnlive's CPU", "mmnlive's latency"),
            [(name, *cells(loads[name], each[name]), *ratios.get(name, ("", ""))) for name in loads],
        )
        targets += [
            ratio_target(f"CPU at {size}", cpu[PEER], MOST_CPU[size], "MNE-LSL's default"),
            *[ratio_target(f"CPU at {size}, the aim", cpu[FLOOR], 2, "bare pylsl")] * (size == USUAL),
            ratio_target(f"Median latency at {size}", latency[PEER], MOST_LATENCY[size], "MNE-LSL's default"),
        ]
    return targets
