"""What dynsel raises and warns, and the wording that its messages share."""

import difflib
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


class PanelError(ValueError):
    """The data or the settings cannot be used. The message gives the cause and the fix."""


class PanelWarning(UserWarning):
    """Something was dropped or is doubtful."""


def warn(*messages: str) -> None:
    """Warn on behalf of the function that calls this, at the line of its own caller."""
    for message in messages:
        warnings.warn(message, PanelWarning, stacklevel=3)


@contextmanager
def about(source: str | Path) -> Iterator[None]:
    """Name the file in the errors of code that sees only its contents."""
    try:
        yield
    except PanelError as error:
        raise PanelError(f"{source}: {error}") from error


@contextmanager
def after(warned: Iterable[str]) -> Iterator[None]:
    """Add the warnings so far to an error, which they often explain."""
    try:
        yield
    except PanelError as error:
        raise PanelError(" ".join([str(error), *warned])) from None


def damaged_paper_values(path: str | Path, cause: object) -> PanelError:
    first_line = str(cause).partition("\n")[0]
    return PanelError(
        f"{path}: The paper's values cannot be read ({first_line}). Restore the file from dynsel."
    )


def listing(items: Iterable[object], limit: int = 5, show: Callable[[Any], str] = str) -> str:
    """The first few items, and a count of the others."""
    every = list(items)
    rest = f" and {len(every) - limit:,} more" if len(every) > limit else ""
    return ", ".join(map(show, every[:limit])) + rest


def in_words(items: Iterable[str]) -> str:
    """Such as "a, b and c"."""
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def suggestion(name: object, known: Iterable[object]) -> str:
    """A sentence that offers the closest known name, or else lists them."""
    names = {str(item).lower(): item for item in known}
    if close := difflib.get_close_matches(str(name).lower(), names, n=1):
        return f"Did you mean {names[close[0]]!r}?"
    return f"Choose from {listing(map(repr, names.values()), limit=30)}."
