"""How far a deviant differs from the standard, and the marker that says so."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from stimulus.tone import Tone

GAP_RAMP_MS = 1
_LEVEL = re.compile(r"\s*\d+ level=(\d+(?:\.\d*)?(?:e[+-]?\d+)?)\s*", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True)
class Feature:
    """`tone(standard, level)` is the deviant. None is louder than its standard."""

    unit: str
    smallest: float
    largest: float
    code: int
    tone: Callable[[Tone, float], Tone]


def _higher(standard: Tone, percent: float) -> Tone:
    return replace(standard, partials_hz=tuple(hz * (1 + percent / 100) for hz in standard.partials_hz))


def _shorter(standard: Tone, percent: float) -> Tone:
    return replace(standard, duration_ms=standard.duration_ms * (1 - percent / 100))


def _softer(standard: Tone, db: float) -> Tone:
    return replace(standard, level_dbfs=standard.level_dbfs - db)


def _broken(standard: Tone, gap_ms: float) -> Tone:
    return replace(standard, gap_ms=gap_ms, gap_ramp_ms=min(GAP_RAMP_MS, gap_ms / 2))


def _to_the_left(standard: Tone, delay_us: float) -> Tone:
    return replace(standard, right_delay_us=delay_us)


FEATURES = {
    "frequency": Feature("%", 0.25, 50, 11, _higher),
    "duration": Feature("%", 2, 75, 31, _shorter),
    "intensity": Feature("dB", 0.25, 20, 22, _softer),
    "gap": Feature("ms", 0.5, 40, 51, _broken),
    "location": Feature("µs", 10, 800, 41, _to_the_left),
}


def parse_level(text: str) -> float | None:
    """The level in a marker's text, if it has one above 0."""
    found = _LEVEL.fullmatch(text)
    return float(found[1]) if found and 0 < float(found[1]) < math.inf else None
