"""How a child process spares the processor, leaves Ctrl-C to its parent, and never outlives it."""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from multiprocessing import resource_tracker

# Our matrices are small, and idle BLAS threads spin. NumPy reads these as it loads.
ONE_BLAS_THREAD = {
    f"{name}_THREADS": "1" for name in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM")
}


@contextmanager
def interrupts_held() -> Iterator[None]:
    """A child started here inherits a block on Ctrl-C, which reaches it too but is the parent's to handle."""
    with ExitStack() as stack:
        if sys.platform == "win32":
            ignore = partial(ctypes.windll.kernel32.SetConsoleCtrlHandler, None)
            ignore(True)
            stack.callback(ignore, False)
        else:
            resource_tracker.ensure_running()  # starting it would lift the block
            before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def follow_parent() -> None:
    """A child's first step."""
    for name in ("SIGINT", "SIGHUP", "SIGBREAK"):  # what a terminal sends to all its processes
        if number := getattr(signal, name, None):
            signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)
