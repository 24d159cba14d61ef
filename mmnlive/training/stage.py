"""What the participant sees during training. Nothing in it tells a sham run from a real one."""

from itertools import pairwise

from mmnbase.problems import InputError
from realtime.signals import Json
from stimulus.sequence import Sequence

_LAST_SOUND_S = 1.5  # a break is shown only once the last response is over


class TrainingStage:
    """A dashboard.run.Stage."""

    def __init__(self, sequence: Sequence) -> None:
        events = sequence.events
        self._rests_s = {
            index: later.onset_s - earlier.onset_s
            for index, (earlier, later) in enumerate(pairwise(events), start=1)
            if later.block != earlier.block
        }
        self._played, self._played_at_s = 0, 0.0
        self._scene: Json = {"kind": "wait", "value": 0.0, "seconds_left": None}

    def scene(self) -> Json:
        return self._scene

    def answer(self, trial: int, yes: bool) -> None:
        raise InputError("Training asks no questions.")

    def follow(self, state: str, played: int, feedback: float | None, now_s: float) -> None:
        """`state` and `played` are the player's."""
        if played != self._played:
            self._played, self._played_at_s = played, now_s
        silent_s = now_s - self._played_at_s
        left_s = self._rests_s.get(played, 0) - silent_s
        kind = {"playing": "feedback", "stopped": "done", "finished": "done"}.get(state, "wait")
        if kind == "feedback" and silent_s > _LAST_SOUND_S and left_s > 0:
            kind = "rest"
        self._scene = {
            "kind": kind,
            "value": self._scene["value"] if feedback is None else feedback,
            "seconds_left": left_s if kind == "rest" else None,
        }
