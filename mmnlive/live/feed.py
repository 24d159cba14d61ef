"""The path of every sample: from the receiver to the recorder, and only then to the engine."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from importlib import import_module

from mmnbase.problems import InputError
from mmnlive.config import load_config
from mmnlive.garbage import collect_only_new
from mmnlive.live.analysis import Analysis, Count
from mmnlive.live.journal import Journal
from mmnlive.live.part import Action, Part
from mmnlive.supervisor import Supervisor
from realtime.engine import Engine, compile_kernels
from realtime.lsl.clock import RateMeter
from realtime.lsl.inlet import Pull
from realtime.lsl.receiver import STALL_S, Receiver
from realtime.recording import read_run
from realtime.settings import STANDARD
from realtime.signals import Chunk, Json, Layout, Recording

_GATHER_S = 1 / 8  # a wake-up costs far more than the samples in it
_CATCH_UP_PATIENCE_S = 0.5
_WARNINGS_INTERVAL_S = 0.45
_SWITCH_INTERVAL_S = 0.001  # how long another thread may keep ingest waiting; Python's default is 5 ms


class Feed(Part):
    """`past` is what a resumed run has recorded so far.

    Each of `taps` sees every chunk last. A tap must be brief, and leave the chunk as it is.
    """

    def __init__(
        self,
        receiver: Receiver,
        journal: Journal,
        analysis: Analysis,
        past: Recording | None = None,
        *,
        wants_eeg: bool = True,
    ) -> None:
        self.receiver, self.journal, self.analysis, self.past = receiver, journal, analysis, past
        self.layout: Layout | None = None
        self.meter = RateMeter()
        self.is_held: Callable[[], bool] = lambda: False  # whether the sender is waiting for this process
        self.wants_eeg = wants_eeg
        self.taps: list[Callable[[Chunk], None]] = []
        self.after_push: Callable[[], None] = lambda: None
        self._past_s = journal.elapsed_s = past.duration_s if past else 0.0
        self._warnings_due_s = 0.0
        self._over = threading.Event()
        self._pumping = threading.Lock()

    @property
    def is_stalled(self) -> bool:
        eeg = self.receiver.eeg
        if eeg is None or self._over.is_set() or self.is_held():
            return False
        return eeg.lost or (self.meter.samples > 0 and eeg.silence_s > STALL_S)

    @property
    def is_flowing(self) -> bool:
        """Whether a sound played now would be recorded and analysed."""
        return self.meter.samples > 0 and not self.is_stalled and self.analysis.is_current

    def search(self, supervisor: Supervisor) -> None:
        """Find and open the streams, which is mostly waiting. Their samples queue until `start`."""
        if self.wants_eeg:
            supervisor.start(lambda: self.receiver.search(self._over))

    def start(self, supervisor: Supervisor) -> None:
        if not self.wants_eeg:
            self.journal.begin()  # for the log alone
            return
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        supervisor.start(self._pump)
        supervisor.start(self._build)

    def run(self) -> Json:
        with self.analysis.engine() as engine:
            return {"elapsed_s": self.journal.elapsed_s, "sounds": engine.sounds if engine else 0}

    def alarms(self) -> list[str]:
        if not (error := self.analysis.failure):
            return []
        return [f"The analysis stopped on {type(error).__name__}: {error}. The EEG is still being recorded."]

    def doubts(self) -> list[str]:
        return self.alarms()

    def tick(self) -> None:
        if (now_s := time.monotonic()) > self._warnings_due_s:
            self._warnings_due_s = now_s + _WARNINGS_INTERVAL_S
            self.analysis.announce_new_warnings()

    def stop(self) -> None:
        """Take what has gathered and no more. The file, the engine and the taps end on the same sample."""
        self._over.set()
        with self._pumping:
            pass

    def close(self) -> None:
        self.stop()
        deadline_s = time.monotonic() + _CATCH_UP_PATIENCE_S
        while self.layout and not self.analysis.is_current and time.monotonic() < deadline_s:
            time.sleep(0.01)
        self.analysis.finish()

    def _connect(self) -> Layout | None:
        while not self._over.is_set():
            if layout := self.receiver.wait_for_layout():
                return layout
        return None

    def _build(self) -> None:
        compile_kernels()
        if layout := (self.past.layout if self.past else self._connect()):
            settings = self.analysis.settings
            self.analysis.adopt(Engine(layout, settings), settings, self.past.chunks() if self.past else ())
            import_module("scipy.special")  # now, or the first confidence band would wait for it
            collect_only_new()

    def _pump(self) -> None:
        if not (layout := self._connect()):
            return
        Engine(layout, self.analysis.settings)  # settings that do not fit must not leave a file behind
        with self._pumping:
            if self._over.is_set():
                return
            self.layout = layout
            self.journal.begin()
            is_last = False
            while not is_last:
                is_last = self._over.is_set()
                if pulls := self.receiver.pull(1 if is_last else round(_GATHER_S * layout.sample_rate)):
                    self._pass_on(pulls, layout)

    def _pass_on(self, pulls: list[Pull], layout: Layout) -> None:
        self.journal.write(pulls)
        chunk = self.receiver.chunk(pulls)
        self.meter.count(chunk.stamps_s)
        self.journal.elapsed_s = self._past_s + self.meter.samples / layout.sample_rate
        self.analysis.push(chunk)
        for tap in self.taps:
            tap(chunk)
        self.after_push()


_DISK_PATIENCE_S = 3.0


class Conditions(Part):
    """Allowed only until a deviant is counted, so that nobody picks codes by the result that they give."""

    def __init__(self, feed: Feed) -> None:
        self._feed, self._analysis = feed, feed.analysis
        self._has_deviant = False
        self._checked_at = -1  # sounds

    def actions(self) -> dict[str, Action]:
        return {"conditions": self._set}

    def run(self) -> Json:
        return {"can_set_conditions": self._is_ready() and not self._deviant_is_counted()}

    def _is_ready(self) -> bool:
        return self._feed.journal.is_recording and self._analysis.is_current

    def _deviant_is_counted(self) -> bool:
        with self._analysis.engine() as engine:
            if engine and not self._has_deviant and engine.sounds != self._checked_at:
                self._checked_at = engine.sounds
                conditions = engine.result()["conditions"]
                self._has_deviant = any(conditions[name]["presented"] for name in {*conditions} - {STANDARD})
        return self._has_deviant

    def _set(self, arguments: Json) -> None:
        if not self._is_ready() or (layout := self._feed.layout) is None:
            raise InputError("Conditions can be set once EEG is being read. Try again then.")
        if self._deviant_is_counted():
            raise InputError(
                "A deviant has been counted, so the conditions are fixed. To use others, run mmnlive analyze "
                "on this recording with --config."
            )
        tables = self._analysis.settings.model_dump(mode="json")
        settings = load_config(tables | {"conditions": arguments.get("conditions")})
        engine = Engine(layout, settings)
        count = self._analysis.hold()
        try:
            self._analysis.adopt(engine, settings, self._recorded(count))
        except BaseException:
            self._analysis.release()
            raise
        self._checked_at = -1
        self._feed.journal.log("settings", config=settings.model_dump(mode="json"))

    def _recorded(self, count: Count) -> Iterator[Chunk]:
        """All that the engine has had, from the disk, where the last of it may be only on its way."""
        for chunk in self._feed.past.chunks() if self._feed.past else ():
            count = count.plus(chunk)
        done, deadline_s = Count(), time.monotonic() + _DISK_PATIENCE_S
        while done != count:
            if time.monotonic() > deadline_s:
                raise InputError("The recording is not all on disk, so it cannot be analysed again.")
            time.sleep(0.3)
            start, before = Count(), done
            for chunk in read_run(self._feed.journal.folder).recording.chunks():
                rows = slice(max(0, done.samples - start.samples), max(0, count.samples - start.samples))
                marks = slice(max(0, done.markers - start.markers), max(0, count.markers - start.markers))
                piece = Chunk(chunk.samples[rows], chunk.stamps_s[rows], chunk.markers[marks])
                start, done = start.plus(chunk), done.plus(piece)
                yield piece
            if done != before:
                deadline_s = time.monotonic() + _DISK_PATIENCE_S
