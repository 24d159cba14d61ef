"""Pulls with known content, for the Recorder."""

from types import SimpleNamespace

import numpy as np
import pylsl

from realtime.lsl.inlet import Pull
from realtime.recording import Recorder
from tests import known_recording as known


def inlet(name, form="float32", labels=("Fz", "Cz"), rate_hz=100):
    """What the Recorder needs of an inlet, described by liblsl. With no rate it carries markers."""
    info = pylsl.StreamInfo(name, "EEG" if rate_hz else "Markers", len(labels), rate_hz, form, f"id {name}")
    channels = info.desc().append_child("channels")
    for label in labels:
        channels.append_child("channel").append_child_value("label", label).append_child_value("unit", "uV")
    return SimpleNamespace(xml=info.as_xml(), is_eeg=bool(rate_hz))


def marker_inlet(name="sounds", form="string"):
    return inlet(name, form, ["code"], 0)


def marker_pull(source, texts, stamps_s, offset_s=0.0):
    values = np.array([[text.encode()] for text in texts], object)
    return Pull(source, values, np.array(stamps_s, float), offset_s)


def rows_pull(eeg, start, stop):
    rows = np.arange(start, stop)
    return Pull(eeg, np.column_stack((rows, rows)), rows / 100, 0.0)


def known_batches():
    """The known recording a second at a time, with its markers on a clock 321.5 s behind."""
    eeg, sounds = inlet("amplifier", "double64", known.LABELS, known.RATE_HZ), marker_inlet()
    samples, stamps_s, size = known.samples_uv(), known.jittered_stamps_s(), int(known.RATE_HZ)
    for start in range(0, known.ROW_COUNT, size):
        rows, due = slice(start, start + size), start // size == known.ROWS // size
        times_s = 5000 - 321.5 + known.ROWS[due] / known.RATE_HZ
        markers = [marker_pull(sounds, known.CODES[due].astype(str), times_s, 321.5)] if due.any() else []
        yield [Pull(eeg, samples[rows], stamps_s[rows], 0.0), *markers]


def record(folder, batches, config=None, log=()):
    recorder = Recorder(folder, {"config": config or {}, "versions": {}, "command": []})
    for pulls in batches:
        recorder.write(pulls)
    for action, details in log:
        recorder.log(action, **details)
    recorder.close()
    return folder / recorder.status()["path"]
