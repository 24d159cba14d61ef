"""A run as the page sees it: the analysis and the parts, joined."""

from collections.abc import Callable
from contextlib import ExitStack

from mmnbase.problems import InputError
from mmnlive.live.feed import Feed
from mmnlive.live.part import Part
from mmnlive.live.streams import Phase
from mmnlive.results import deviants
from realtime.measures.rhythms import no_rhythms
from realtime.readout import deviant_insight
from realtime.signals import Json

_WITHOUT_PARTS: Json = {
    "phase": Phase.LIVE,
    "message": "Running without EEG.",
    "streams": [],
    "can_set_conditions": False,
    **dict.fromkeys(("stream", "asks", "planned_sounds", "progress", "sound")),
}
_ENDED: Json = {"phase": Phase.FINISHED, "asks": None, "can_set_conditions": False}


class LiveRun:
    """A dashboard.run.Run. The main thread calls `tick` and `finish`; any thread may call the rest."""

    def __init__(self, feed: Feed) -> None:
        self._journal, self._analysis = feed.journal, feed.analysis
        self.parts: list[Part] = [feed.journal, feed]
        self._is_ending = False
        self._ending: str | None = None
        self._warnings: list[str] = []

    def result(self, channel: str | None = None) -> Json:
        result = self._analysis.result(channel)
        for part in self.parts:
            result = part.amend(result)
        return result | {"warnings": list(dict.fromkeys(result["warnings"] + self._own_warnings()))}

    def final_result(self) -> Json:
        result = self.result()
        if not result["sample_rate"]:
            return result
        return result | {"insights": {name: self._insight(name, result) for name in deviants(result)}}

    def insight(self, condition: str) -> Json | None:
        result = self.result()
        if condition not in (names := list(deviants(result))):
            raise InputError(f"There is no deviant {condition[:40]!r}. Give one of {names} as condition.")
        return self._insight(condition, result)

    def state(self, channel: str | None = None) -> Json:
        run = self.run()  # first, so that "finished" never comes with an earlier result
        return self.result(channel) | {"run": run}

    def rhythms(self) -> Json:
        with self._analysis.engine() as engine:
            return engine.rhythms() if engine else no_rhythms()

    def pulse(self, since: int | None) -> Json:
        with self._analysis.engine() as engine:
            trace = engine.trace(since) if engine else None
            quality = engine.quality() if engine else []
        return {"run": self.run(), "trace": trace, "quality": quality}

    def on_change(self, callback: Callable[[], None]) -> None:
        self._analysis.on_change(callback)

    def run(self) -> Json:
        """How the run is going, as the page and the terminal show it."""
        ending = self._ending
        run = _WITHOUT_PARTS | {"alarms": [alarm for part in self.parts for alarm in part.alarms()]}
        for part in self.parts:
            run |= part.run()
        return run | _ENDED | {"message": ending} if ending else run

    def control(self, action: str, arguments: Json) -> None:
        if self._is_ending:
            raise InputError("The run has ended.")
        actions = {name: one for part in self.parts for name, one in part.actions().items()}
        if action not in actions:
            hint = " For sound, start it with --play." * (action in ("start", "pause", "resume", "stop"))
            raise InputError(f"This run has no action {action[:40]!r}, only {', '.join(actions)}.{hint}")
        actions[action](arguments)
        self._analysis.announce()

    def tick(self) -> None:
        for part in self.parts:
            part.tick()
        earlier, self._warnings = self._warnings, self._own_warnings()
        if self._warnings != earlier:
            self._analysis.announce()

    def finish(self, message: str) -> None:
        """Close every part, whichever of them fails."""
        try:
            with ExitStack() as stack:
                for part in self.parts:
                    stack.callback(part.close)
                for doubt in [doubt for part in self.parts for doubt in part.doubts()]:
                    self._journal.warn(doubt)
                self._is_ending = True
        finally:
            self._ending = message
            self._analysis.announce()

    def _insight(self, deviant: str, result: Json) -> Json | None:
        with self._analysis.engine() as engine:
            kept = engine.kept(deviant) if engine and deviant in engine.averages else None
        return deviant_insight(kept, result["conditions"][deviant])

    def _own_warnings(self) -> list[str]:
        doubts = [] if self._is_ending else [doubt for part in self.parts for doubt in part.doubts()]
        if self._is_ending and self._journal.elapsed_s and not self._analysis.is_current:
            doubts = ["The run ended before the analysis had caught up. Run mmnlive analyze on its folder."]
        return self._journal.warnings() + doubts
