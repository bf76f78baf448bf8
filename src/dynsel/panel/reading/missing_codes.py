"""Blank the user's own words and codes for a missing value, however a file stores them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dynsel.errors import listing, warn
from dynsel.panel.clocks import Times
from dynsel.panel.columns import distinct_values
from dynsel.panel.reading.date_codes import is_named_date, named_dates
from dynsel.panel.roles import Roles
from dynsel.panel.written_numbers import is_all_numbers, number_readings


def without_codes(
    table: pd.DataFrame,
    roles: Roles,
    words: Sequence[str | float],
    typed: bool = True,
) -> pd.DataFrame:
    """Ids, periods, adoption periods and an indicator's 0 and 1 stay.

    Until a table of text is `typed`, 99.000 could be either of two numbers, and matches neither.
    """
    lowered = pd.Series([str(word).strip().lower() for word in words], dtype=str)
    dates, blanked = dates_among(words), {}
    for name in [name for name in table if name not in (roles.unit, roles.time)] if words else []:
        rows, distinct = distinct_values(table[name])
        numbers = _numbers(distinct, typed)
        absent = _is_named(distinct, numbers, lowered, typed)
        absent |= is_named_date(distinct, dates) & np.isnan(numbers)
        if name == roles.first_treated:
            periods = _numbers(distinct_values(table[roles.time])[1], typed)
            absent &= ~_adoption_periods(name, np.where(absent, numbers, np.nan), periods, typed)
        elif name == roles.treated:
            absent &= ~np.isin(numbers, (0, 1))
        if absent.any():
            blanked[name] = table[name].mask(absent[rows])
    return table.assign(**blanked)


def dates_among(words: Sequence[str | float]) -> list[Times]:
    """A number, such as 1900, is never taken for a date."""
    texts = pd.Series([str(word) for word in words], dtype=str)
    return named_dates(texts[np.isnan(_numbers(texts, typed=True))]) if words else []


def _is_named(values: pd.Series, numbers: np.ndarray, words: pd.Series, typed: bool) -> np.ndarray:
    codes = _numbers(words, typed=True)
    is_code = _is_code(numbers, codes[~np.isnan(codes)])
    if pd.api.types.is_numeric_dtype(values):
        return is_code
    is_word = values.astype(str).str.strip().str.lower().isin(words).to_numpy(copy=True)
    # A column of numbers keeps its codes until it is typed: they may show its decimal mark.
    return is_word if not typed and is_all_numbers(values[~is_word]) else is_word | is_code


def _numbers(values: pd.Series, typed: bool) -> np.ndarray:
    """NaN for what is no number."""
    if pd.api.types.is_numeric_dtype(values):
        return values.to_numpy(np.float64, na_value=np.nan)
    point, comma = number_readings(values.astype(str).str.strip())
    either = np.where(np.isnan(point), comma, point)
    return either if typed else np.where(np.isnan(comma) | (either == comma), either, np.nan)


def _is_code(numbers: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Single precision, which is Stata's default, turns -99.9 into -99.90000153 for good."""
    with np.errstate(over="ignore"):
        single, rounded = numbers.astype(np.float32), codes.astype(np.float32)
    was_single = np.array_equal(single, numbers, equal_nan=True)
    inexact = np.isfinite(rounded) & (was_single | (codes != np.round(codes)))
    return np.isin(numbers, codes) | np.isin(single, rounded[inexact])


def _adoption_periods(
    name: str, codes: np.ndarray, periods: np.ndarray, last_pass: bool
) -> np.ndarray:
    """Which of the codes in the adoption column are periods, in the panel or soon after it."""
    first, last = pd.Series(periods).agg(["min", "max"])  # NaN if the periods are dates
    kept = (first <= codes) & (codes <= last + (last - first))
    if last_pass and (inside := codes[kept & (codes <= last)]).size:
        warn(
            f"Column {name!r} has {_shown(inside)}, named in `na_values` but also within the "
            "panel's periods, and read as adoption dates. For never treated, leave it empty."
        )
    if (early := codes[~kept & (codes > 0) & ~(codes > last)]).size:
        warn(
            f"Column {name!r} has {_shown(early)}, named in `na_values` and so read as never "
            "treated. If those units did adopt then, remove them."
        )
    return kept


def _shown(codes: np.ndarray) -> str:
    return listing(np.unique(codes), show="{:.15g}".format)
