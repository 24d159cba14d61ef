"""How a state is made small enough to send several times a second."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic_core import to_json

from dashboard.learning import overview
from realtime.signals import Json

DRAWN_RATE_HZ = 256
WAVE_KEYS = ("average_uv", "difference_uv", "band_uv")
LEARNING_KEYS = ("training", "discrimination")
Change = tuple[tuple[str, ...], Any]


def encode(message: Json | list[Json] | None) -> bytes:
    return to_json(message, inf_nan_mode="null")


def thinned(state: Json) -> Json:
    """`state` with its waves at 256 to 512 Hz, to 0.001 µV: for drawing. Measures stay exact."""
    rate_hz = state["sample_rate"] or 0
    top_hz = state["settings"]["analysis"]["band_hz"][1]
    step = max(1, int(rate_hz // max(DRAWN_RATE_HZ, 4 * top_hz)))  # a wide band must not alias

    def thin(wave: list[float] | None) -> list[float] | None:
        return np.array(wave[::step], dtype=float).round(3).tolist() if wave else wave

    def thin_condition(condition: Json) -> Json:
        waves: Json = {key: thin(condition[key]) for key in WAVE_KEYS if key in condition}
        if condition.get("waves_uv"):
            waves["waves_uv"] = {method: thin(wave) for method, wave in condition["waves_uv"].items()}
        return condition | waves

    conditions = {name: thin_condition(condition) for name, condition in state["conditions"].items()}
    drawn = state | {"times_ms": thin(state["times_ms"]), "conditions": conditions}
    if learning := overview(state):  # in place of every day's whole track
        return {key: value for key, value in drawn.items() if key not in LEARNING_KEYS} | {
            "learning": learning
        }
    return drawn


def changes(old: Any, new: Any, path: tuple[str, ...] = ()) -> Iterator[Change]:
    """The (path, value) pairs that turn `old` into `new`. An object whose keys changed goes whole."""
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        for key, value in new.items():
            if value != old[key]:
                yield from changes(old[key], value, (*path, key))
    else:
        yield path, new
