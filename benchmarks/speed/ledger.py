"""Whether all that was sent was recorded and analysed."""

import time

from benchmarks.speed.monitor import SLACK_S
from benchmarks.speed.tables import Target, print_table
from realtime.intake.timeline import Miss
from realtime.recording import read_run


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
