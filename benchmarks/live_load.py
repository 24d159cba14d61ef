"""What the monitor costs while it runs: python benchmarks/live_load.py [--seconds 60]

One outlet sends 32 channels at 1024 Hz in 64 chunks a second, with a marker every 500 ms. The monitor
reads it with its page open in Chromium, and so does a bare pylsl loop, for comparison.
"""

import argparse
import json
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
import uuid
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import psutil
import pylsl
from playwright.sync_api import sync_playwright

from realtime.lsl.scope import set_scope
from stimulus.multifeature import MultiFeature

RATE_HZ, CHUNK = 1024, 16
SITES = "Fp1 Fp2 F7 F3 Fz F4 F8 FC5 FC1 FCz FC2 FC6 T7 C3 Cz C4 T8 CP5 CP1 CP2 CP6 P7 P3 Pz P4 P8 O1 Oz O2"
LABELS = [*SITES.split(), "POz", "M1", "M2"]
WARM_UP_SOUNDS = 40  # by then every deviant has its waves
TARGET_CPU_PERCENT, TARGET_RSS_MB = 15, 300

BARE_READER = """
import sys, numpy, pylsl
from realtime.lsl.scope import set_scope
set_scope(network=False)
inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", sys.argv[1])[0], as_numpy=True)
buffer = numpy.empty((512, 32), numpy.float32)
while True:
    inlet.pull_chunk(0.1, 512, dest_obj=buffer, min_samples=1)
"""


def send(name, stop):
    info = pylsl.StreamInfo(name, "EEG", len(LABELS), RATE_HZ, "float32", name)
    info.set_channel_labels(LABELS)
    info.set_channel_units("microvolts")
    eeg = pylsl.StreamOutlet(info)
    markers = pylsl.StreamOutlet(pylsl.StreamInfo(f"{name}-markers", "Markers", 1, 0, "string", name))
    codes = [event.code for event in MultiFeature().sequence().events]
    rng, start_s, row = np.random.default_rng(0), pylsl.local_clock(), 0
    while not stop.wait(start_s + (row + CHUNK) / RATE_HZ - pylsl.local_clock()):
        sound, phase = divmod(row, RATE_HZ // 2)
        if phase == 0:
            markers.push_sample([str(codes[sound % len(codes)])], start_s + row / RATE_HZ)
        row += CHUNK
        eeg.push_chunk(rng.normal(0, 15, (CHUNK, len(LABELS))), start_s + (row - 1) / RATE_HZ)


@contextmanager
def python(*args, **options):
    process = psutil.Popen([sys.executable, *args], stdout=subprocess.DEVNULL, **options)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def page_url(monitor, log):
    while not (found := re.search(r"http://\S+(?=\s)", log.read_text(errors="replace"))):
        if monitor.poll() is not None:
            sys.exit(log.read_text(errors="replace"))
        time.sleep(0.1)
    return found[0]


def state(url):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{url}/api/state") as response:
        return json.load(response)


def measure(processes, page, seconds):
    """Per process: CPU in percent of one core, and the largest resident size in MB."""
    before_s, start_s = [sum(process.cpu_times()[:2]) for process in processes], time.monotonic()
    sizes = []
    while time.monotonic() < start_s + seconds:
        page.wait_for_timeout(1000)
        sizes.append([process.memory_info().rss for process in processes])
    used_s = np.array([sum(process.cpu_times()[:2]) for process in processes]) - before_s
    return 100 * used_s / (time.monotonic() - start_s), np.max(sizes, axis=0) / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    seconds = parser.parse_args().seconds
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        sys.exit("This needs Chromium on the PATH: sudo apt-get install chromium")
    set_scope(network=False)
    name, stop, frames = f"load-{uuid.uuid4().hex[:8]}", threading.Event(), []
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        log = folder / "monitor.log"
        options = ("--eeg", name, "--markers", f"{name}-markers", "--port", "0", "--out", str(folder))
        monitor = stack.enter_context(
            python(
                "-m",
                "mmnlive",
                "monitor",
                "--no-browser",
                *options,
                stderr=stack.enter_context(log.open("wb")),
            )
        )
        reader = stack.enter_context(python("-c", BARE_READER, name))
        url = page_url(monitor, log)
        page = stack.enter_context(sync_playwright()).chromium.launch(executable_path=chromium).new_page()
        page.on("websocket", lambda socket: socket.on("framereceived", lambda text: frames.append(len(text))))
        page.goto(url)
        threading.Thread(target=send, args=(name, stop)).start()
        stack.callback(stop.set)
        while (before := state(url))["sounds"] < WARM_UP_SOUNDS:
            page.wait_for_timeout(1000)
        frames.clear()
        cpu_percent, rss_mb = measure([monitor, reader], page, seconds)
        after = state(url)

    signal_s, sounds = (after[key] - before[key] for key in ("duration_s", "sounds"))
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(f"{signal_s:.1f} s of EEG, {sounds} sounds, {len(frames)} messages to the page")
    for label, cpu, rss in zip(("mmnlive monitor", "bare pylsl reader"), cpu_percent, rss_mb, strict=True):
        print(f"{label:18} {cpu:5.1f}% of one core  {rss:4.0f} MB")
    if signal_s < seconds - 1 or len(frames) < sounds:
        sys.exit("The monitor or its page fell behind, so these figures do not count.")
    if cpu_percent[0] >= TARGET_CPU_PERCENT or rss_mb[0] >= TARGET_RSS_MB:
        sys.exit(f"That misses the target of {TARGET_CPU_PERCENT}% and {TARGET_RSS_MB} MB.")


if __name__ == "__main__":
    main()
