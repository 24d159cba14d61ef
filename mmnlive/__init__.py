"""A real-time monitor for the mismatch negativity."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mmnbase.problems import InputError

if TYPE_CHECKING:
    from mmnlive.api import analyze
    from mmnlive.live.monitor import Monitor
    from realtime.result import Result

__all__ = ["InputError", "Monitor", "Result", "analyze"]


def __getattr__(name: str) -> Any:
    # The engine takes a while to import, and `mmnlive --help` does not need it.
    if name in __all__:
        return getattr(import_module("mmnlive.live.monitor" if name == "Monitor" else "mmnlive.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
