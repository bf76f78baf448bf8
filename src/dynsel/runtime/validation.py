"""Check an argument's value, and say what it must be."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from math import inf
from numbers import Integral, Real
from typing import Any, TypeVar

from dynsel.errors import PanelError

Record = TypeVar("Record")


def from_options(options: Mapping[str, Any], kind: type[Record]) -> Record:
    """Build a dataclass of this kind from the options that are its fields. Ignore the others."""
    names = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    return kind(**{name: options[name] for name in names if name in options})


def require(name: str, value: object, valid: bool, wanted: str) -> None:
    """Raise unless the argument `name` is `valid`. `wanted` completes "It must be ..."."""
    if not valid:
        raise PanelError(f"`{name}` is {value!r}. It must be {wanted}.")


def require_count(name: str, value: object, least: int) -> None:
    """Raise unless the value is a whole number, `least` or more."""
    require(name, value, is_count(value, least), f"a whole number, {least} or more")


def is_count(value: object, least: int) -> bool:
    """Tell whether the value is a whole number, `least` or more. True and False are not."""
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least


def is_list(value: object) -> bool:
    """Tell whether the value holds several, as a list, a range or an array does, but no text."""
    is_single = isinstance(value, str | Mapping) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and not is_single


def counts_of(name: str, value: Any, least: int) -> tuple[int, ...]:
    """Check a whole number or a list of them, and return a sorted tuple with no repeats."""
    items = list(value) if is_list(value) else [value]
    valid = bool(items) and all(is_count(item, least) for item in items)
    require(name, value, valid, f"a whole number, {least} or more, or a list of them")
    return tuple(sorted(set(map(int, items))))


def require_number(name: str, value: object, within: Callable[[float], bool], wanted: str) -> None:
    """Raise unless the value is a number that passes `within`, which `wanted` puts in words."""
    require(name, value, isinstance(value, Real) and within(float(value)), f"a number {wanted}")


def require_positive(name: str, value: object) -> None:
    """Raise unless the value is a finite number above 0."""
    require_number(name, value, lambda x: 0 < x < inf, "above 0")


def require_share(name: str, value: object) -> None:
    """Raise unless the value is strictly between 0 and 1."""
    require_number(name, value, lambda x: 0 < x < 1, "between 0 and 1")


def require_choice(name: str, value: object, *choices: object) -> None:
    """Raise unless the value is one of the choices."""
    require(name, value, value in choices, " or ".join(map(repr, choices)))
