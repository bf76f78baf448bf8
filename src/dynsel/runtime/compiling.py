"""How the inner loops are compiled: without the interpreter's lock, and cached if possible."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from dynsel.runtime.atomic import checksum
from dynsel.runtime.imports import every_import

njit: Any = numba.njit  # whose type hints lack some of its options

# Not all of fastmath. There are infinities, and with "reassoc" freshly compiled code adds in
# another order than the same code loaded from the cache.
VECTORISE = {"contract", "nsz", "nnan"}

_LEAN = {"no_cfunc_wrapper": True, "error_model": "numpy", "_nrt": False}


def compiled(**options: Any) -> Callable[[Callable], Any]:
    """For a function that Python calls. It may not make arrays, which halves its compilation."""
    options = _LEAN | {"nogil": True} | options

    def compile_lazily(function: Callable) -> Any:
        # Numba's cache misses an edit to another file, but names its files after the function.
        function.__qualname__ += f"_{_sources_checksum(Path(function.__code__.co_filename))}"
        with suppress(RuntimeError):  # no folder can be written to
            return njit(cache=True, **options)(function)
        _Notice.cached = False
        return njit(**options)(function)

    return compile_lazily


def helper(**options: Any) -> Callable[[Callable], Any]:
    """For a function that only compiled ones call, and so is cached with those."""
    return njit(**_LEAN | {"no_cpython_wrapper": True} | options)


@cache
def _sources_checksum(file: Path) -> str:
    """Give one checksum for a module and all that it imports, which its loops may inline."""
    sources = [file, *every_import(file)] if file.is_file() else []
    return hashlib.sha256("".join(map(checksum, sources)).encode()).hexdigest()[:12]


class _Notice(event.Listener):
    """Explain the wait on a terminal, once."""

    cached, given = True, False

    def on_start(self, started: event.Event) -> None:
        ours = started.data["dispatcher"].py_func.__module__.startswith("dynsel.")
        if ours and not self.given and sys.stderr and sys.stderr.isatty():
            self.given = True
            later = (
                "Later runs reuse them." if self.cached else "To keep them, set NUMBA_CACHE_DIR."
            )
            print(f"\r\033[KCompiling dynsel's loops for this processor. {later}", file=sys.stderr)

    def on_end(self, ended: event.Event) -> None:
        """Nothing more is said."""


event.register("numba:compile", _Notice())
