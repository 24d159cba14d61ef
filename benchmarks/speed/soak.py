"""Eight hours of signal, as fast as the monitor takes it through LSL, with its page open."""

import shutil
import sys
import time
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from benchmarks.speed.harness import MOST_GROWTH, Target, print_table, ratio_target
from benchmarks.speed.rig import SLACK_S, Sender, Size, monitoring
from realtime.intake.timeline import Miss
from realtime.recording import read_run

SIZE, HOURS, READINGS = Size(4, 256), 8, 8
DRAWING_S = 3  # by then the slowest panel has been redrawn


@contextmanager
def tab():
    if not (executable := shutil.which("chromium") or shutil.which("chromium-browser")):
        sys.exit("This part needs Chromium on the PATH: sudo apt-get install chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable).new_page()


def heap_mb(page):
    """What its scripts hold after a garbage collection."""
    tools = page.context.new_cdp_session(page)
    tools.send("HeapProfiler.collectGarbage")
    used = tools.send("Runtime.getHeapUsage")["usedSize"]
    tools.detach()
    return used / 1e6


def wait_until_shown(page, sounds):
    """Messages on their way are not memory kept, and a page that had stopped drawing would be flat too."""
    shown = r"() => parseInt(document.querySelector('#sounds').textContent.replace(/[,\s]/g, ''))"
    page.wait_for_function(f"() => ({shown})() >= {sounds}")
    time.sleep(DRAWING_S)


def soak(effort):
    sender, step_s = Sender(SIZE), effort.scaled(3600 * HOURS / READINGS)
    hours, server_mb, page_mb = [], [], []
    with monitoring(sender) as monitor:
        with tab() as page:
            page.goto(monitor.url)
            monitor.wait_until_ready()
            start_s = time.monotonic()
            for reading in range(1, READINGS + 1):
                monitor.hurry(reading * step_s - sender.sent_s)
                hours.append(f"{sender.sent_s / 3600:.2g}")
                server_mb.append(monitor.child.rss_mb())
                wait_until_shown(page, monitor.state()["sounds"])
                page_mb.append(heap_mb(page))
            speed = sender.sent_s / (time.monotonic() - start_s)
        title = f"{hours[-1]} hours at {speed:.0f} times real time"
        nothing_lost = finish_and_count(monitor, title)
    sizes_mb = {"Server": server_mb, "Page's heap": page_mb}
    rows = [(f"{name}, MB", *(f"{one:.1f}" for one in each)) for name, each in sizes_mb.items()]
    print_table("Memory in that run", ("After hours", *hours), rows)
    return [
        nothing_lost,
        *(
            ratio_target(
                f"{name} after {hours[-1]} hours", each[-1] / each[1], MOST_GROWTH, f"after {hours[1]}"
            )
            for name, each in sizes_mb.items()
        ),
    ]


def finish_and_count(monitor, title):
    """End the run, print its counts, and return the target that they are equal."""
    sender = monitor.sender
    monitor.wait_until_within(SLACK_S)
    time.sleep(1)  # for what is still on its way
    result, samples, markers = monitor.finish(), 0, 0
    for chunk in read_run(monitor.folder).recording.chunks():
        samples, markers = samples + len(chunk.stamps_s), markers + len(chunk.markers)
    conditions = result["conditions"].values()
    missed = {miss: sum(one["rejections"].get(miss, 0) for one in conditions) for miss in Miss}
    settled = sum(one["accepted"] + one["rejected"] + one["skipped"] for one in conditions)
    counts = {
        "Sent": (sender.samples, sender.sounds),
        "Recorded": (samples, markers),
        "Analysed": (round(result["duration_s"] * result["sample_rate"]), settled - sum(missed.values())),
    }
    rows = [(name, *(f"{count:,}" for count in pair)) for name, pair in counts.items()]
    print_table(f"{title}, {sender.size} Hz", ("", "Samples", "Markers"), rows)
    lost = [sent - min(kept) for sent, *kept in zip(*counts.values(), strict=True)]
    return Target(
        f"{title}, samples and markers lost",
        "none",
        "{} and {}".format(*lost) + "".join(f", {count} {miss}" for miss, count in missed.items() if count),
        len(set(counts.values())) == 1,
    )
