"""The time before a recording, while the cap is fitted. Its EEG is shown and then forgotten."""

import math
import threading
from collections import deque
from collections.abc import Callable

from mmnbase.problems import RunWarning, Severity
from mmnlive.config import Config
from mmnlive.live.analysis import Analysis
from mmnlive.live.errors import described
from mmnlive.live.session import Session
from mmnlive.live.streams import Phase
from mmnlive.planning.fitting import Outlook
from mmnlive.results import counted
from realtime.engine import Engine, compile_kernels
from realtime.lsl.receiver import STALL_S
from realtime.result import Result
from realtime.signals import Chunk, Json, Layout, Recording

FEWEST_S, RECENT_S = 33.0, 45.0  # of EEG for a forecast, which needs sixty epochs
_FORECAST_INTERVAL_S = 3.0
_GATHER_S = 1 / 8
_WITHOUT_EEG: Json = {"minutes": None, "sentence": "Waiting for EEG, to measure its noise."}


class Fitting:
    """Reads the streams of a session that has yet to run, which takes them over without a gap."""

    def __init__(self, session: Session, settings: Config, earlier: Result | None) -> None:
        self.analysis = Analysis(settings, session.feed.analysis.errors)
        self.forecast = _WITHOUT_EEG
        self._live = session.live
        self._receiver = session.feed.receiver
        self._settings, self._earlier = settings, earlier
        self._recent: deque[Chunk] = deque()
        self._recent_s = 0.0
        self._over = threading.Event()

    def follow(self, is_over: Callable[[], bool]) -> None:
        """Until `is_over`. Raises InputError if the settings do not fit the EEG."""
        layout = None
        while not (layout or is_over()):
            layout = self._receiver.wait_for_layout()
        if layout is None:
            return
        engine = Engine(layout, self._settings)
        threading.Thread(target=self._analyse, args=(engine, layout), name="fitting", daemon=True).start()
        try:
            while not is_over():
                if pulls := self._receiver.pull(round(_GATHER_S * layout.sample_rate)):
                    self._take(self._receiver.chunk(pulls)._replace(markers=()), layout.sample_rate)
        finally:
            self._over.set()
            self.analysis.is_finished = True
            self._recent.clear()

    @property
    def is_stalled(self) -> bool:
        return (eeg := self._receiver.eeg) is not None and (eeg.lost or eeg.silence_s > STALL_S)

    @property
    def has_eeg(self) -> bool:
        return self.analysis.count.samples > 0 and not self.is_stalled

    @property
    def has_markers_in_sight(self) -> bool:
        """Whether each marker stream that is wanted and can be seen is open."""
        receiver, eeg = self._receiver, self._receiver.eeg
        wanted = receiver.choice.markers_among(receiver.seen, eeg.stream if eeg else None)
        read = [inlet.stream for inlet in receiver.markers]
        return all(one in read or one.uid in receiver.unreadable for one in wanted)

    def result(self, channel: str | None) -> Result:
        """It has the channels, and no trial. That no sound comes is no cause for a warning."""
        result = self.analysis.result(channel)
        warnings = [one for one in result.warning_details if one.code != "no_markers"]
        return result.model_copy(update={"warning_details": warnings, "duration_s": 0.0})

    def pulse(self, since: int | None) -> Json:
        quality: list[Json] = self.analysis.read(lambda engine: engine.quality(), [])
        if self.is_stalled:
            quality = [one | {"status": "unknown"} for one in quality]
        return {"trace": self.analysis.read(lambda engine: engine.trace(since), None), "quality": quality}

    def trace(self, channel: str | None) -> Json | None:
        label = channel and self.analysis.result(channel).channel  # which refuses an unknown one
        return self.analysis.read(lambda engine: engine.trace(None, label), None)

    def run(self) -> Json:
        """The keys of the page's "run" that differ from those of a session that waits."""
        if error := self.analysis.failure:
            text = f"The electrodes' check stopped on {described(error)}. You can still record."
            return {"alarms": [RunWarning("analysis_failed", text, Severity.ALARM)]}
        if not (eeg := self._receiver.eeg) or not self.analysis.has_engine:
            return {}
        if self.is_stalled:
            text = f"No EEG from {eeg.stream.name!r}. Check the amplifier and its bridge."
            alarm = RunWarning("no_eeg", self._receiver.trouble or text, Severity.ALARM)
            return {"phase": Phase.STALLED, "message": alarm, "alarms": [alarm]}
        return {"phase": Phase.LIVE, "message": f"Reading {eeg.stream.name!r}. Nothing is recorded yet."}

    def _take(self, chunk: Chunk, sample_rate: float) -> None:
        if not len(chunk.stamps_s):
            return
        self.analysis.push(chunk)
        self._recent.append(chunk)
        self._recent_s += len(chunk.stamps_s) / sample_rate
        while self._recent_s > RECENT_S:
            self._recent_s -= len(self._recent.popleft().stamps_s) / sample_rate

    def _analyse(self, engine: Engine, layout: Layout) -> None:
        with self.analysis.guarded():
            compile_kernels()
            self.analysis.catch_up(engine, self._settings, (), lambda *_: ())
        if briefing := self._live.run().get("briefing"):  # no noise makes a training or a test longer
            self.forecast = _fixed(briefing["duration_s"])
            return
        try:
            outlook = Outlook(self._settings, self._earlier)
            while not self._over.is_set():
                self.forecast = self._forecast(outlook, layout)
                self._over.wait(1 if self._recent_s < FEWEST_S else _FORECAST_INTERVAL_S)
        except Exception as error:
            self.analysis.errors.keep(error)
            self.forecast = {"minutes": None, "sentence": "The time cannot be told. You can still record."}

    def _forecast(self, outlook: Outlook, layout: Layout) -> Json:
        if self.is_stalled:
            return _WITHOUT_EEG
        if self._recent_s < FEWEST_S:
            return _measuring(self._recent_s)
        chunks = self._recent.copy()
        return outlook.of(Recording(layout, self._recent_s, lambda: iter(chunks)))


def _fixed(duration_s: float) -> Json:
    minutes = max(1, round(duration_s / 60))
    return {
        "minutes": duration_s / 60,
        "sentence": f"This takes about {counted(minutes, 'minute')}.",
    }


def _measuring(done_s: float) -> Json:
    return {"minutes": None, "sentence": f"Measuring the noise: {math.ceil(FEWEST_S - done_s)} s to go."}
