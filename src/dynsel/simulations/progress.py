"""Progress as plain lines, which stay readable in a log and among other jobs' output."""

import sys
from collections.abc import Callable, Iterator, Sequence
from time import monotonic
from typing import TypeVar

Item = TypeVar("Item")

QUIET_SECONDS = 15


def with_progress(
    items: Sequence[Item], label: str, clock: Callable[[], float] = monotonic
) -> Iterator[Item]:
    """The estimate of the time left passes over the first item, which may have had to compile."""
    first_done = reported = clock()
    for done, item in enumerate(items, start=1):
        yield item
        now = clock()
        if done == 1:
            first_done = now
        elif now - reported >= QUIET_SECONDS and done < len(items):
            left, reported = (now - first_done) / (done - 1) * (len(items) - done), now
            print(f"{label}: {done} of {len(items)}, about {left:.0f} s left", file=sys.stderr)
