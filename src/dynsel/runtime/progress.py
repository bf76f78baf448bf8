"""A progress bar, which shows only on a terminal and leaves nothing behind."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Advance = Callable[[int], object]

_LOOK = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}, {remaining} left"


def ignore_progress(steps: int) -> None:
    """What stands in for a bar where none is shown."""


@contextmanager
def progress_bar(label: str, steps: int, wanted: bool) -> Iterator[Advance]:
    """Call what it gives with each number of steps that is done."""
    if not (wanted and sys.stderr and sys.stderr.isatty()):
        yield ignore_progress
        return
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # or else a thread would stay behind

    with Bar(desc=label, total=steps, leave=False, bar_format=_LOOK) as bar:
        yield bar.update
