"""The decorator that compiles every kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(**options: Any) -> Callable[[Function], Function]:
    """numba's `njit`, cached on disk and free of the interpreter's lock, keeping the function's types."""
    return cast(Callable[[Function], Function], njit(cache=True, nogil=True, **options))
