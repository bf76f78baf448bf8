"""Share the command's drawing among the cores. Threads cannot: Matplotlib is all Python."""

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

_inherited: list[Task] = []


def run_all(tasks: Sequence[Task]) -> None:
    """In forks of this process, which inherit the tasks. Only Linux can do that safely."""
    workers = min(len(tasks), thread_count())
    if workers < 2 or sys.platform != "linux" or multiprocessing.current_process().daemon:
        for task in tasks:
            task()
        return
    context = multiprocessing.get_context("fork")
    with _death_reported(), ProcessPoolExecutor(workers, context, _start, (tasks,)) as pool:
        # Python warns of any thread, but BLAS's and Arrow's idle ones are made to survive a fork.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            done = pool.map(_run, range(len(tasks)))
        list(done)


@contextmanager
def _death_reported() -> Iterator[None]:
    try:
        yield
    except BrokenProcessPool as error:
        raise PanelError(
            "A process that was writing the results was killed, perhaps for lack of memory. Set "
            f"the environment variable {VARIABLE} to 1, or `figures` to none."
        ) from error


def _start(tasks: Sequence[Task]) -> None:
    _inherited.extend(tasks)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A command that is killed cannot stop its workers, which would wait for work for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(number: int) -> None:
    _inherited[number]()
