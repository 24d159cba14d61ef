"""The engine between an LSL receiver and the dashboard: the one place where threads meet it."""

import threading
from collections.abc import Callable
from enum import StrEnum

from realtime.analysis.result import empty_result
from realtime.engine import PATIENCE_S, Engine, compile_kernels
from realtime.lsl.publisher import Publisher
from realtime.lsl.rate import RateMeter
from realtime.lsl.receiver import STALL_S, Receiver
from realtime.settings import EngineSettings
from realtime.signals import Json


class Phase(StrEnum):
    WAITING = "waiting"
    LIVE = "live"
    STALLED = "stalled"
    FINISHED = "finished"


class Monitor:
    """A dashboard.run.Run. One thread calls `ingest`; any thread may call the rest.

    `scope` says where discovery looks. `publisher` is the source, if this command started one.
    """

    def __init__(
        self,
        settings: EngineSettings,
        receiver: Receiver,
        scope: str,
        publisher: Publisher | None = None,
        planned_sounds: int | None = None,
    ) -> None:
        self._settings = settings
        self._receiver = receiver
        self._scope = scope
        self._publisher = publisher
        self._planned_sounds = planned_sounds
        self._lock = threading.Lock()
        self._engine: Engine | None = None
        self._meter = RateMeter()
        self._callbacks: list[Callable[[], None]] = []
        self._finished = False

    @property
    def can_stop(self) -> bool:
        with self._lock:
            return self._engine is not None and self._engine.can_stop

    def ingest(self) -> None:
        """Feed the engine until `finish`. The inlets queue what arrives while its kernels compile."""
        compile_kernels()
        receiver = self._receiver
        while (layout := receiver.wait_for_layout()) is None:
            if self._finished:
                return
        engine = Engine(layout, self._settings)
        with self._lock:
            self._engine = engine
        self._announce()

        markers = 0
        warnings: list[str] = []
        while True:
            chunk = receiver.chunk(receiver.pull())
            with self._lock:
                if self._finished:
                    return
                epochs = engine.push(chunk) if len(chunk.stamps_s) or chunk.markers else 0
                self._meter.add(chunk.stamps_s)
                earlier, warnings = warnings, engine.warnings()
            markers += len(chunk.markers)
            if self._publisher and receiver.markers:
                self._publisher.acknowledge(self._meter.samples, markers)
            if epochs or warnings != earlier:
                self._announce()

    def finish(self) -> None:
        """Stop ingest, and complete the epochs that are waiting for their look-ahead."""
        with self._lock:
            self._finished = True
            if self._engine:
                self._engine.finish()
        self._announce()

    def result(self, channel: str | None = None) -> Json:
        with self._lock:
            result = self._engine.result(channel) if self._engine else empty_result(self._settings)
        return result | {"warnings": result["warnings"] + self._receiver.warnings()}

    def state(self, channel: str | None = None) -> Json:
        run = self.run()  # first, so that "finished" never comes with an earlier result
        return self.result(channel) | {"run": run}

    def pulse(self, since: int | None) -> Json:
        with self._lock:
            trace = self._engine.trace(since) if self._engine else None
            quality = self._engine.quality() if self._engine else []
        return {"run": self.run(), "trace": trace, "quality": quality}

    def on_change(self, callback: Callable[[], None]) -> None:
        self._callbacks.append(callback)

    def run(self) -> Json:
        """How the run is going, as the page and the terminal show it."""
        with self._lock:
            engine, eeg = self._engine, self._receiver.eeg
            elapsed_s = self._meter.samples / eeg.stream.sample_rate if eeg else 0.0
            phase, message = self._status(elapsed_s)
            sounds = engine.sounds if engine else 0
            measured_rate_hz = self._meter.rate_hz
        duration_s = self._publisher.duration_s if self._publisher else None
        stream = eeg and {
            "eeg": eeg.stream.name,
            "markers": ", ".join(inlet.stream.name for inlet in self._receiver.markers) or None,
            "channel_count": eeg.stream.channel_count,
            "nominal_rate_hz": eeg.stream.sample_rate,
            "measured_rate_hz": measured_rate_hz,
            "silence_s": eeg.silence_s,
        }
        return {
            "phase": phase,
            "message": message,
            "elapsed_s": elapsed_s,
            "sounds": sounds,
            "planned_sounds": self._planned_sounds,
            "progress": min(1.0, elapsed_s / duration_s) if duration_s else None,
            "stream": stream,
        }

    def _status(self, elapsed_s: float) -> tuple[Phase, str]:
        receiver, eeg = self._receiver, self._receiver.eeg
        if self._finished:
            by_itself = self._publisher and self._publisher.is_cut_short
            return Phase.FINISHED, "The run has ended by itself." if by_itself else "The run has ended."
        if eeg is None and not self._publisher:
            cause = receiver.trouble or receiver.wanted.waiting_message(receiver.seen)
            return Phase.WAITING, f"{cause} {self._scope}"
        if eeg is None or self._engine is None:
            return Phase.WAITING, receiver.trouble or "Starting. The first start compiles for a while."
        name = eeg.stream.name
        if not elapsed_s and not eeg.lost:
            return Phase.WAITING, f"Connected to {name!r}. Waiting for its first sample."
        if eeg.lost or eeg.silence_s > STALL_S:
            fix = receiver.trouble or "Check the amplifier and its bridge. The averages are kept."
            return Phase.STALLED, f"No EEG from {name!r} for {eeg.silence_s:.0f} s. {fix}"
        if receiver.wanted.markers and not receiver.markers:
            return Phase.LIVE, f"Reading {name!r}. {receiver.wanted.missing_markers_message(receiver.seen)}"
        if elapsed_s > PATIENCE_S and (unmatched := self._engine.unmatched_markers()):
            return Phase.LIVE, f"Reading {name!r}. {unmatched}"
        return Phase.LIVE, f"Reading {name!r}."

    def _announce(self) -> None:
        for callback in self._callbacks:
            callback()
