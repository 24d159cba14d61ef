"""A run for the dashboard to show: the real engine, fed when the test says so."""

import threading

import numpy as np

from mmnbase.problems import InputError
from realtime.engine import Engine
from realtime.readout import deviant_insight, empty_result
from realtime.settings import EngineSettings
from realtime.signals import Channel, Chunk, Layout, Marker, Recording
from realtime.simulation import simulate
from stimulus.paradigms.multifeature import MultiFeature


class SteppedRun:
    """Shows the simulated participant unless given a recording. It waits until the first `advance`."""

    def __init__(self, recording=None, settings=None):
        self.recording = recording or simulate(MultiFeature(seed=1).sequence(), seed=1)
        self.settings = settings or EngineSettings()
        self.phase, self.message = "waiting", "Looking for an EEG stream. Seen: none."
        self.lock = threading.Lock()  # a test holds it to hang the server
        self.states_built = self.pulses_built = 0
        self._chunks = self.recording.chunks()
        self._engine = None
        self._callbacks = []
        self.commands, self.refusal = [], None
        self.desk = {
            "streams": [],
            "asks": None,
            "can_set_conditions": True,
            "sound": None,
            "recording": None,
            "alarms": [],
            "notes": [],
        }

    def advance(self, seconds):
        with self.lock:
            self._engine = self._engine or Engine(self.recording.layout, self.settings)
            until_s = self._engine.duration_s + seconds
            while self._engine.duration_s < until_s:
                self._engine.push(next(self._chunks))
            self.phase, self.message = "live", ""
        self.notify()
        return self

    def notify(self):
        for callback in self._callbacks:
            callback()

    def on_change(self, callback):
        self._callbacks.append(callback)

    def control(self, action, arguments):
        if self.refusal:
            raise InputError(self.refusal)
        self.commands.append((action, arguments))

    def state(self, channel=None):
        with self.lock:
            self.states_built += 1
            result = self._engine.result(channel) if self._engine else empty_result(self.settings)
            return result.to_dict() | {"run": self._status()}

    def insight(self, condition):
        with self.lock:
            insight = deviant_insight(self._engine.kept(condition), self._engine.result().deviants[condition])
            return insight and insight.model_dump()

    def rhythms(self):
        with self.lock:
            return (
                self._engine.rhythms() if self._engine else empty_result(self.settings).to_dict()["rhythms"]
            )

    def pulse(self, since):
        with self.lock:
            self.pulses_built += 1
            if not self._engine:
                return {"run": self._status(), "trace": None, "quality": []}
            return {
                "run": self._status(),
                "trace": self._engine.trace(since),
                "quality": self._engine.quality(),
            }

    def _status(self):
        layout, engine = self.recording.layout, self._engine
        stream = {
            "eeg": layout.name,
            "markers": f"{layout.name} markers",
            "channel_count": len(layout.channels),
            "nominal_rate_hz": layout.sample_rate,
            "measured_rate_hz": None,
            "silence_s": 0.0,
        }
        return {
            "phase": self.phase,
            "message": self.message,
            "elapsed_s": engine.duration_s if engine else 0.0,
            "sounds": engine.sounds if engine else 0,
            "planned_sounds": None,
            "progress": engine and engine.duration_s / self.recording.duration_s,
            "stream": engine and stream,
        } | self.desk


def study(labels, deviants, name="amplifier", peak_ms=160, stray_marker=None, flat=(), **tables):
    """A run of 60 s at 256 Hz in faint noise, whose deviants all evoke -5 µV at `peak_ms`."""
    rate_hz = 256
    stamps_s = np.arange(60 * rate_hz) / rate_hz
    samples = np.random.default_rng(0).normal(0, 2, (len(stamps_s), len(labels)))
    markers = [Marker(0.75, stray_marker)] if stray_marker else []
    for index, onset_s in enumerate(np.arange(1, 59, 0.5)):
        code = 2 + index // 2 % len(deviants) if index % 2 else 1
        markers.append(Marker(onset_s, str(code)))
        if code != 1:
            samples -= 5 * np.exp(-0.5 * ((stamps_s[:, None] - onset_s - peak_ms / 1000) / 0.03) ** 2)
    samples[:, [labels.index(label) for label in flat]] = 0

    def chunks():
        for second in range(60):
            part = slice(second * rate_hz, (second + 1) * rate_hz)
            yield Chunk(samples[part], stamps_s[part], tuple(m for m in markers if int(m.time_s) == second))

    conditions = {"standard": [1]} | {deviant: [2 + index] for index, deviant in enumerate(deviants)}
    analysis = {"channel": labels[0], "skip_standards": 0} | tables.pop("analysis", {})
    settings = EngineSettings(conditions=conditions, analysis=analysis, **tables)
    layout = Layout(name, rate_hz, tuple(Channel(label) for label in labels))
    return SteppedRun(Recording(layout, 60, chunks), settings)


def patched(state, patch):
    """What a viewer makes of a patch."""

    def replaced(tree, path, value, kept=None):
        if path:
            return tree | {path[0]: replaced(tree[path[0]], path[1:], value, kept)}
        return value if kept is None else tree[:kept] + value

    for path, value in patch["changes"]:
        state = replaced(state, path, value)
    for path, kept, items in patch["tails"]:
        state = replaced(state, path, items, kept)
    return state
