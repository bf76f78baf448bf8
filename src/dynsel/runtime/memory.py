"""Refuse work that cannot fit in memory, before the system kills it, and tune memory's use."""

import atexit
import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path

from dynsel.errors import PanelError

OVERRIDE = "DYNSEL_MEMORY_GB"  # the variable in which a user can state the memory at hand
SPARE = 15 * 10**8  # bytes: the most that is spent on working in parallel

_NEGLIGIBLE = 10**8  # bytes: less is not checked, as that would slow the simulations
_MALLOC_OPTIONS = {-4: 0, -1: 2**30}  # M_MMAP_MAX and M_TRIM_THRESHOLD
_CGROUP_LIMITS = ("memory.max", "memory.limit_in_bytes")  # versions 2 and 1


def require_memory(needed: int, work: str, fix: str) -> None:
    """Raise if `needed` bytes are not at hand. The message names the `work` and the `fix`."""
    if needed > _NEGLIGIBLE and needed > (at_hand := available_memory()):
        raise PanelError(
            f"{work} needs about {needed / 1e9:,.1f} GB of memory, and {at_hand / 1e9:,.1f} GB is "
            f"at hand. {fix} If more is at hand than that, say how much in the environment "
            f"variable {OVERRIDE}."
        )


def distance_bytes(units: int, computed: bool = False) -> int:
    """Return the bytes to compute the pseudo-distance, or to use one that is `computed` already."""
    return (4 if computed else 9) * units**2


def require_room_for_distances(units: int, computed: bool = False, other_bytes: int = 0) -> None:
    """Raise if the distances between so many units would not fit, beside `other_bytes`."""
    require_memory(
        distance_bytes(units, computed) + other_bytes,
        f"A panel of {units:,} units",
        "The need grows with the square of that number. Set `block_size`, say to 2000, to estimate "
        "within random blocks of that many units. Or use our sequential estimator.",
    )


def copies_that_fit(size: int) -> int:
    """Count the threads that may each hold `size` bytes, given that there is room for one."""
    spare = SPARE if size < _NEGLIGIBLE else min(SPARE, available_memory() - size)
    return 1 + max(0, int(spare // size))


def available_memory() -> float:
    """Return the bytes that are free, within any limit of a container or a cluster job."""
    if stated := os.environ.get(OVERRIDE):
        with suppress(ValueError):
            return float(stated) * 1e9
        raise PanelError(f"The environment variable {OVERRIDE} is {stated!r}. Set it to a number.")
    import psutil  # only here, since most of this module's importers never ask

    free = psutil.virtual_memory().available
    if sys.platform != "linux":
        return free
    process = psutil.Process()
    used = process.memory_info()
    address_limit = process.rlimit(psutil.RLIMIT_AS)[0]
    room = [limit - used.rss for limit in cgroup_limits(Path("/"))]
    if address_limit != psutil.RLIM_INFINITY:
        room.append(address_limit - used.vms)
    return max(0, min([free + psutil.swap_memory().free, *room]))


def cgroup_limits(root: Path) -> Iterator[int]:
    """Yield the memory limits of this process's control group, and of those above it."""
    for folder, name in product(cgroup_folders(root, "memory"), _CGROUP_LIMITS):
        with suppress(OSError, ValueError):  # absent, or "max"
            yield int((folder / name).read_text())


def cgroup_folders(root: Path, controller: str) -> Iterator[Path]:
    """Yield the folders of this process's control group and of those above, in version 1 or 2."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(group.lstrip("/"))
                mount = root / "sys/fs/cgroup" / (controller if controllers else "")
                yield from (mount / folder for folder in (own, *own.parents))


def keep_freed_memory() -> None:
    """Have glibc keep freed memory, in a process of ours that makes the same arrays many times.

    By default it hands a large block back, and the system must clear that before its next use.
    """
    with suppress(OSError, AttributeError, TypeError):  # another C library
        for option, value in _MALLOC_OPTIONS.items():
            ctypes.CDLL(None).mallopt(option, value)


def collect_seldom() -> None:
    """Search for garbage less often. Only call this in a process that is dynsel's own.

    Imports make a million objects that all stay, and each search visits every one.
    """
    gc.set_threshold(100_000, 50, 100)


def skip_last_collection() -> None:
    """Skip the search for garbage at exit, so that the process ends sooner.

    Never call this in a user's script: a file that it left open would not be flushed.
    """
    atexit.register(gc.freeze)
