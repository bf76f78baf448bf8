"""The flags that take one number or a list: `--lags`, the bandwidths and `--covariate-lags`."""

import re
import sys
from argparse import Action, ArgumentError, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Sequence
from typing import Any

_LIST_FLAGS = ("--lags", "--h-m", "--h-pi")
_NUMBERS = re.compile(r"[\d.][\d.,eE+-]*")


def number_or_list(kind: type) -> Callable[[str], Any]:
    """Reads "2" as a number, and "1,2" or "2," as a list."""

    def read(text: str) -> Any:
        try:
            return [kind(item) for item in text.split(",") if item] if "," in text else kind(text)
        except ValueError:
            wanted = "whole number" if kind is int else "number"
            raise ArgumentTypeError(f"{text!r} is no {wanted}, nor a list such as 1,2") from None

    return read


class ListParser(ArgumentParser):
    """Reads `--lags 1 2` as `--lags 1,2`. With `nargs`, the flag would take a file's name too."""

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        words: list[str] = []
        for word in sys.argv[1:] if args is None else args:
            if len(words) > 1 and words[-2] in _LIST_FLAGS and _NUMBERS.fullmatch(word):
                words[-1] += f",{word}"
            elif words[-1:] == ["--event-times"] and re.match(r"-\d", word):
                words[-1] += f"={word}"  # or -2:5 would be taken for a flag
            else:
                words.append(word)
        return super().parse_known_args(words, namespace)


class CovariateLags(Action):
    """Lags for all the covariates, as in `0 1`, or for each by name, as in `size=0 sales=1,2`."""

    def __call__(
        self, parser: ArgumentParser, namespace: Namespace, values: Any, flag: str | None = None
    ) -> None:
        try:
            setattr(namespace, self.dest, _dating(values))
        except ArgumentTypeError as error:
            raise ArgumentError(self, str(error)) from None


def _dating(words: Sequence[str]) -> Any:
    read, named = number_or_list(int), [word.rpartition("=") for word in words]
    if not any(sign for _, sign, _ in named):
        return read(",".join(words))
    dating = {name: read(lags) for name, _, lags in named if name}
    if len(dating) < len(words):
        raise ArgumentTypeError("give lags alone, or each column once, as in size=0 sales=1,2")
    return dating
