"""Read the values of the flags that take more than a plain word: ranges, lists and lags."""

import re
from argparse import Action, ArgumentError, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Sequence
from typing import Any

_LIST_FLAGS = ("--lags", "--h-m", "--h-pi")
_NUMBERS = re.compile(r"[\d.][\d.,eE+-]*")


def span(text: str) -> tuple[int | str, int | str]:
    """Read a range of periods: 1986:1988, 1986-1988, 2010Q1:2010Q4, or one period alone."""
    years = re.fullmatch(r"(\d+)[-–]([1-9]\d*)", text)
    if years and int(years[1]) <= int(years[2]):  # whereas 2010-11 is a month
        return int(years[1]), int(years[2])
    parts = re.split("[:,]", text)
    if len(parts) > 2 or not all(parts):
        raise ArgumentTypeError(f"write {text!r} as FIRST:LAST, with spaces between cohorts")
    ends = [int(part) if re.fullmatch(r"-?\d+", part) else part for part in parts]
    return ends[0], ends[-1]


def event_range(text: str) -> tuple[int, int]:
    """Read a range of event times, which must end at 0 or later."""
    first, last = span(text)
    if not (isinstance(first, int) and isinstance(last, int) and max(first, 0) <= last):
        raise ArgumentTypeError(f"write {text!r} as FIRST:LAST, such as 0:5, ending at 0 or later")
    return first, last


def decimals(text: str) -> int:
    """Read a number of decimals."""
    if not text.isdecimal():
        raise ArgumentTypeError(f"{text!r} must be a whole number, 0 or more")
    return int(text)


def number_or_list(kind: type) -> Callable[[str], Any]:
    """Make a function that reads "2" as a number of this kind, and "1,2" or "2," as a list."""

    def read(text: str) -> Any:
        try:
            if "," in text:
                return [kind(item) for item in text.split(",") if item]
            return kind(text)
        except ValueError:
            wanted = "whole number" if kind is int else "number"
            raise ArgumentTypeError(f"{text!r} must be a {wanted}, or a list such as 1,2") from None

    return read


def join_values(words: Sequence[str]) -> list[str]:
    """Rewrite the two forms on a command line that argparse would misread.

    `--lags 1 2` becomes `--lags 1,2`, since a flag that took several words would take a file's
    name too. `--event-times -2:5` becomes `--event-times=-2:5`, since -2:5 looks like a flag.
    """
    joined: list[str] = []
    for word in words:
        if len(joined) > 1 and joined[-2] in _LIST_FLAGS and _NUMBERS.fullmatch(word):
            joined[-1] += f",{word}"
        elif joined and joined[-1] == "--event-times" and re.match(r"-\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


class CovariateLags(Action):
    """Lags for all the covariates, as in `0 1`, or for each by name, as in `size=0 sales=1,2`."""

    def __call__(
        self, parser: ArgumentParser, namespace: Namespace, values: Any, flag: str | None = None
    ) -> None:
        try:
            setattr(namespace, self.dest, _read_covariate_lags(values))
        except ArgumentTypeError as error:
            raise ArgumentError(self, str(error)) from None


def _read_covariate_lags(words: Sequence[str]) -> Any:
    """Return a lag, a list of lags, or a dictionary of either by column."""
    read = number_or_list(int)
    if not any("=" in word for word in words):
        return read(",".join(words))
    by_column = {}
    for word in words:
        column, _, lags = word.rpartition("=")
        if column:
            by_column[column] = read(lags)
    if len(by_column) < len(words):
        raise ArgumentTypeError("give lags alone, or each column once, as in size=0 sales=1,2")
    return by_column
