"""The pace of the test: each trial plays whole, and the next waits for its answer."""

import threading
from collections.abc import Callable

from mmnbase.problems import InputError
from mmnlive.live.parts.sound import Playing
from realtime.signals import Json
from stimulus.discrimination import SOUNDS_PER_TRIAL, Discrimination


class Trials:
    """The participant's Stage, and a `Playing` whose pauses begin when the trial has ended.

    A pause within a trial would change the very durations that are judged.
    """

    def __init__(self, settings: Discrimination, player: Playing, on_answer: Callable[[Json], None]) -> None:
        self._player, self._on_answer = player, on_answer
        self._order, self._question = settings.order(), settings.question or settings.task.question
        self._lock = threading.Lock()
        self._heard = 0  # whole trials, so also the number of the one that is asked about
        self._is_open = self._is_waiting = self._is_held = self._is_stopped = False
        self._underruns = 0  # before this trial
        self._spoiled: set[int] = set()

    @property
    def is_over(self) -> bool:
        state = self._player.status()["state"]
        is_answered = self._heard == len(self._order) and not self._is_open
        return self._is_stopped or state in ("stopped", "failed") or (state == "finished" and is_answered)

    def tick(self) -> None:
        with self._lock:
            status = self._player.status()
            heard, into_next = divmod(status["played"], SOUNDS_PER_TRIAL)
            if heard > self._heard:
                self._player.pause()
                if status["underruns"] > self._underruns:
                    self._spoiled.add(heard)
                self._heard, self._is_open, self._is_waiting = heard, True, True
            if self._is_waiting and into_next:  # this process was held up, and the pause came too late
                self._spoiled.add(heard + 1)
            if self._is_waiting and not (self._is_open or self._is_held):
                self._is_waiting, self._underruns = False, status["underruns"]
                self._player.resume()

    def scene(self) -> Json:
        with self._lock:
            is_open, is_resting, count = self._is_open, self._is_waiting and self._is_held, len(self._order)
            trial = self._heard + (not is_open)
        if self.is_over or trial > count:
            kind = "done"
        elif self._player.status()["state"] == "ready":
            kind = "wait"
        elif is_resting and not is_open:
            kind = "rest"
        else:
            return {"kind": "question", "trial": trial, "of": count, "text": self._question, "open": is_open}
        return {"kind": kind, "value": 0.0, "seconds_left": None}

    def answer(self, trial: int, yes: bool) -> None:
        with self._lock:
            if self._is_stopped or not self._is_open or trial != self._heard:
                raise InputError(f"Trial {trial} is not waiting for an answer.")
            self._is_open = False
            level = self._order[trial - 1]
            self._on_answer({"trial": trial, "level": level, "yes": yes, "spoiled": trial in self._spoiled})

    def start(self) -> None:
        self._player.start()

    def pause(self) -> None:
        self._is_held = True

    def resume(self) -> None:
        self._is_held = False

    def stop(self) -> None:
        with self._lock:
            self._is_stopped = True
        self._player.stop()

    def status(self) -> Json:
        """To the operator, waiting for an answer is part of playing."""
        status = self._player.status()
        if status["state"] == "ready" or self.is_over:
            return status
        return status | {"state": "paused" if self._is_held else "playing"}

    def warnings(self) -> list[str]:
        return self._player.warnings()
