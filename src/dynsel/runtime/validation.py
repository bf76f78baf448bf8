"""Check an argument's value, and say what it must be."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from math import inf
from numbers import Integral, Real
from typing import Any, TypeVar

from dynsel.errors import PanelError

Kind = TypeVar("Kind")


def among(options: Mapping[str, Any], kind: type[Kind]) -> Kind:
    """A dataclass of this kind, from those of the options that are its fields."""
    names = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    return kind(**{name: options[name] for name in names if name in options})


def require(name: str, value: object, valid: bool, wanted: str) -> None:
    if not valid:
        raise PanelError(f"`{name}` is {value!r}. It must be {wanted}.")


def require_count(name: str, value: object, least: int) -> None:
    require(name, value, is_count(value, least), f"a whole number, {least} or more")


def is_count(value: object, least: int) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least


def is_list(value: object) -> bool:
    """Whether it holds several values, as a list, a range or an array does."""
    is_single = isinstance(value, str | Mapping) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and not is_single


def counts_of(name: str, value: Any, least: int) -> tuple[int, ...]:
    """A whole number or a list of them, as a sorted tuple with no repeats."""
    items = list(value) if is_list(value) else [value]
    valid = bool(items) and all(is_count(item, least) for item in items)
    require(name, value, valid, f"a whole number, {least} or more, or a list of them")
    return tuple(sorted(set(map(int, items))))


def require_number(name: str, value: object, within: Callable[[float], bool], wanted: str) -> None:
    require(name, value, isinstance(value, Real) and within(float(value)), f"a number {wanted}")


def require_positive(name: str, value: object) -> None:
    require_number(name, value, lambda x: 0 < x < inf, "above 0")


def require_share(name: str, value: object) -> None:
    require_number(name, value, lambda x: 0 < x < 1, "between 0 and 1")


def require_choice(name: str, value: object, *choices: object) -> None:
    require(name, value, value in choices, " or ".join(map(repr, choices)))
