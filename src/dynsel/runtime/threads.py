"""Run work on dynsel's own threads, and hold BLAS to one.

No thread outlives its call, so a process may fork, or have threads of its own.
"""

import math
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from dynsel.runtime.memory import cgroup_folders

Item = TypeVar("Item")
Value = TypeVar("Value")

VARIABLE = "NUMBA_NUM_THREADS"  # the variable in which a user can set the number of threads

_WORTH_A_THREAD = 2 * 10**6  # pairs of units, or about a millisecond
_QUOTA_FILES = (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])  # versions 2 and 1

_worker = threading.local()  # has `busy` within a thread of `in_threads`
_limit: list[int] = []  # the number given to `limit_threads`, if any


def limit_threads(count: int | None) -> None:
    """Set the number of threads for the whole process. None lifts the limit."""
    _limit[:] = [] if count is None else [count]


def thread_count() -> int:
    """Return the number of threads that a piece of work may use.

    Inside a worker that is one. Otherwise it is the first of these that is set: `limit_threads`,
    `numba.set_num_threads`, the environment variable, and the number of usable cores.
    """
    if getattr(_worker, "busy", False):
        return 1
    if _limit:
        return _limit[0]
    with suppress(KeyError, AttributeError, ValueError):
        numba = sys.modules["numba"]
        # This raises unless Numba's threads are running, so that the next line never starts them.
        numba.threading_layer()
        if (chosen := numba.get_num_threads()) < numba.config.NUMBA_NUM_THREADS:
            return chosen
    with suppress(KeyError, ValueError):
        return max(1, int(os.environ[VARIABLE]))
    return usable_cores()


def usable_cores() -> int:
    """Count the cores that this process may run on, within any container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return within_quota(cores or 1)


def within_quota(threads: int) -> int:
    """Reduce a number of threads to the cores' worth of time that a container allows."""
    return min([threads, *cpu_quotas(Path("/"))])


@cache
def cpu_quotas(root: Path) -> tuple[int, ...]:
    """Read the limits on this process's processor time, in cores, rounded up.

    A container with such a limit still shows every core of its machine.
    """
    quotas = []
    for folder, names in product(cgroup_folders(root, "cpu"), _QUOTA_FILES):
        with suppress(OSError, ValueError):  # absent, or "max"
            text = " ".join((folder / name).read_text() for name in names)
            allowed, period = map(int, text.split())
            if allowed > 0:
                quotas.append(math.ceil(allowed / period))
    return tuple(quotas)


def in_threads(
    function: Callable[[Item], Value],
    items: Sequence[Item],
    most: int = sys.maxsize,
    lookahead: int = 1,
) -> Iterator[Value]:
    """Yield `function(item)` for each item in order, computed on at most `most` threads.

    To bound the memory, only `lookahead` more items than there are threads are under way at once.
    """
    workers = min(len(items), most, thread_count()) if len(items) > 1 else 1
    if workers < 2:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(workers, initializer=setattr, initargs=(_worker, "busy", True))
    pending: deque[Future[Value]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) >= workers + lookahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def over_rows(loop: Callable[..., None], rows: np.ndarray, cost: int, *arguments: object) -> None:
    """Call loop(some rows, *arguments) until all are done. Each row visits `cost` pairs."""
    parts = len(rows) * cost // _WORTH_A_THREAD
    if parts < 2 or (threads := thread_count()) < 2:
        loop(rows, *arguments)
        return
    chunks = np.array_split(rows, min(parts, 2 * threads))
    for _ in in_threads(lambda some: loop(some, *arguments), chunks, lookahead=len(chunks)):
        pass  # the loop writes to its arguments, and returns nothing


class _BlasLimit:
    """The limit on BLAS. It is the whole process's, so it lasts until its last holder is done."""

    lock = threading.Lock()
    holders = 0
    limiter: Any = None


if hasattr(os, "register_at_fork"):  # another thread may hold the lock at that moment
    os.register_at_fork(after_in_child=lambda: setattr(_BlasLimit, "lock", threading.Lock()))


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread, so that a result's rounding is the same on any number of cores."""
    with _BlasLimit.lock:
        if not _BlasLimit.holders:
            _BlasLimit.limiter = _blas_controller().limit(limits=1, user_api="blas")
        _BlasLimit.holders += 1
    try:
        yield
    finally:
        with _BlasLimit.lock:
            _BlasLimit.holders -= 1
            if not _BlasLimit.holders:
                _BlasLimit.limiter.restore_original_limits()


@cache
def _blas_controller() -> ThreadpoolController:
    """Find the BLAS libraries that are loaded. NumPy's is, since this module imports NumPy."""
    return ThreadpoolController()
