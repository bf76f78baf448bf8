"""One BLAS thread keeps the rounding, and so the result, the same at any thread count."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


class _Holders:
    """The limit is the whole process's, so it lasts until the last thread has done with it."""

    def __init__(self) -> None:
        self.lock, self.count = threading.Lock(), 0
        self.limits: dict[bool, Any] = {}


_holders = _Holders()
if hasattr(os, "register_at_fork"):  # another thread may hold the lock at that moment
    os.register_at_fork(after_in_child=lambda: setattr(_holders, "lock", threading.Lock()))


@contextmanager
def one_thread() -> Iterator[None]:
    with _holders.lock:
        _holders.count += 1
        if (has_scipy := "scipy.linalg" in sys.modules) not in _holders.limits:
            _holders.limits[has_scipy] = _controller(has_scipy).limit(limits=1, user_api="blas")
    try:
        yield
    finally:
        with _holders.lock:
            _holders.count -= 1
            while _holders.limits and not _holders.count:
                _holders.limits.popitem()[1].restore_original_limits()


@cache
def _controller(has_scipy: bool) -> ThreadpoolController:
    """SciPy has a BLAS of its own, which a controller finds only once it is loaded."""
    return ThreadpoolController()
