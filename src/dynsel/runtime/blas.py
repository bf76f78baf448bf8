"""One BLAS thread keeps the rounding, and so the result, the same at any thread count."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy  # noqa: F401 (the controller finds only a BLAS that is loaded)
from threadpoolctl import ThreadpoolController


class _Holders:
    """The limit is the whole process's, so it lasts until the last thread has done with it."""

    lock, count = threading.Lock(), 0
    limit: Any = None


if hasattr(os, "register_at_fork"):  # another thread may hold the lock at that moment
    os.register_at_fork(after_in_child=lambda: setattr(_Holders, "lock", threading.Lock()))


@contextmanager
def one_thread() -> Iterator[None]:
    with _Holders.lock:
        if not _Holders.count:
            _Holders.limit = _controller().limit(limits=1, user_api="blas")
        _Holders.count += 1
    try:
        yield
    finally:
        with _Holders.lock:
            _Holders.count -= 1
            if not _Holders.count:
                _Holders.limit.restore_original_limits()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
