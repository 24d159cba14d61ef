"""An oddball that plays its own tones, sends their markers, and ends when the monitor says that it can.

Start the amplifier's LSL program, turn the volume down (these tones are not calibrated), and run:

    python own_experiment.py study/p01 [study.toml]
"""

import random
import sys

import numpy as np
import pylsl
import sounddevice

import mmnlive

RATE_HZ, TONE_S, INTERVAL_S, MOST_SOUNDS = 48_000, 0.075, 0.5, 2000
STANDARD, DEVIANT = 1, 11


def tone(frequency_hz):
    """With the silence that follows it."""
    times_s = np.arange(round(INTERVAL_S * RATE_HZ)) / RATE_HZ
    envelope = np.clip(np.minimum(times_s, TONE_S - times_s) / 0.005, 0, 1)
    return (0.05 * envelope * np.sin(2 * np.pi * frequency_hz * times_s)).astype(np.float32)


def codes():
    """Fifteen standards, and then a deviant after every two to six."""
    sequence = [STANDARD] * 15
    while len(sequence) < MOST_SOUNDS:
        sequence += [DEVIANT] + [STANDARD] * random.randint(2, 6)
    return sequence


def show(result):
    pitch = result.deviants["pitch"]
    print(f"{pitch.accepted} deviants kept: {pitch.verdict}")


out = sys.argv[1] if len(sys.argv) > 1 else None
config = sys.argv[2] if len(sys.argv) > 2 else {"conditions": {"standard": [STANDARD], "pitch": [DEVIANT]}}
tones = {STANDARD: tone(1000), DEVIANT: tone(1100)}
outlet = pylsl.StreamOutlet(pylsl.StreamInfo("MySounds", "Markers", 1, 0, "string", "own-experiment"))

with (
    mmnlive.Monitor(config, markers="MySounds", out=out) as monitor,
    sounddevice.OutputStream(RATE_HZ, channels=1, dtype="float32", latency=0.1) as speaker,
):
    monitor.subscribe(show)
    speaker.write(np.zeros(RATE_HZ // 2, np.float32))  # fills the buffer, so that its delay is steady
    for code in codes():
        if monitor.can_stop:
            break
        # A marker's stamp is when its tone will sound. Measure that delay before you trust a latency.
        outlet.push_sample([str(code)], pylsl.local_clock() + speaker.latency)
        speaker.write(tones[code])

final = monitor.result()
why = "The goal was met" if monitor.goal_met else "The goal was not met"
print(f"{why} after {final.sounds} sounds. The report is in {monitor.folder}")
for warning in final.warnings:
    print("Warning:", warning)
