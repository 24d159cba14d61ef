"""Where compiled kernels are kept, and how they are loaded."""

from pathlib import Path
from pickle import UnpicklingError
from typing import Any

import platformdirs
from numba import config
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from stimulus.folders import nearest_writable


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
