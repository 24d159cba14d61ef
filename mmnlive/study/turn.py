"""One person's turn, from the fitting of the cap to the saved result."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from enum import StrEnum

from mmnbase.problems import InputError, RunWarning, Severity
from mmnlive.live.errors import FILE_NAME, described
from mmnlive.live.session import Plan, Session, open_session
from mmnlive.live.supervisor import Supervisor
from mmnlive.study.activity import Booking
from mmnlive.study.fitting import Fitting
from mmnlive.study.runs import ListedRun
from realtime.result import Result

_LEAD_S = 1.0  # of recorded EEG, for the first sound's baseline
_PATIENCE_S = 5.0
_POLL_S = 0.02


class StudyStep(StrEnum):
    BETWEEN = "between"
    FITTING = "fitting"
    RECORDING = "recording"
    SAVED = "saved"


class Turn:
    """It has a thread of its own, and nothing that goes wrong there reaches further than `trouble`.

    A resumed run needs no fitting. `on_end` is called on that thread, before the step changes.
    """

    def __init__(
        self,
        plan: Plan,
        booking: Booking,
        earlier: Result | None,
        on_end: Callable[["Turn"], None],
        on_change: Callable[[], None],
    ) -> None:
        self.folder, self.booking, self.person = plan.folder, booking, booking.person
        self.step = StudyStep.RECORDING if plan.past else StudyStep.FITTING
        self.trouble: RunWarning | None = None
        self._plan, self._earlier, self._on_end = replace(plan, supervisor=Supervisor()), earlier, on_end
        self.is_resumed, self._on_change = plan.past is not None, on_change
        self._started: str | None = None
        self._is_recording = plan.past is not None
        self._stepping = threading.Lock()
        self._opened = threading.Event()
        self._thread = threading.Thread(target=self._take, name="turn", daemon=True)
        self._thread.start()
        self._opened.wait()
        if not hasattr(self, "session"):
            raise InputError(self.trouble)

    @property
    def is_ending(self) -> bool:
        return self.session.live.ending.is_asked or self.session.live.ending.has_begun

    def wait(self) -> None:
        self._thread.join()

    def record(self) -> None:
        """Returns once a sound would count."""
        feed = self.session.feed
        self._await(lambda: self.fitting.has_eeg and self.fitting.has_markers_in_sight)
        if not self.fitting.has_eeg:
            raise InputError("There is no EEG to record. Start the amplifier, and wait for its traces.")
        self._started = datetime.now().astimezone().isoformat(timespec="seconds")
        self._is_recording = True
        self._await(lambda: feed.journal.elapsed_s >= _LEAD_S and feed.is_flowing)
        with self._stepping:
            if self.step is StudyStep.FITTING:
                self.step = StudyStep.RECORDING

    def end(self) -> None:
        """Save whatever was recorded, and let go of the streams."""
        self._plan.supervisor.interrupt()
        self._thread.join()

    def listed(self, earlier: ListedRun | None) -> ListedRun:
        started, elapsed_s = (
            earlier.started if earlier else self._started,
            self.session.feed.journal.elapsed_s,
        )
        return ListedRun(self.folder, self.person, started, elapsed_s, "recording", [], self.booking.activity)

    def _await(self, is_ready: Callable[[], bool]) -> None:
        deadline_s = time.monotonic() + _PATIENCE_S
        while self._thread.is_alive() and time.monotonic() < deadline_s and not is_ready():
            time.sleep(_POLL_S)

    def _take(self) -> None:
        try:
            with open_session(self._plan) as session:
                self.fitting = Fitting(session, self._plan.config, self._earlier)
                self.fitting.analysis.on_change(self._on_change)
                session.live.on_change(self._on_change)
                self.session = session
                self._opened.set()
                self._see_through(session)
        except InputError as error:
            self.trouble = RunWarning("run_failed", str(error), Severity.ALARM)
        except Exception as error:
            text = (
                f"The run of {self.folder.name} stopped on {described(error)}. See {self.folder / FILE_NAME}."
            )
            self.trouble = RunWarning("run_failed", text, Severity.ALARM)
        self._opened.set()
        if hasattr(self, "session"):
            try:
                self._on_end(self)
            finally:
                with self._stepping:
                    self.step = StudyStep.SAVED if self.session.live.ending.files else StudyStep.BETWEEN
                self._on_change()

    def _see_through(self, session: Session) -> None:
        supervisor, is_fitted = session.supervisor, False
        try:
            if not self._is_recording:
                self.fitting.follow(lambda: self._is_recording or supervisor.interrupted)
            is_fitted = self._is_recording
        finally:
            if not is_fitted:  # the session then only closes its parts
                session.end(is_false_start=True)
                supervisor.interrupt()
            session.run()
