"""Where compiled kernels are kept, and how they are loaded."""

import inspect
import zlib
from collections.abc import Callable
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import platformdirs
from numba import config, njit
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import is_jitted

from mmnbase.folders import nearest_writable


def find_cache() -> bool:
    """Beside the code or else in the user's cache folder. numba's own search can hang on Windows."""
    own = Path(__file__).with_name("__pycache__")
    for folder in (config.CACHE_DIR or own, platformdirs.user_cache_path("mmnlive", appauthor=False)):
        try:
            nearest_writable(Path(folder))
        except OSError:
            continue
        if folder != own:
            config.CACHE_DIR = str(folder)
        return True
    return False


class QuickCache(FunctionCache):  # type: ignore[misc]
    """numba's own readies the whole compiler first, which slows every start.

    A kernel that calls an array's `sum`, `any` or the like undoes the gain: loading it imports SciPy's BLAS.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # compiled code needs only numba's allocator
        try:
            with self._guard_against_spurious_io_errors():
                return self._load_overload(signature, context)
        except (EOFError, UnpicklingError):  # as after a power cut; the kernel is compiled again
            self.flush()
        return None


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
