"""How a state is made small enough to send several times a second."""

from typing import Any

import numpy as np
from pydantic_core import to_json

from dashboard.learning import overview
from realtime.methods import ALWAYS
from realtime.signals import Json

DRAWN_RATE_HZ = 256
WAVE_KEYS = ("average_uv", "difference_uv", "band_uv")
LEARNING_KEYS = ("training", "discrimination")
SHORTEST_KEPT = 8  # items; a shorter list goes whole


def encode(message: Json | list[Json] | None) -> bytes:
    return to_json(message, inf_nan_mode="null")


def with_fewer_waves(state: Json) -> Json:
    """Of the usual filters' waves only the leading one, as a page draws no other until it is asked to.

    A finished run keeps all, since its page may outlive the server.
    """
    if state["run"]["phase"] == "finished":
        return state
    spare = set(ALWAYS) - {state["lead_method"]}
    deviants = {
        name: one | {"waves_uv": {key: wave for key, wave in one["waves_uv"].items() if key not in spare}}
        for name, one in state["conditions"].items()
        if "waves_uv" in one
    }
    return state | {"conditions": state["conditions"] | deviants}


def thinned(state: Json) -> Json:
    """`state` with its waves at 256 to 512 Hz, to 0.001 µV: for drawing. Measures stay exact."""
    rate_hz = state["sample_rate"] or 0
    top_hz = state["settings"]["analysis"]["band_hz"][1]
    step = max(1, int(rate_hz // max(DRAWN_RATE_HZ, 4 * top_hz)))  # a wide band must not alias

    def thin(wave: list[float] | None) -> list[float] | None:
        return wave and (np.rint(np.fromiter(wave[::step], float) * 1e3) / 1e3).tolist()

    def thin_condition(condition: Json) -> Json:
        waves: Json = {key: thin(condition[key]) for key in WAVE_KEYS if key in condition}
        if condition.get("waves_uv"):
            waves["waves_uv"] = {method: thin(wave) for method, wave in condition["waves_uv"].items()}
        if extractions := condition.get("extractions"):
            waves["extractions"] = {
                method: _at_one_channel(one, state["channel"]) for method, one in extractions.items()
            }
        if denoised := condition.get("denoised"):
            waves["denoised"] = thin_condition(denoised)
        return condition | waves

    conditions = {name: thin_condition(condition) for name, condition in state["conditions"].items()}
    drawn = state | {"times_ms": thin(state["times_ms"]), "conditions": conditions}
    if learning := overview(state):  # in place of every day's whole track
        return {key: value for key, value in drawn.items() if key not in LEARNING_KEYS} | {
            "learning": learning
        }
    return drawn


def _at_one_channel(extraction: Json, channel: str) -> Json:
    """Of ICA's projections to every electrode, only what the page draws."""
    if not (projections := extraction["details"].get("projections")):
        return extraction
    drawn = {"times_ms": projections["times_ms"], "other_uv": {channel: projections["other_uv"].get(channel)}}
    return extraction | {"details": extraction["details"] | {"projections": drawn}}


def patch(old: Any, new: Any) -> Json:
    """The "changes" and "tails" that turn `old` into `new`. An object whose keys changed goes whole."""
    changes: list[tuple[tuple[str, ...], Any]] = []
    tails: list[tuple[tuple[str, ...], int, list[Any]]] = []
    pending: list[tuple[tuple[str, ...], Any, Any]] = [((), old, new)]
    for path, before, after in pending:
        if isinstance(before, dict) and isinstance(after, dict) and before.keys() == after.keys():
            pending += [
                ((*path, key), before[key], value)
                for key, value in after.items()
                if value is not before[key] and value != before[key]
            ]
        elif isinstance(before, list) and isinstance(after, list) and (kept := _kept(before, after)):
            tails.append((path, kept, after[kept:]))
        else:
            changes.append((path, after))
    return {"changes": changes, "tails": tails}


def _kept(old: list[Any], new: list[Any]) -> int:
    """How much of a history stands. It grows at its end, where its last point may still move."""
    kept = len(old) - 1
    return kept if kept >= SHORTEST_KEPT and old[:1] == new[:1] and old[:kept] == new[:kept] else 0


def without_other_runs(content: Json) -> Json:
    """A state or a pulse for one who only watches, and has no right to know who else took part."""
    if not (study := content.get("run", {}).get("study")):
        return content
    return content | {"run": content["run"] | {"study": study | {"runs": []}}}
