"""The slow methods of a live run, which a worker keeps up to date."""

import threading
import time

from mmnlive.live.analysis import Analysis
from mmnlive.live.part import Part
from mmnlive.live.terminal import say
from mmnlive.live.worker import Worker
from mmnlive.supervisor import Supervisor
from realtime.epochs.trial import Grid
from realtime.methods import MethodKind, chosen
from realtime.methods.inputs import Outcome
from realtime.readout import with_slow
from realtime.settings import STANDARD
from realtime.signals import Json

_LEAST_REST_S = 2.0
_REST_PER_WORK = 2  # so that they take a third of one core at most
_PENDING = Outcome(reason="It has not been computed yet.")


class SlowMethods(Part):
    """It must be closed after the feed, so that its last round sees every epoch."""

    def __init__(self, analysis: Analysis, supervisor: Supervisor) -> None:
        self._analysis, self._supervisor, self._worker = analysis, supervisor, Worker()
        self._names = chosen(analysis.settings.analysis, MethodKind.SLOW)
        self._outcomes: dict[str, dict[str, Outcome]] = {}  # replaced whole, as other threads read it
        self._done_at: dict[str, tuple[int, int]] = {}  # deviants and standards accepted
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._keep_up, name="slow methods", daemon=True)
        self._thread.start()

    def amend(self, result: Json) -> Json:
        if not result["sample_rate"]:
            return result
        pending, known = dict.fromkeys(self._names, _PENDING), self._outcomes
        outcomes = {
            name: pending | known.get(name, {})
            for name, condition in result["conditions"].items()
            if name != STANDARD and condition["accepted"] and result["conditions"][STANDARD]["accepted"]
        }
        return with_slow(result, outcomes, Grid(result["sample_rate"], self._analysis.settings.analysis))

    def close(self) -> None:
        self._ending.set()
        if not self._supervisor.interrupted:
            say(f"Finishing {', '.join(self._names)}. Ctrl-C saves them as they stand.")
        while self._thread.is_alive() and not self._supervisor.interrupted:
            self._thread.join(0.05)
        self._worker.close()

    def _keep_up(self) -> None:
        rest_s = _LEAST_REST_S
        while not self._ending.wait(rest_s):
            start_s = time.monotonic()
            self._round()
            rest_s = max(_LEAST_REST_S, _REST_PER_WORK * (time.monotonic() - start_s))
        self._round()

    def _round(self) -> None:
        for deviant in self._analysis.settings.deviants:
            with self._analysis.engine() as engine:
                if engine is None or deviant not in engine.averages:
                    continue
                counts = (engine.averages[deviant].accepted, engine.averages[STANDARD].accepted)
                kept = engine.kept(deviant) if counts != self._done_at.get(deviant) else None
            if kept is None:
                continue
            for name, outcome in self._worker.outcomes(kept, self._names):
                if self._supervisor.interrupted:  # the same signal may have ended the worker
                    return
                self._outcomes = self._outcomes | {deviant: self._outcomes.get(deviant, {}) | {name: outcome}}
                self._analysis.announce()
            self._done_at[deviant] = counts
