"""Running tasks on all cores, in order, with progress and cancelling."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import TypeVar

from ..feedback import Feedback
from .products import single_threaded_blas

Item = TypeVar("Item")
Result = TypeVar("Result")

_POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Execution:
    """How a job is spread out; 0 means automatic.

    `scheduler` is the address of a Dask scheduler, for the jobs that can use one.

    The number of `workers` never changes a result. `block_size`, like an extent, can change the
    rounding of a float32 matrix product: OpenBLAS's code for AVX2 adds up the columns near an edge
    in another order. An unmixed share then moves by less than 0.0001, and a pixel changes its class
    only where two classes tie within rounding.
    """

    workers: int = 0
    block_size: int = 0
    scheduler: str = ""

    @property
    def worker_count(self) -> int:
        if self.workers:
            return self.workers
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1


AUTOMATIC = Execution()


def run_tasks(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    consume: Callable[[Item, Result], None],
    feedback: Feedback,
    execution: Execution,
    abandon: bool = False,
) -> None:
    """Give each result to `consume`, in order and in this thread. Few results wait in memory.

    An early end waits for the running tasks, unless `abandon` lets them finish unseen.
    """
    ahead = 2 * execution.worker_count
    running: deque[Future[Result]] = deque()
    with single_threaded_blas():
        # Threads, because a process pool starts new copies of QGIS on Windows and macOS.
        pool = ThreadPoolExecutor(execution.worker_count, thread_name_prefix="silvascope")
        try:
            for done, item in enumerate(items):
                for later in items[done + len(running) : done + ahead]:
                    running.append(pool.submit(function, later))
                consume(item, _awaited(running.popleft(), feedback.check))
                feedback.progress((done + 1) / len(items))
        finally:
            pool.shutdown(wait=not abandon, cancel_futures=True)


def map_tasks(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    feedback: Feedback,
    execution: Execution,
) -> list[Result]:
    """For tasks that write nothing, which cancelling leaves to finish unseen."""
    results: list[Result] = []
    run_tasks(function, items, lambda _, r: results.append(r), feedback, execution, abandon=True)
    return results


def interruptible(function: Callable[[], Result], check: Callable[[], None]) -> Result:
    """Make one long call that cannot be stopped. If `check` raises, it finishes unseen."""
    future: Future[Result] = Future()

    def work() -> None:
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)

    check()
    threading.Thread(target=work, name="silvascope", daemon=True).start()
    return _awaited(future, check)


def _awaited(future: Future[Result], check: Callable[[], None]) -> Result:
    while not wait([future], _POLL_SECONDS).done:
        check()
    return future.result()
