"""One BLAS thread keeps the rounding, and so the result, the same at any thread count."""

from contextlib import AbstractContextManager

import scipy.linalg  # noqa: F401 (it has a BLAS of its own, which the controller must find)
from threadpoolctl import ThreadpoolController

_THREAD_POOLS = ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    return _THREAD_POOLS.limit(limits=1, user_api="blas")
