"""Compile the inner loops with Numba: free of the interpreter's lock, and cached if possible."""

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

# The safe part of fastmath. "ninf" is left out, as the loops meet infinities. So is "reassoc",
# under which freshly compiled code adds in another order than the same code from the cache.
VECTORISE = {"contract", "nsz", "nnan"}

# These shorten the compilation. Without Numba's runtime (_nrt), a loop cannot make arrays.
_LEAN = {"no_cfunc_wrapper": True, "error_model": "numpy", "_nrt": False}


def compiled(**options: Any) -> Callable[[Callable], Any]:
    """Make the decorator for a loop that Python calls. The loop must not make arrays."""
    options = _LEAN | {"nogil": True} | options

    def compile_lazily(function: Callable) -> Any:
        # Numba's cache misses an edit to another file. But it names its files after the function,
        # so a checksum of all the sources in that name keeps it up to date.
        function.__qualname__ += f"_{_sources_checksum(Path(function.__code__.co_filename))}"
        with suppress(RuntimeError):  # no folder can be written to
            return njit(cache=True, **options)(function)
        _CompilingNotice.cached = False
        return njit(**options)(function)

    return compile_lazily


def helper(**options: Any) -> Callable[[Callable], Any]:
    """Make the decorator for a function that only compiled ones call. It is cached with those."""
    return njit(**_LEAN | {"no_cpython_wrapper": True} | options)


@cache
def _sources_checksum(file: Path) -> str:
    """Give one checksum for a module and all that it imports, which its loops may inline."""
    sources = [file, *every_import(file)] if file.is_file() else []
    return hashlib.sha256("".join(map(checksum, sources)).encode()).hexdigest()[:12]


class _CompilingNotice(event.Listener):
    """A listener that tells a terminal, once, why the first run is slow."""

    cached = True  # whether the compiled loops can be stored
    given = False

    def on_start(self, started: event.Event) -> None:
        ours = started.data["dispatcher"].py_func.__module__.startswith("dynsel.")
        if ours and not self.given and sys.stderr and sys.stderr.isatty():
            self.given = True
            later = "Later runs reuse them."
            if not self.cached:
                later = "To keep them, set NUMBA_CACHE_DIR."
            print(f"\r\033[KCompiling dynsel's loops for this processor. {later}", file=sys.stderr)

    def on_end(self, ended: event.Event) -> None:
        """Do nothing. Numba requires this method."""


event.register("numba:compile", _CompilingNotice())
