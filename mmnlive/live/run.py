"""A run as the page sees it: the analysis and the parts, joined."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from mmnbase.problems import InputError, RunWarning, Severity
from mmnlive.live.alarms import by_urgency
from mmnlive.live.ending import FINISH, Ending
from mmnlive.live.errors import described
from mmnlive.live.feed import Feed
from mmnlive.live.part import Part
from mmnlive.live.streams import Phase
from realtime.engine import Engine
from realtime.measures.rhythms import no_rhythms
from realtime.measures.views import unmeasured
from realtime.readout import deviant_insight
from realtime.result import Insight, Result, Rhythms
from realtime.signals import Json

_WITHOUT_PARTS: Json = {
    "phase": Phase.LIVE,
    "message": "Running without EEG.",
    "streams": [],
    "can_set_conditions": False,
    "can_play_on": False,
    "is_playing_on": False,
    **dict.fromkeys(("stream", "asks", "planned_sounds", "progress", "sound")),
    **dict.fromkeys(("planned_s", "needed_s", "limit_notice", "block", "study")),
    **dict.fromkeys(("can_finish", "is_saving"), False),
    "saved": None,
    "files": [],
}
_ENDED: Json = {
    "phase": Phase.FINISHED,
    "asks": None,
    "block": None,
    **dict.fromkeys(("can_set_conditions", "can_play_on", "is_playing_on"), False),
}
_SOUND_ACTIONS = ("start", "pause", "resume", "stop", "play_on")


class LiveRun:
    """A dashboard.run.Run. The run's own thread calls `tick` and `finish`; any thread may call the rest.

    An unexpected error in a part is an alarm, and the first is kept as `failure`. The recording goes on.
    """

    def __init__(self, feed: Feed, ending: Ending) -> None:
        self._journal, self._analysis = feed.journal, feed.analysis
        self._recording = (feed.journal, feed)
        self.parts: list[Part] = [*self._recording, ending]
        self.failure: Exception | None = None
        self.ending = ending
        self._is_ending = False
        self._last_message: str | None = None
        self._announced: list[tuple[str, bool]] = []

    def result(self, channel: str | None = None) -> Result:
        result = self._analysis.result(channel)
        for part in self.parts:
            with self.surviving():
                result = part.amend(result)
        return result.with_warnings(self._own_warnings())

    def final_result(self) -> Result:
        result = self.result()
        if not result.sample_rate:
            return result
        insights = {name: self._insight(name, result) for name in result.deviants}
        rhythms = Rhythms(**self.rhythms())  # in whole, which an engine that failed never gets to
        # Anew, for any failure meanwhile.
        return self.result().model_copy(update={"insights": insights, "rhythms": rhythms})

    def insight(self, condition: str) -> Json | None:
        result = self.result()
        if condition not in (names := list(result.deviants)):
            raise InputError(f"There is no deviant {condition[:40]!r}. Give one of {names} as condition.")
        insight = self._insight(condition, result)
        return insight.model_dump(mode="json") if insight else None

    def state(self, channel: str | None = None) -> Json:
        run = self.run()  # first, so that "finished" never comes with an earlier result
        return self.result(channel).to_dict() | {"run": run}

    def rhythms(self) -> Json:
        return self._analysis.read(lambda engine: engine.rhythms(), no_rhythms())

    def pulse(self, since: int | None) -> Json:
        trace = self._analysis.read(lambda engine: engine.trace(since), None)
        quality: list[Json] = self._analysis.read(lambda engine: engine.quality(), [])
        if (run := self.run())["phase"] is Phase.STALLED:
            quality = [unmeasured(one["label"]) for one in quality]
        return {"run": run, "trace": trace, "quality": quality}

    def trace(self, channel: str | None) -> Json | None:
        def of_channel(engine: Engine) -> Json | InputError:
            try:
                return engine.trace(None, channel)
            except InputError as error:  # which `read` would take for the engine's failure
                return error

        if isinstance(trace := self._analysis.read(of_channel, None), InputError):
            raise trace
        return trace

    def file(self, name: str) -> Path | None:
        return next((path for path in self.ending.files if path.name == name), None)

    def run_file(self, run: str, name: str) -> Path | None:
        return None

    def generation(self) -> int:
        return 0

    def on_change(self, callback: Callable[[], None]) -> None:
        self._analysis.on_change(callback)

    def run(self) -> Json:
        """How the run is going, as the page and the terminal show it."""
        last_message, run, alarms = self._last_message, dict(_WITHOUT_PARTS), []
        for part in self.parts:
            with self.surviving():
                if not last_message or part in self._recording:  # the others' can no longer be mended
                    alarms += part.alarms()
                run |= part.run()
        run["alarms"] = by_urgency(alarms + self._failure_alarms())
        return run | _ENDED | {"message": last_message} if last_message else run

    def control(self, action: str, arguments: Json) -> None:
        if self._is_ending and action != FINISH:
            raise InputError("The run has ended.")
        actions = {name: one for part in self.parts for name, one in part.actions().items()}
        if action not in actions:
            lacks_sound = action in _SOUND_ACTIONS and "start" not in actions
            hint = " For sound, start it with --play." * lacks_sound
            raise InputError(f"This run has no action {action[:40]!r}, only {', '.join(actions)}.{hint}")
        try:
            actions[action](arguments)
        except InputError:
            raise
        except Exception as error:
            self._analysis.errors.keep(error)
            raise
        self._analysis.announce()

    def tick(self) -> None:
        for part in self.parts:
            with self.surviving():
                part.tick()
        earlier, self._announced = self._announced, [(one, one.has_ended) for one in self._own_warnings()]
        if self._announced != earlier:
            self._analysis.announce()

    def finish(self, message: str) -> None:
        """Close every part, whichever of them fails."""
        self._is_ending = self.ending.has_begun = True
        try:
            with ExitStack() as stack:
                for part in self.parts:
                    stack.callback(self._close, part)
        finally:
            self._last_message = message
            self._analysis.announce()

    @contextmanager
    def surviving(self) -> Iterator[None]:
        """An unexpected error in the block ends the block alone."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            self._analysis.errors.keep(error)
            self.failure = self.failure or error

    def _close(self, part: Part) -> None:
        if part is self._journal:  # the last chance to record them
            for warning in self._unmended_warnings():
                self._journal.warn(warning)
        with self.surviving():
            part.close()

    def _insight(self, deviant: str, result: Result) -> Insight | None:
        kept = self._analysis.read(lambda one: one.kept(deviant) if deviant in one.averages else None, None)
        with self.surviving():
            return deviant_insight(kept, result.deviants[deviant])
        return None

    def _failure_alarms(self) -> list[RunWarning]:
        if not self.failure:
            return []
        text = f"A part of the monitor failed on {described(self.failure)}. The recording is not affected."
        return [RunWarning("part_failed", text, Severity.ALARM)]

    def _unmended_warnings(self) -> list[RunWarning]:
        warnings = []
        for part in self.parts:
            with self.surviving():
                warnings += part.warnings()
        return warnings + self._failure_alarms()

    def _own_warnings(self) -> list[RunWarning]:
        warnings = [*self._journal.kept_warnings(), *self._unmended_warnings()]
        if self._last_message and self._journal.elapsed_s and self._analysis.is_catching_up:
            text = "The run ended before the analysis had caught up. Run mmnlive analyze on its folder."
            warnings.append(RunWarning("not_caught_up", text, Severity.ALARM))
        return list({warning.topic: warning for warning in warnings}.values())
