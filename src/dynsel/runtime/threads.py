"""Our own threads. None outlives its call, so a process may fork, or have threads of its own."""

import math
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from itertools import product
from pathlib import Path
from typing import TypeVar

import numpy as np

from dynsel.runtime.memory import cgroup_folders

Item = TypeVar("Item")
Value = TypeVar("Value")

VARIABLE = "NUMBA_NUM_THREADS"

_WORTH_A_THREAD = 2 * 10**6  # pairs of units, or about a millisecond
_QUOTA_FILES = (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])  # versions 2 and 1
_worker = threading.local()
_limit: list[int] = []


def limit_threads(count: int | None) -> None:
    """For the whole process. None lifts the limit."""
    _limit[:] = [] if count is None else [count]


def thread_count() -> int:
    """One inside a worker. Otherwise our limit, or else Numba's, or else every core on offer."""
    if getattr(_worker, "busy", False):
        return 1
    if _limit:
        return _limit[0]
    with suppress(KeyError, AttributeError, ValueError):
        numba = sys.modules["numba"]
        numba.threading_layer()  # which fails until its threads start, as the next line would do
        if (chosen := numba.get_num_threads()) < numba.config.NUMBA_NUM_THREADS:
            return chosen
    with suppress(KeyError, ValueError):
        return max(1, int(os.environ[VARIABLE]))
    return usable_cores()


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return within_quota(cores or 1)


def within_quota(threads: int) -> int:
    return min([threads, *cpu_quotas(Path("/"))])


@cache
def cpu_quotas(root: Path) -> tuple[int, ...]:
    """The cores' worth of time, rounded up, that a container allows. It still shows every core."""
    quotas = []
    for folder, names in product(cgroup_folders(root, "cpu"), _QUOTA_FILES):
        with suppress(OSError, ValueError):  # absent, or "max"
            allowed, period = map(int, " ".join((folder / n).read_text() for n in names).split())
            quotas += [math.ceil(allowed / period)] if allowed > 0 else []
    return tuple(quotas)


def in_threads(
    function: Callable[[Item], Value],
    items: Sequence[Item],
    most: int = sys.maxsize,
    lookahead: int = 1,
) -> Iterator[Value]:
    """The values in order, from at most `most` threads. Only `lookahead` more wait in memory."""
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
    deque(in_threads(lambda some: loop(some, *arguments), chunks, lookahead=len(chunks)), 0)
