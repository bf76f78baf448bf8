"""What a result is an estimate of: its columns and settings, and the release that made it."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from dynsel.panel.roles import ROLES
from dynsel.released import VERSION

Specification = dict[str, Any]

_SIDES = ("first", "second")  # of a difference
_LISTS = ("covariates", "adjust_for", "categorical")  # for which one name alone may be given


def specified(method: str, arguments: Mapping[str, Any]) -> Specification:
    """The method's key, the release, and each argument as it comes back from a saved file."""
    plain = {name: _plain(value) for name, value in arguments.items()}
    lists = {name: [plain[name]] for name in _LISTS if isinstance(plain.get(name), str)}
    return {"method": method, "version": VERSION} | plain | lists


def of_difference(
    first: Specification | None, second: Specification | None
) -> Specification | None:
    if first is None or second is None:
        return None
    outcome = " minus ".join(dict.fromkeys(str(each["outcome"]) for each in (first, second)))
    return specified("difference", {"outcome": outcome}) | {"first": first, "second": second}


def specification_text(specification: Specification, width: int) -> str:
    """The release, the columns and the settings, each on a line. What is not set is left out."""
    if specification["method"] == "difference":
        sides = (specification_text(specification[side], width) for side in _SIDES)
        return "\nminus\n".join(sides)
    values = {name: value for name, value in specification.items() if value is not None}
    method, version = values.pop("method"), values.pop("version")
    lines = {
        "Columns": [f"{name}={values.pop(name)!r}" for name in ROLES if name in values],
        "Settings": [f"{name}={value!r}" for name, value in values.items()],
    }
    listed = (_filled(title, items, width) for title, items in lines.items() if items)
    return "\n".join([f"Method {method!r}, by dynsel {version}", *listed])


def covariates_in_words(specification: Mapping[str, Any]) -> str:
    """The columns that an estimate adjusts for, or no text."""
    return ", ".join(specification.get("covariates") or ())


def _filled(title: str, items: list[str], width: int) -> str:
    """Lines break between the items, never within one."""
    joined = ", ".join(item.replace(" ", "\0") for item in items)
    wrapper = textwrap.TextWrapper(
        width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
    return wrapper.fill(f"{title}: {joined}").replace("\0", " ")


def _plain(value: Any) -> Any:
    """As JSON can hold it: a list for any sequence, None for an empty one, and text for a date."""
    if isinstance(value, np.number | np.bool_ | np.str_):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Iterable):
        return [_plain(item) for item in value] or None
    return str(value)
