"""The slow methods of a live run, which a worker keeps up to date."""

import threading
import time
from functools import partial

from mmnlive.live.analysis import Analysis
from mmnlive.live.part import Part
from mmnlive.live.supervisor import Console, Supervisor
from mmnlive.live.worker import Worker
from realtime.engine import Engine
from realtime.epochs.trial import Grid
from realtime.measures.store import Kept
from realtime.methods import MethodKind, chosen
from realtime.methods.inputs import Outcome
from realtime.readout import with_slow
from realtime.result import Result

_LEAST_REST_S = 2.0
_REST_PER_WORK = 2  # so that they take a third of one core at most
_PENDING = Outcome(reason="It has not been computed yet.")


class SlowMethods(Part):
    """It must be closed after the feed, so that its last round sees every epoch."""

    def __init__(self, analysis: Analysis, supervisor: Supervisor, console: Console) -> None:
        self._analysis, self._supervisor, self._console = analysis, supervisor, console
        self._worker = Worker(analysis.errors.keep_text)
        self._names = chosen(analysis.settings.analysis, MethodKind.SLOW)
        self._outcomes: dict[str, dict[str, Outcome]] = {}  # replaced whole, as other threads read it
        self._done_at: dict[str, tuple[int, int]] = {}  # deviants and standards accepted
        self._conditions = analysis.settings.conditions  # under which those were found
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._keep_up, name="slow methods", daemon=True)

    def amend(self, result: Result) -> Result:
        if not result.sample_rate:
            return result
        is_current = self._conditions == self._analysis.settings.conditions
        pending, known = dict.fromkeys(self._names, _PENDING), self._outcomes if is_current else {}
        outcomes = {
            name: pending | known.get(name, {})
            for name, one in result.deviants.items()
            if one.accepted and result.conditions[one.standard].accepted
        }
        return with_slow(result, outcomes, Grid(result.sample_rate, self._analysis.settings.analysis))

    def tick(self) -> None:
        if self._thread.ident is None:  # only now, so that a false start leaves no thread behind
            self._thread.start()

    def close(self) -> None:
        self._ending.set()
        if not self._supervisor.interrupted:
            self._console.say(f"Finishing {', '.join(self._names)}. Ctrl-C saves them as they stand.")
        while self._thread.is_alive() and not self._supervisor.interrupted:
            self._thread.join(0.05)
        self._worker.close()

    def _keep_up(self) -> None:
        rest_s = _LEAST_REST_S
        with self._analysis.guarded():
            while not self._ending.wait(rest_s):
                start_s = time.monotonic()
                self._round()
                rest_s = max(_LEAST_REST_S, _REST_PER_WORK * (time.monotonic() - start_s))
            self._round()

    def _round(self) -> None:
        if (conditions := self._analysis.settings.conditions) != self._conditions:
            self._outcomes, self._done_at, self._conditions = {}, {}, conditions
        for deviant in self._analysis.settings.deviants:
            if (kept := self._analysis.read(partial(self._trials_if_new, deviant), None)) is None:
                continue
            for name, outcome in self._worker.outcomes(kept, self._names):
                self._outcomes = self._outcomes | {deviant: self._outcomes.get(deviant, {}) | {name: outcome}}
                self._analysis.announce()

    def _trials_if_new(self, deviant: str, engine: Engine) -> Kept | None:
        standard = self._analysis.settings.standard_of(deviant)
        if deviant not in self._analysis.settings.deviants:
            return None
        counts = (engine.averages[deviant].accepted, engine.averages[standard].accepted)
        earlier, self._done_at[deviant] = self._done_at.get(deviant), counts
        return None if counts == earlier else engine.kept(deviant)
