"""Eight hours of signal, as fast as the monitor takes it through LSL, with its page open."""

import time

from benchmarks.speed.browser import heap_mb, tab
from benchmarks.speed.ledger import finish_and_count
from benchmarks.speed.monitor import monitoring
from benchmarks.speed.sender import Sender, Size
from benchmarks.speed.tables import FULL_SECONDS, MOST_GROWTH, print_table, ratio_target

SIZE, HOURS, READINGS = Size(4, 256), 8, 8
DRAWING_S = 3  # by then the slowest panel has been redrawn


def wait_until_shown(page, sounds):
    """Messages on their way are not memory kept, and a page that had stopped drawing would be flat too."""
    shown = r"() => parseInt(document.querySelector('#sounds').textContent.replace(/[,\s]/g, ''))"
    page.wait_for_function(f"() => ({shown})() >= {sounds}")
    time.sleep(DRAWING_S)


def measure(seconds):
    sender, step_s = Sender(SIZE), round(3600 * HOURS * seconds / FULL_SECONDS / READINGS)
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
