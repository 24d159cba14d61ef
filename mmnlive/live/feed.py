"""The path of every sample: from the receiver to the recorder, and only then to the engine."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from importlib import import_module

from pydantic import TypeAdapter, ValidationError

from mmnbase.problems import InputError, RunWarning, Severity
from mmnlive.config import load_config
from mmnlive.live.analysis import Analysis, Count
from mmnlive.live.errors import described
from mmnlive.live.journal import Journal
from mmnlive.live.part import Action, Part
from mmnlive.live.supervisor import Supervisor
from realtime.engine import Engine, compile_kernels
from realtime.intake.origins import Origin
from realtime.lsl.clock import RateMeter
from realtime.lsl.receiver import STALL_S, Receiver
from realtime.recording.stored import LEFT_OUT
from realtime.settings import Conditions as ConditionCodes
from realtime.settings import EngineSettings
from realtime.signals import Chunk, Json, Layout, Recording

_GATHER_S = 1 / 8  # a wake-up costs far more than the samples in it
_CATCH_UP_PATIENCE_S = 0.5  # after an interruption
_WARNINGS_INTERVAL_S = 0.45
_DISK_PATIENCE_S = 3.0
_DISK_INTERVAL_S = 0.3
_SAME_STAMP_S = 1e-5
_CODES_CHANGED = "codes_changed"
_NOT_ON_DISK = "The recording is not all on disk, so it cannot be analysed again."


class Feed(Part):
    """`past` is what a resumed run has recorded so far. Each of `on_engine` gets a new engine unfed."""

    def __init__(
        self,
        receiver: Receiver,
        journal: Journal,
        analysis: Analysis,
        supervisor: Supervisor,
        past: Recording | None = None,
        *,
        wants_eeg: bool = True,
    ) -> None:
        self.receiver, self.journal, self.analysis, self.past = receiver, journal, analysis, past
        self.layout: Layout | None = None
        self.meter = RateMeter()
        self.is_held: Callable[[], bool] = lambda: False  # whether the sender is waiting for this process
        self.wants_eeg = wants_eeg
        self.on_engine: list[Callable[[Engine], None]] = []
        self.after_push: Callable[[], None] = lambda: None
        self._supervisor = supervisor
        self._past_s = journal.elapsed_s = past.duration_s if past else 0.0
        self._warnings_due_s = 0.0
        self._over = threading.Event()
        self.changing = threading.RLock()  # one new engine at a time
        self._pumping = threading.Lock()
        self._searcher: threading.Thread | None = None

    @property
    def is_stalled(self) -> bool:
        eeg = self.receiver.eeg
        if eeg is None or self._over.is_set() or self.is_held():
            return False
        return eeg.lost or (self.meter.samples > 0 and eeg.silence_s > STALL_S)

    @property
    def is_flowing(self) -> bool:
        """Whether a sound played now would be recorded and, unless the analysis has failed, analysed."""
        return self.meter.samples > 0 and not self.is_stalled and not self.analysis.is_catching_up

    @property
    def origin(self) -> Json:
        """What `StoredRun.origin` will be."""
        return {"started": self.journal.started, "simulated": bool(self.layout and self.layout.simulated)}

    @property
    def epoch_wait_s(self) -> float:
        """The EEG that a sound needs after it."""
        analysis = self.analysis.settings.analysis
        return (analysis.epoch_ms[1] + analysis.lookahead_ms) / 1000

    def search(self) -> None:
        """Find and open the streams, which is mostly waiting. Their samples queue until `start`."""
        if self.wants_eeg:
            self._searcher = self._supervisor.start(lambda: self.receiver.search(self._over))

    def start(self) -> None:
        if not self.wants_eeg:
            self.journal.begin()  # for the log alone
            return
        self._supervisor.start(self._pump)
        self._supervisor.start(self._analyse, daemon=False)  # Python must not shut down under the compiler

    def analyse_from_start(
        self, layout: Layout, settings: EngineSettings, left_out: frozenset[Origin] | None = None
    ) -> bool:
        """Put in charge a new engine that has had the whole run. False if the run ends first."""
        with self.changing:
            engine = Engine(layout, settings)
            for prepare in self.on_engine:
                prepare(engine)
            past = self.past.chunks() if self.past else ()
            left_out = self.analysis.left_out if left_out is None else left_out
            return self.analysis.catch_up(engine, settings, past, self._recorded, left_out)

    def leave_out(self, origins: frozenset[Origin]) -> None:
        """Count none of these streams' markers, from the start of the run. They are still recorded."""
        with self.changing:
            analysis = self.analysis
            if origins == analysis.left_out:
                return
            layout = analysis.read(lambda engine: engine.layout, None)
            if not (layout and self.analyse_from_start(layout, analysis.settings, origins)):
                analysis.left_out = origins  # for the first engine, or for an analysis of the recording
            self.journal.log(LEFT_OUT, origins=sorted(origins))

    def run(self) -> Json:
        sounds = self.analysis.read(lambda engine: engine.sounds, 0)
        return {"elapsed_s": self.journal.elapsed_s, "sounds": sounds, "block": None}

    def alarms(self) -> list[RunWarning]:
        if not (error := self.analysis.failure):
            return []
        text = f"The analysis stopped on {described(error)}. The EEG is still being recorded."
        return [RunWarning("analysis_failed", text, Severity.ALARM)]

    def warnings(self) -> list[RunWarning]:
        return self.alarms()

    def tick(self) -> None:
        if (now_s := time.monotonic()) > self._warnings_due_s:
            self._warnings_due_s = now_s + _WARNINGS_INTERVAL_S
            self.analysis.announce_new_warnings()

    def stop(self) -> None:
        """Take what has gathered and no more. The file and the engine end on the same sample."""
        self._over.set()
        with self._pumping:
            pass

    def close(self) -> None:
        self.stop()
        deadline_s = time.monotonic() + _CATCH_UP_PATIENCE_S
        while self.journal.elapsed_s and self.analysis.is_catching_up and not self.analysis.is_finished:
            if self._supervisor.interrupted and time.monotonic() > deadline_s:
                break
            time.sleep(0.01)
        self.analysis.finish()

    def disconnect(self) -> None:
        """Let go of the streams now. In a process that lives on, their samples would go on queueing."""
        self.stop()
        if self._searcher and not self._supervisor.interrupted:
            self._searcher.join()
        self.receiver.eeg, self.receiver.markers = None, ()

    def _connect(self) -> Layout | None:
        while not self._over.is_set():
            if layout := self.receiver.wait_for_layout():
                return layout
        return self.layout

    def _analyse(self) -> None:
        with self.analysis.guarded():
            compile_kernels()
            if layout := (self.past.layout if self.past else self._connect()):
                self.analyse_from_start(layout, self.analysis.settings)
                import_module("scipy.special")  # now, or the first confidence band would wait for it

    def _pump(self) -> None:
        if not (layout := self._connect()):
            return
        try:
            Engine(layout, self.analysis.settings)
        except InputError:  # settings that do not fit end the run, before it leaves a file behind
            raise
        except Exception as error:
            self.analysis.fail(error)
        with self._pumping:
            if self._over.is_set():
                return
            self.journal.begin()
            self.layout = layout
            is_last = False
            while not is_last:
                is_last = self._over.is_set()
                if pulls := self.receiver.pull(1 if is_last else round(_GATHER_S * layout.sample_rate)):
                    self.journal.write(pulls)
                    with self.analysis.guarded():
                        self._pass_on(self.receiver.chunk(pulls), layout)

    def _pass_on(self, chunk: Chunk, layout: Layout) -> None:
        self.meter.count(chunk.stamps_s)
        self.journal.elapsed_s = self._past_s + self.meter.samples / layout.sample_rate
        self.analysis.push(chunk)
        self.after_push()

    def _recorded(self, done: Count, end: Count) -> Iterator[Chunk]:
        """What was pushed between two counts, from the disk, where the last of it may be only on its way.

        A first engine waits for a full disk as long as the run lasts, since nothing else could take over.
        """
        read_bytes, deadline_s = 0, time.monotonic() + _DISK_PATIENCE_S
        while done[:2] != end[:2]:
            time.sleep(_DISK_INTERVAL_S)
            before = done
            if (written_bytes := self.journal.written_bytes) > read_bytes:
                read_bytes = written_bytes
                for piece in _between(self.journal.chunks(), done, end):
                    done = done.plus(piece)
                    yield piece
            if done != before or not (self.analysis.has_engine or self._over.is_set()):
                deadline_s = time.monotonic() + _DISK_PATIENCE_S
            elif time.monotonic() > deadline_s:
                raise InputError(_NOT_ON_DISK)
        if abs(done.stamp_s - end.stamp_s) > _SAME_STAMP_S:  # later samples stood in for some that it lacks
            raise InputError(_NOT_ON_DISK)


def _between(chunks: Iterator[Chunk], first: Count, end: Count) -> Iterator[Chunk]:
    at = Count()
    for chunk in chunks:
        rows = slice(max(0, first.samples - at.samples), max(0, end.samples - at.samples))
        marks = slice(max(0, first.markers - at.markers), max(0, end.markers - at.markers))
        piece, at = Chunk(chunk.samples[rows], chunk.stamps_s[rows], chunk.markers[marks]), at.plus(chunk)
        if len(piece.stamps_s) or piece.markers:
            yield piece


class Conditions(Part):
    """Marker codes set on the page. They apply to the whole recording, so it is analysed again.

    Codes picked by the result that they give void its error rate, so a change after a verdict is noted.
    """

    def __init__(self, feed: Feed) -> None:
        self._feed, self._analysis = feed, feed.analysis
        feed.on_engine.append(partial(_advise, 'Name them with the page\'s "Marker codes" button.'))

    def actions(self) -> dict[str, Action]:
        return {"conditions": self._change}

    def run(self) -> Json:
        plays = self._feed.receiver.choice.player is not None  # its codes will come, though none is seen yet
        codes = "given" if plays else self._analysis.read(_kind_of_codes, None)
        return {"can_set_conditions": self._is_ready(), "codes": codes}

    def close(self) -> None:
        """The saved result is read without the button."""
        self._analysis.read(partial(_advise, None), None)

    def _is_ready(self) -> bool:
        analysis = self._analysis
        return self._feed.journal.is_recording and not (analysis.is_catching_up or analysis.failure)

    def _change(self, arguments: Json) -> None:
        with self._feed.changing:
            earlier, layout = self._analysis.settings, self._feed.layout
            engine = self._analysis.read(lambda engine: engine, None)
            if not (self._is_ready() and layout and engine):
                raise InputError("Conditions can be set once EEG is being read. Try again then.")
            tables = earlier.model_dump(mode="json")
            tables["conditions"] = arguments.get("conditions")
            with suppress(ValidationError):  # loading says what is wrong with them
                conditions = TypeAdapter(ConditionCodes).validate_python(tables["conditions"])
                tables["comparisons"] = earlier.comparisons_under(conditions)
            settings = load_config(tables)
            if settings.conditions == earlier.conditions:
                return
            self._analyse_again(layout, settings)
            self._feed.journal.log("settings", config=settings.model_dump(mode="json"))
            self._note_if_seen(engine, earlier)

    def _analyse_again(self, layout: Layout, settings: EngineSettings) -> None:
        try:
            is_changed = self._feed.analyse_from_start(layout, settings)
        except InputError:
            raise
        except Exception as error:
            self._analysis.errors.keep(error)
            raise InputError(
                f"With these conditions the analysis stopped on {described(error)}. They are not set."
            ) from error
        if not is_changed:
            raise InputError("The analysis has ended, so the conditions stay as they were.")

    def _note_if_seen(self, replaced: Engine, earlier: EngineSettings) -> None:
        journal = self._feed.journal
        notes = sum(one.code == _CODES_CHANGED for one in journal.kept_warnings())
        has_verdict = any(one.verdict != "undecided" for one in replaced.findings.values())
        if not (notes or has_verdict or replaced.can_stop):
            return
        codes = "; ".join(f"{name} = {codes}" for name, codes in earlier.conditions.items())
        text = (
            f"The marker codes were changed {journal.elapsed_s:.0f} s into the run, after verdicts had been "
            f"seen. Before, they were: {codes}. The error rate holds only if no verdict led to the change."
        )
        if replaced.can_stop:
            text += " The signal to stop had been given under the earlier codes."
        journal.warn(RunWarning(_CODES_CHANGED, text, subject=str(notes)))


def _advise(advice: str | None, engine: Engine) -> None:
    engine.pipeline.intake.sounds.advice = advice


def _kind_of_codes(engine: Engine) -> str:
    sounds = engine.pipeline.intake.sounds
    if not sounds.is_built_in:
        return "given"
    return "unknown" if sounds.seen and sounds.mismatch() else "built_in"
