"""One job for each of many runs, in processes, so that a job that fails or dies costs only itself."""

import multiprocessing
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from mmnbase.child import follow_parent, interrupts_held
from mmnbase.problems import InputError

MOST_PROCESSES = 8  # by default, since each holds a run's trials in memory

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class JobError(Exception):
    """Why a job gave no outcome."""


def in_parallel(
    job: Callable[[Item], Outcome], items: Iterable[Item], processes: int | None = None
) -> Iterator[tuple[Item, Outcome | JobError]]:
    """Each item with its outcome, as they finish. `job` and the items must pickle.

    A standard pool fails every waiting job when one process dies, and cannot say whose it was.
    """
    context, waiting = multiprocessing.get_context("spawn"), deque(items)
    most = processes or min(os.cpu_count() or 1, MOST_PROCESSES)
    workers: dict[Any, multiprocessing.process.BaseProcess] = {}
    busy: dict[Any, Item] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < most:
                if not (pipe := next((one for one in workers if one not in busy), None)):
                    pipe, far_end = context.Pipe()
                    worker = context.Process(target=_serve, args=(job, far_end), daemon=True)
                    with interrupts_held(), far_end:
                        worker.start()
                        workers[pipe] = worker
                busy[pipe] = waiting.popleft()
                with suppress(OSError):  # its death is found below
                    pipe.send(busy[pipe])
            ready: list[Any] = wait(list(busy), timeout=0.25)  # Ctrl-C ends no longer wait on Windows
            for pipe in ready:
                try:
                    outcome = pipe.recv()
                except (EOFError, OSError):
                    (dead := workers.pop(pipe)).join()
                    pipe.close()
                    outcome = JobError(
                        f"Its process died (exit code {dead.exitcode}). If memory ran out, try it alone."
                    )
                yield busy.pop(pipe), outcome
    finally:
        for pipe, process in workers.items():
            process.terminate()
            process.join()
            pipe.close()


def _serve(job: Callable[[Any], object], pipe: "Connection") -> None:
    follow_parent()
    with suppress(EOFError, OSError):  # the parent has gone
        while True:
            item = pipe.recv()
            try:
                outcome = job(item)
            except InputError as error:
                outcome = JobError(str(error))
            except Exception as error:
                outcome = JobError(f"It failed with {error!r}. Try it alone to see where.")
            pipe.send(outcome)
