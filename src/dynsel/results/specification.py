"""What a result is an estimate of: its columns and settings, and the release that made it."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from dynsel.errors import in_words
from dynsel.panel.covariates import DEFAULT_LAGS
from dynsel.panel.roles import ROLES
from dynsel.released import VERSION

Specification = dict[str, Any]

_SIDES = ("first", "second")  # of a difference
_LISTS = ("covariates", "adjust_for", "categorical")  # for which one name alone may be given
_READ_AT_LAGS = ("covariates", "adjust_for")


def specified(method: str, arguments: Mapping[str, Any]) -> Specification:
    """Record the method's key, the release, and each argument as a saved file would return it."""
    plain = {name: _as_json(value) for name, value in arguments.items()}
    lists = {name: [plain[name]] for name in _LISTS if isinstance(plain.get(name), str)}
    specification = {"method": method, "version": VERSION} | plain | lists
    if "covariate_lags" in specification:  # the dating that was used, also if it was left unsaid
        lags = _covariate_lags(specification)
        if isinstance(specification["covariate_lags"], Mapping):
            specification["covariate_lags"] = lags
        else:  # all the covariates have the same
            specification["covariate_lags"] = next(iter(lags.values()), None)
    return specification


def of_difference(
    first: Specification | None, second: Specification | None
) -> Specification | None:
    """Record a difference as its two sides. Return None if either has no specification."""
    if first is None or second is None:
        return None
    outcome = " minus ".join(dict.fromkeys(str(each["outcome"]) for each in (first, second)))
    return specified("difference", {"outcome": outcome}) | {"first": first, "second": second}


def setting_of(specification: Specification | None, name: str) -> Any:
    """Look up an argument. A difference has that of its first side."""
    while specification and specification["method"] == "difference":
        specification = specification["first"]
    return (specification or {}).get(name)


def specification_text(specification: Specification, width: int) -> str:
    """Write out the release, the columns and the settings. What is not set is left out."""
    if specification["method"] == "difference":
        sides = (specification_text(specification[side], width) for side in _SIDES)
        return "\nminus\n".join(sides)
    values = {name: value for name, value in specification.items() if value is not None}
    method = values.pop("method")
    version = values.pop("version")
    lines = {
        "Columns": [f"{name}={values.pop(name)!r}" for name in ROLES if name in values],
        "Settings": [f"{name}={value!r}" for name, value in values.items()],
    }
    listed = (_wrapped_list(title, items, width) for title, items in lines.items() if items)
    return "\n".join([f"Method {method!r}, by dynsel {version}", *listed])


def covariate_notes(specifications: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    """Say which of these named estimates used which covariates, unless none used any."""
    users: dict[str, list[str]] = {}
    for name, specification in specifications.items():
        users.setdefault(covariates_in_words(specification), []).append(name)
    for words, names in users.items():
        if len(users) > 1:
            yield f"Covariates of {in_words(names)}: {words or 'none'}."
        elif words:
            yield f"Covariates: {words}."


def covariates_in_words(specification: Mapping[str, Any]) -> str:
    """Name the columns that an estimate adjusts for, and when they are read. Empty if none."""
    by_date: dict[str, list[str]] = {}
    for name, lags in _covariate_lags(specification).items():
        when = "the base period" if specification["method"] == "did" else _periods_in_words(lags)
        by_date.setdefault(when, []).append(str(name))
    return "; ".join(f"{in_words(names)}, read in {when}" for when, names in by_date.items())


def _covariate_lags(specification: Mapping[str, Any]) -> dict[str, Any]:
    """Map each covariate to its lag, or its list of lags, whether given or by default."""
    names = [name for role in _READ_AT_LAGS for name in specification.get(role) or ()]
    given = specification.get("covariate_lags")
    if not isinstance(given, Mapping):
        given = {} if given is None else dict.fromkeys(names, given)
    return {name: given.get(name, DEFAULT_LAGS[0]) for name in names}


def _periods_in_words(lags: list[int] | int) -> str:
    """Name the periods that these lags stand for."""
    named = {0: "a cohort's first period", 1: "the period before a cohort starts"}
    each = sorted(set(lags)) if isinstance(lags, list) else [lags]
    return in_words(named.get(lag, f"the period {lag} before a cohort starts") for lag in each)


def _wrapped_list(title: str, items: list[str], width: int) -> str:
    """Wrap a titled list, so that its lines break between the items and never within one."""
    joined = ", ".join(item.replace(" ", "\0") for item in items)
    wrapper = textwrap.TextWrapper(
        width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
    return wrapper.fill(f"{title}: {joined}").replace("\0", " ")


def _as_json(value: Any) -> Any:
    """Convert a value for JSON: a sequence to a list, or None if empty, and a date to text."""
    if isinstance(value, np.number | np.bool_ | np.str_):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {name: _as_json(item) for name, item in value.items()}
    if isinstance(value, Iterable):
        return [_as_json(item) for item in value] or None
    return str(value)
