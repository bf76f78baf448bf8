"""The error that dynsel raises, the warning that it gives, and helpers for their messages."""

import difflib
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


class PanelError(ValueError):
    """Raised when the data or the settings cannot be used.

    The message gives the cause and the fix, and names the file if there is one. The command prints
    it without a traceback, and exits with status 1.

    See Also
    --------
    PanelWarning : For a problem that does not stop the work.

    Examples
    --------
    >>> import dynsel
    >>> try:
    ...     dynsel.did(dynsel.example_panel(), "wage", "unit", "year", "first_treated")
    ... except dynsel.PanelError as error:
    ...     print("'wage'" in str(error))
    True
    """


class PanelWarning(UserWarning):
    """Given when dynsel drops part of the data, or when a result is doubtful.

    A result keeps the warnings of its estimate in `warnings`, and its summary repeats them.

    See Also
    --------
    PanelError : For a problem that stops the work.

    Examples
    --------
    Stop at the first warning, here about a unit that lacks a year:

    >>> import warnings
    >>> import dynsel
    >>> data = dynsel.example_panel().drop(index=5)
    >>> with warnings.catch_warnings(action="error", category=dynsel.PanelWarning):
    ...     dynsel.did(data, "y", "unit", "year", "first_treated")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    dynsel.errors.PanelWarning: Dropped 1 ...
    """


def warn(*messages: str) -> None:
    """Give each message as a `PanelWarning`.

    Python reports it at the line that called the function that warns, which is the user's line.
    """
    for message in messages:
        warnings.warn(message, PanelWarning, stacklevel=3)


@contextmanager
def errors_about(subject: str | Path) -> Iterator[None]:
    """Put a subject, such as a file's path, before any `PanelError` that the block raises."""
    try:
        yield
    except PanelError as error:
        raise PanelError(f"{subject}: {error}") from error


@contextmanager
def errors_with_warnings(messages: Iterable[str]) -> Iterator[None]:
    """Add earlier warnings to any `PanelError` that the block raises, as they often explain it."""
    try:
        yield
    except PanelError as error:
        raise PanelError(" ".join([str(error), *messages])) from None


def damaged_paper_values(path: str | Path, cause: object) -> PanelError:
    """Make the error for a file of the paper's printed values that cannot be read."""
    first_line = str(cause).partition("\n")[0]
    return PanelError(
        f"{path}: The paper's values cannot be read ({first_line}). Restore the file from dynsel."
    )


def listing(items: Iterable[object], limit: int = 5, show: Callable[[Any], str] = str) -> str:
    """List the first `limit` items and count the others, as in "a, b and 7 more"."""
    every = list(items)
    rest = f" and {len(every) - limit:,} more" if len(every) > limit else ""
    return ", ".join(map(show, every[:limit])) + rest


def in_words(items: Iterable[str]) -> str:
    """Join one or more items as a sentence does: "a, b and c"."""
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def suggestion(name: object, known: Iterable[object]) -> str:
    """Write a sentence that offers the closest known name, or lists them if none is close."""
    names = {str(item).lower(): item for item in known}
    if close := difflib.get_close_matches(str(name).lower(), names, n=1):
        return f"Did you mean {names[close[0]]!r}?"
    return f"Choose from {listing(map(repr, names.values()), limit=30)}."
