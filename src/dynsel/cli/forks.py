"""Draw the command's figures in several processes. Threads would not speed up Matplotlib."""

import multiprocessing
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager

from dynsel.errors import PanelError
from dynsel.runtime.threads import VARIABLE, thread_count

Task = Callable[[], None]

_inherited: list[Task] = []  # in a worker, all the tasks, which so need not be pickled


def run_all(tasks: Sequence[Task]) -> None:
    """Run the tasks in forks of this process, or one by one where it cannot fork safely."""
    workers = min(len(tasks), thread_count())
    if workers < 2 or sys.platform != "linux" or multiprocessing.current_process().daemon:
        for task in tasks:
            task()
        return
    context = multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(workers, context, initializer=_start_worker, initargs=(tasks,))
    with _death_reported(), pool:
        # Python warns against forking beside threads, but BLAS's and Arrow's idle ones survive it.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            done = pool.map(_run_task, range(len(tasks)))
        list(done)  # wait for each task, and raise its error if it has one


@contextmanager
def _death_reported() -> Iterator[None]:
    """Raise a `PanelError` if a worker is killed within the block."""
    try:
        yield
    except BrokenProcessPool as error:
        raise PanelError(
            "A process that was writing the results was killed, perhaps for lack of memory. Set "
            f"the environment variable {VARIABLE} to 1, or `figures` to none."
        ) from error


def _start_worker(tasks: Sequence[Task]) -> None:
    _inherited.extend(tasks)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """End this worker when the command is killed. It would otherwise wait for work for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run_task(number: int) -> None:
    _inherited[number]()
