"""The decorator that compiles every kernel, and how far that has got."""

import inspect
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import is_jitted

from realtime.dsp.cache import QuickCache, find_cache

Function = TypeVar("Function", bound=Callable[..., Any])

KERNELS: list[Any] = []
HAS_CACHE = find_cache()


def kernel(**options: Any) -> Callable[[Function], Function]:
    """numba's `njit`, cached on disk and free of the interpreter's lock, keeping the function's types."""

    def decorate(function: Function) -> Function:
        function.__qualname__ += _imports_stamp(function)  # the cache's files are named after it
        compiled = njit(nogil=True, **options)(function)
        if HAS_CACHE:
            compiled._cache = QuickCache(function)
        if options.get("inline") != "always":
            KERNELS.append(compiled)
        return cast(Function, compiled)

    return decorate


def _imports_stamp(function: Callable[..., Any]) -> str:
    """numba sees only a kernel's own file change, and after an update would run old code from the others."""
    imported = (one.py_func for one in function.__globals__.values() if is_jitted(one))
    sources = sorted(
        Path(inspect.getfile(one)).read_bytes() + one.__qualname__.encode()
        for one in imported
        if one.__module__ != function.__module__
    )
    return f"_{zlib.crc32(b''.join(sources)):08x}" if sources else ""


def compiled_share() -> float | None:
    """How many of the kernels are ready, from 0 to 1; None while the cache has had all that was asked for."""
    if not any(one.stats.cache_misses for one in KERNELS):
        return None
    return sum(bool(one.overloads) for one in KERNELS) / len(KERNELS)
