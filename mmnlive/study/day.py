"""A study as the page sees it: one run after another, and the time between them."""

import ctypes
import gc
import sys
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from dashboard.run import Stage
from mmnbase.folders import nearest_writable
from mmnbase.problems import InputError, RunWarning
from mmnlive.config import Config, load_config
from mmnlive.live.analysis import Analysis
from mmnlive.live.ending import Ending
from mmnlive.live.errors import ErrorLog
from mmnlive.live.feed import Feed
from mmnlive.live.journal import Journal
from mmnlive.live.recording import new_plan, resumed_plan
from mmnlive.live.run import LiveRun
from mmnlive.live.session import Plan, Session
from mmnlive.live.streams import Phase
from mmnlive.live.supervisor import Console, Supervisor
from mmnlive.study.activity import Booking, Tasks
from mmnlive.study.console import SharedConsole
from mmnlive.study.runs import Activity, RunList
from mmnlive.study.table import update_table
from mmnlive.study.turn import StudyStep, Turn
from mmnlive.training.arms import ShamList
from realtime.lsl.discovery import Choice, Wanted
from realtime.lsl.receiver import Receiver
from realtime.recording import is_stored_run
from realtime.result import Result
from realtime.signals import Json

_BETWEEN: Json = {"phase": Phase.WAITING, "message": "Enter the next participant."}
_WAITING: Json = {"kind": "wait", "value": 0.0, "seconds_left": None}
_FITTING_ACTIONS = ("choose", "note", "wait_at_breaks")
_WHAT_NOW = {
    StudyStep.BETWEEN: "Enter a participant first.",
    StudyStep.FITTING: "The cap is being fitted. Record, or cancel this participant.",
    StudyStep.RECORDING: "A run is being recorded. Finish it first.",
    StudyStep.SAVED: "This run is saved. Go on to the next participant.",
}


class StudyDay:
    """A dashboard.run.Run and Stage. One thread calls `tick` every few seconds, and `close` at the end."""

    def __init__(
        self,
        folder: Path,
        settings: Config,
        console: SharedConsole,
        play: bool,
        network: bool,
        sham_list: ShamList | None = None,
    ) -> None:
        self._settings, self._console, self._plays, self._network = settings, console, play, network
        self._list = RunList(folder)
        self._tasks = Tasks(folder, settings, sham_list)
        self._idle = _run_without_streams(folder, settings)
        self._turn: Turn | None = None
        self._turns = 0
        self._streams: Json | None = None  # as the operator last chose them
        self._earlier: Result | None = None
        self._table_trouble: RunWarning | None = None
        self._callbacks: list[Callable[[], None]] = []
        self._commanding, self._listing = threading.Lock(), threading.Lock()
        self._is_closed = False
        self._update_files()

    def state(self, channel: str | None = None) -> Json:
        turn, step = self._now()
        state = self._live(turn, step).state(
            None if step in (StudyStep.BETWEEN, StudyStep.FITTING) else channel
        )
        if turn and step is StudyStep.FITTING:
            state |= turn.fitting.result(channel).to_dict()
        person = turn.person.model_dump() if turn and step is not StudyStep.BETWEEN else None
        return state | {"participant": person, "run": self._with_study(state["run"], turn, step)}

    def pulse(self, since: int | None) -> Json:
        turn, step = self._now()
        pulse = self._live(turn, step).pulse(since)
        if turn and step is StudyStep.FITTING:
            pulse |= turn.fitting.pulse(since)
        return pulse | {"run": self._with_study(pulse["run"], turn, step)}

    def trace(self, channel: str | None) -> Json | None:
        turn, step = self._now()
        return (turn.fitting if turn and step is StudyStep.FITTING else self._live(turn, step)).trace(channel)

    def file(self, name: str) -> Path | None:
        return self._live(*self._now()).file(name)

    def run_file(self, run: str, name: str) -> Path | None:
        listed = self._list.runs.get(run)
        return listed.folder / name if listed and name in listed.files else None

    def generation(self) -> int:
        """The fitting has an engine of its own, whose samples are counted apart."""
        step = self._now()[1]
        return 3 * self._turns + {StudyStep.FITTING: 0, StudyStep.BETWEEN: 2}.get(step, 1)

    def insight(self, condition: str) -> Json | None:
        return self._live(*self._now()).insight(condition)

    def rhythms(self) -> Json:
        return self._live(*self._now()).rhythms()

    def on_change(self, callback: Callable[[], None]) -> None:
        self._callbacks.append(callback)

    def control(self, action: str, arguments: Json) -> None:
        own = {
            "participant": self._admit,
            "record": self._record,
            "next": self._next,
            "resume_run": self._resume,
        }
        if action in own:
            with self._commanding:
                if self._is_closed:
                    raise InputError("The study has ended. Start mmnlive study again.")
                own[action](arguments)
            self._announce()
            return
        turn, step = self._now()
        if (
            not turn
            or step is StudyStep.BETWEEN
            or (step is StudyStep.FITTING and action not in _FITTING_ACTIONS)
        ):
            raise InputError(f"There is no action {action[:40]!r} now. {_WHAT_NOW[step]}")
        turn.session.live.control(action, arguments)

    def scene(self) -> Json:
        return stage.scene() if (stage := self._stage()) else _WAITING

    def answer(self, trial: int, yes: bool) -> None:
        if stage := self._stage():
            stage.answer(trial, yes)

    def tick(self) -> None:
        self._update_files()

    def close(self) -> None:
        """Save any run in progress."""
        with self._commanding:
            self._is_closed = True
            if self._turn:
                self._turn.end()
        self._announce()

    def _now(self) -> tuple[Turn | None, StudyStep]:
        turn = self._turn
        return turn, turn.step if turn else StudyStep.BETWEEN

    def _stage(self) -> Stage | None:
        turn, step = self._now()
        return turn.session.stage if turn and step is not StudyStep.BETWEEN else None

    def _live(self, turn: Turn | None, step: StudyStep) -> LiveRun:
        return turn.session.live if turn and step is not StudyStep.BETWEEN else self._idle

    def _with_study(self, run: Json, turn: Turn | None, step: StudyStep) -> Json:
        runs, fitting = self._list.runs, None
        if not turn or step is StudyStep.BETWEEN:
            run = run | _BETWEEN
        elif step is StudyStep.FITTING:
            run, fitting = run | turn.fitting.run() | {"can_finish": False}, turn.fitting.forecast
        elif step is StudyStep.RECORDING:
            runs = runs | {turn.folder.name: turn.listed(runs.get(turn.folder.name))}
            if run["saved"]:  # the list has yet to learn of it
                run = run | {"saved": None, "is_saving": True}
        # The table can wait until nobody is in the booth.
        troubles = (turn and turn.trouble, step is not StudyStep.RECORDING and self._table_trouble)
        rows = [one.row() for one in runs.values()]
        study = {"folder": str(self._list.folder), "step": step, "fitting": fitting, "runs": rows}
        study["features"] = self._tasks.features
        return run | {"alarms": [*run["alarms"], *filter(None, troubles)], "study": study}

    def _require(self, *steps: StudyStep) -> None:
        turn, step = self._now()
        if turn and turn.is_ending:
            turn.wait()
            step = turn.step
        if step not in steps:
            raise InputError(_WHAT_NOW[step])

    def _admit(self, arguments: Json) -> None:
        booking, (turn, step) = Booking.typed(arguments), self._now()
        if turn and step is StudyStep.FITTING and turn.booking == booking:  # a double click
            return
        self._require(StudyStep.BETWEEN, StudyStep.FITTING, StudyStep.SAVED)
        self._update_files()
        person = booking.person
        folder = self._list.new_folder(person, booking.activity)
        if booking.activity is Activity.RECORDING:
            self._leave()  # first, since it learns from a fitting that is under way
            plan = new_plan(self._settings, folder, person, self._plays, self._network)
            streams = self._streams
        else:
            plan = self._tasks.plan(booking, folder, any(run.is_blind for run in self._list.runs.values()))
            plan = replace(plan, network=self._network, participant=person.model_dump())
            self._leave()
            # Another program's code 1 is not one of these sounds.
            streams = self._streams and self._streams | {"markers": None}

        def prepare(session: Session) -> None:
            if streams:
                session.feed.receiver.choice = session.feed.receiver.choice.restored(streams)
            plan.prepare(session)

        self._begin(replace(plan, prepare=prepare), booking)

    def _resume(self, arguments: Json) -> None:
        turn, step = self._now()
        if (
            turn
            and step is StudyStep.RECORDING
            and turn.is_resumed
            and turn.folder.name == arguments.get("name")
        ):
            return
        self._require(StudyStep.BETWEEN, StudyStep.SAVED)
        self._update_files()
        run = self._list.named(arguments.get("name"))
        if run.activity is not Activity.RECORDING:
            raise InputError(
                f"A training or a test cannot be resumed. Enter {run.person.id} again, for a new one."
            )
        plan = resumed_plan(run.folder, False, self._network)
        self._leave()
        self._begin(plan, Booking(run.person))

    def _record(self, _: Json) -> None:
        self._require(StudyStep.FITTING, StudyStep.RECORDING)
        if self._turn and self._turn.step is StudyStep.FITTING:
            self._turn.record()
            self._update_files()

    def _next(self, _: Json) -> None:
        self._require(StudyStep.BETWEEN, StudyStep.FITTING, StudyStep.SAVED)
        self._leave()

    def _begin(self, plan: Plan, booking: Booking) -> None:
        plan = replace(plan, console=self._console)
        self._turn = Turn(plan, booking, self._earlier, self._learn_from, self._announce)
        self._turns += 1

    def _leave(self) -> None:
        if self._turn:
            self._turn.end()
            self._turn = None
            _free_memory()

    def _learn_from(self, turn: Turn) -> None:
        """What was set for one person holds for the next, unless the run was set up on another day."""
        feed = turn.session.feed
        self._console.release_keys()
        is_recording = turn.booking.activity is Activity.RECORDING
        if is_recording and not turn.is_resumed:
            if (used := feed.analysis.settings).conditions != self._settings.conditions:
                design = {"conditions": used.conditions, "comparisons": used.comparisons}
                self._settings = load_config(self._settings.model_dump(mode="json") | design)
            if (waits := (turn.session.live.run()["sound"] or {}).get("waits_at_breaks")) is not None:
                stimulus = self._settings.stimulus.model_copy(update={"wait_at_breaks": waits})
                self._settings = self._settings.model_copy(update={"stimulus": stimulus})
            self._earlier = turn.session.final_result or self._earlier
        if not turn.is_resumed:
            # An amplifier that was merely the only one there is looked for anew.
            is_chosen = feed.receiver.is_picked or bool(self._streams and self._streams["eeg"])
            streams = feed.receiver.choice.to_json() | ({} if is_chosen else {"eeg": None})
            if not is_recording:  # its markers were its own
                streams["markers"] = self._streams and self._streams["markers"]
            self._streams = streams
        self._update_files(has_ended=True)

    def _update_files(self, has_ended: bool = False) -> None:
        with self._listing:
            turn, step = self._now()
            busy = turn if step in (StudyStep.FITTING, StudyStep.RECORDING) and not has_ended else None
            self._list.refresh(busy.folder if busy else None)
            people = [run.person for run in self._list.runs.values()]
            people += [busy.person] if busy and step is StudyStep.RECORDING else []
            self._table_trouble = update_table(self._list.folder, people)

    def _announce(self) -> None:
        for callback in self._callbacks:
            callback()


def open_study(
    folder: Path,
    settings: Config,
    terminal: Console,
    play: bool,
    network: bool,
    sham_list: Path | None = None,
) -> StudyDay:
    arms = ShamList(sham_list) if sham_list else None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        nearest_writable(folder)
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror}. Give the study another folder."
        ) from error
    if is_stored_run(folder):
        raise InputError(f"{folder} holds one run. Give the folder that is to hold everyone's runs.")
    return StudyDay(folder.absolute(), settings, SharedConsole(terminal), play, network, arms)


def _free_memory() -> None:
    """An engine's buffers are in cycles, and glibc would keep what each run's threads have freed."""
    gc.collect()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _run_without_streams(folder: Path, settings: Config) -> LiveRun:
    """It is never started, and so gives the state between people its whole shape."""
    receiver, analysis = Receiver(Choice(Wanted())), Analysis(settings, ErrorLog(folder))
    feed = Feed(receiver, Journal(folder, {}), analysis, Supervisor(), wants_eeg=False)
    return LiveRun(feed, Ending(lambda: None, saves=False))
