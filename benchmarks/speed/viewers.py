"""How soon twenty viewers, of which one has stalled, have each epoch's peaks and verdict."""

import numpy as np

from benchmarks.speed.live import SETTLE_S
from benchmarks.speed.monitor import monitoring
from benchmarks.speed.sender import USUAL, Sender
from benchmarks.speed.tables import Target, print_table
from realtime.settings import STANDARD

READING, STALLED, MOST_MS = 19, 1, 20
LENGTH = 7  # times --seconds, for over 200 updates


def has_peaks(state):
    """Whether the updates carried real work: every deviant's epochs were kept, and gave a peak."""
    deviants = [one for name, one in state["conditions"].items() if name != STANDARD]
    return all(
        not one["rejected"] and one["peaks"][state["lead_method"]]["amplitude_uv"] is not None
        for one in deviants
    )


def measure(seconds):
    sender = Sender(USUAL)
    with monitoring(sender, "benchmarks.speed.patient") as monitor:
        monitor.warm_up()
        lookahead_ms = monitor.state()["lookahead_ms"]
        with monitor.viewers(READING, STALLED) as audience:
            sender.play(SETTLE_S)
            sounds = sender.play(LENGTH * seconds)
            sender.play(0.5 + lookahead_ms / 1000)
            audience.process.stdin.write(b"\n")
            audience.process.stdin.flush()
            audience.wait_for(lambda: "done" in audience.reports(), pause_s=0.1)
            arrivals, stalled = audience.reports()["sounds"], audience.reports()["stalled"]
        is_real = has_peaks(monitor.state())
    arrived_s = np.full((READING, sender.sounds), np.inf)  # what never came counts as the slowest
    for viewer, count, time_s in reversed(arrivals):
        arrived_s[int(viewer), : int(count)] = time_s
    latencies_ms = 1000 * (arrived_s[:, sounds] - [sender.completed_s(one, lookahead_ms) for one in sounds])
    if latencies_ms.min() < 0:
        raise RuntimeError("An update came before its last sample, so the look-ahead is misstated.")
    median_ms, p99_ms, worst_ms = np.percentile(latencies_ms, (50, 99, 100), method="higher")
    print_table(
        f"To {READING + STALLED} viewers, {USUAL} Hz",
        ("Updates", "Deliveries", "Median, ms", "99th percentile, ms", "Slowest, ms"),
        [(len(sounds), latencies_ms.size, *(f"{one:.1f}" for one in (median_ms, p99_ms, worst_ms)))],
    )
    # A line that never filled would have been sent as much as the readers.
    is_full = len(stalled) == STALLED and all(sent < 0.9 * read for sent, read in stalled)
    stall = ", ".join(f"sent {sent:.0f} of {read:.0f} messages" for sent, read in stalled) or "dropped"
    return [
        Target("To the viewers, 99th percentile", f"≤ {MOST_MS} ms", f"{p99_ms:.1f} ms", p99_ms <= MOST_MS),
        Target("The stalled viewer", "connected throughout, its line full", stall, is_full),
        Target("Every deviant has a peak and no rejection", "yes", "yes" if is_real else "no", is_real),
    ]
