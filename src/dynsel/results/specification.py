"""What a result is an estimate of: its columns and settings, and the release that made it."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from dynsel.errors import in_words
from dynsel.panel.dating import UNSAID
from dynsel.panel.roles import ROLES
from dynsel.released import VERSION

Specification = dict[str, Any]

_SIDES = ("first", "second")  # of a difference
_LISTS = ("covariates", "adjust_for", "categorical")  # for which one name alone may be given
_DATED = ("covariates", "adjust_for")


def specified(method: str, arguments: Mapping[str, Any]) -> Specification:
    """The method's key, the release, and each argument as it comes back from a saved file."""
    plain = {name: _plain(value) for name, value in arguments.items()}
    lists = {name: [plain[name]] for name in _LISTS if isinstance(plain.get(name), str)}
    specification = {"method": method, "version": VERSION} | plain | lists
    if "covariate_lags" in specification:  # the dating that was used, also if it was left unsaid
        dates, given = _dates(specification), specification["covariate_lags"]
        used = dates if isinstance(given, Mapping) else next(iter(dates.values()), None)
        specification["covariate_lags"] = used
    return specification


def of_difference(
    first: Specification | None, second: Specification | None
) -> Specification | None:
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


def covariate_notes(specifications: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    """Which of them used which covariates. If none used any, there is nothing to say."""
    users: dict[str, list[str]] = {}
    for name, specification in specifications.items():
        users.setdefault(covariates_in_words(specification), []).append(name)
    if len(users) == 1:
        yield from (f"Covariates: {words}." for words in users if words)
    else:
        yield from (
            f"Covariates of {in_words(n)}: {words or 'none'}." for words, n in users.items()
        )


def covariates_in_words(specification: Mapping[str, Any]) -> str:
    """The columns that an estimate adjusts for, with when they are read. No text if none."""
    by_date: dict[str, list[str]] = {}
    for name, lags in _dates(specification).items():
        when = "the base period" if specification["method"] == "did" else _periods(lags)
        by_date.setdefault(when, []).append(str(name))
    return "; ".join(f"{in_words(names)}, read in {when}" for when, names in by_date.items())


def _dates(specification: Mapping[str, Any]) -> dict[str, Any]:
    """Each covariate's lag, or its list of them."""
    names = [name for role in _DATED for name in specification.get(role) or ()]
    given = specification.get("covariate_lags")
    if not isinstance(given, Mapping):
        given = {} if given is None else dict.fromkeys(names, given)
    return {name: given.get(name, UNSAID[0]) for name in names}


def _periods(lags: list[int] | int) -> str:
    """The periods that these lags stand for."""
    named = {0: "a cohort's first period", 1: "the period before a cohort starts"}
    each = sorted(set(lags)) if isinstance(lags, list) else [lags]
    return in_words(named.get(lag, f"the period {lag} before a cohort starts") for lag in each)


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
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, Iterable):
        return [_plain(item) for item in value] or None
    return str(value)
