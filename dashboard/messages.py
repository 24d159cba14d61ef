"""The websocket's messages. Each is encoded once, however many viewers take it."""

import itertools
from functools import cached_property

from dashboard.wire import Thinner, encode, patch, thinned
from realtime.signals import Json


class Snapshot:
    """One channel's state at one moment. Waves that it shares with `older` are not thinned again."""

    _serials = itertools.count()

    def __init__(self, state: Json, older: "Snapshot | None") -> None:
        self._serial = next(self._serials)
        self._thinner: Thinner = Thinner(older._thinner if older else None)
        self._state = thinned(state, self._thinner)
        self._patches: dict[int, str] = {}

    @cached_property
    def whole(self) -> str:
        return encode({"type": "state"} | self._state).decode()

    def patch(self, older: "Snapshot") -> str:
        if older._serial not in self._patches:
            message = {"type": "patch"} | patch(older._state, self._state)
            self._patches[older._serial] = encode(message).decode()
        return self._patches[older._serial]


class Pulse:
    """The run's status, the quality, and the samples from `since` on."""

    def __init__(self, content: Json, since: int | None) -> None:
        self._content = {"type": "pulse"} | content
        self._texts: dict[bool, str] = {}
        self.next: int | None = content["trace"]["next"] if content["trace"] else since

    def after(self, earlier: "Pulse | None") -> str:
        """Without the quality, if `earlier` had the same."""
        is_known = earlier is not None and earlier._content["quality"] == self._content["quality"]
        if is_known not in self._texts:
            message = dict(self._content)
            if is_known:
                del message["quality"]
            self._texts[is_known] = encode(message).decode()
        return self._texts[is_known]
