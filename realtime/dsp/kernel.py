"""The decorator that compiles every kernel, where the results are kept, and how far that has got."""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

from mmnbase.folders import nearest_writable

Function = TypeVar("Function", bound=Callable[..., Any])


def _find_cache() -> bool:
    """Beside the code or else in the user's cache folder. numba's own search can hang on Windows."""
    own = Path(__file__).with_name("__pycache__")
    for folder in (numba.config.CACHE_DIR or own, platformdirs.user_cache_path("mmnlive", appauthor=False)):
        try:
            nearest_writable(Path(folder))
        except OSError:
            continue
        if folder != own:
            numba.config.CACHE_DIR = str(folder)
        return True
    return False


KERNELS: list[Any] = []
HAS_CACHE = _find_cache()


def kernel(**options: Any) -> Callable[[Function], Function]:
    """numba's `njit`, cached on disk and free of the interpreter's lock, for calls from Python.

    Each kernel, and each new type of argument, delays the first start. What a kernel calls must be in its own
    file, since numba notices a change in no other.
    """

    def decorate(function: Function) -> Function:
        compiled = numba.njit(nogil=True, cache=HAS_CACHE, **options)(function)
        KERNELS.append(compiled)
        is_loaded = False

        @wraps(function)
        def call(*arguments: Any) -> Any:
            nonlocal is_loaded
            if not is_loaded:
                _load(compiled, tuple(map(numba.typeof, arguments)))
                is_loaded = True
            return compiled(*arguments)

        return cast(Function, call)

    return decorate


def _load(compiled: Any, types: tuple[Any, ...]) -> None:
    try:
        compiled.compile(types)
    except Exception:  # a damaged cache, as after a power cut, fails in any number of ways
        with suppress(OSError):  # a full disk only keeps the result from being saved
            compiled.recompile()  # which empties the cache
            compiled.compile(types)


def compiled_share() -> float | None:
    """How many of the kernels are ready, from 0 to 1; None while the cache has had all that was asked for."""
    if not any(one.stats.cache_misses for one in KERNELS):
        return None
    return sum(bool(one.signatures) for one in KERNELS) / len(KERNELS)
