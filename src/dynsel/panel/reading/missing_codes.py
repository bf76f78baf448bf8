"""Blank the words, numbers and dates in `na_values`, however a file stores them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dynsel.errors import listing, warn
from dynsel.panel.columns import distinct_values
from dynsel.panel.dates import Times, dates_by_format, falls_on, with_zones
from dynsel.panel.roles import Roles
from dynsel.panel.written_numbers import is_all_numbers, numbers_by_mark


def without_codes(
    table: pd.DataFrame,
    roles: Roles,
    words: Sequence[str | float],
    typed: bool = True,
) -> pd.DataFrame:
    """Blank the values that `words` names as missing.

    Ids, periods, real adoption periods and an indicator's 0 and 1 are never blanked. Pass
    `typed=False` for a table that is still text: 99.000 could then be either of two numbers, and
    matches neither.
    """
    if not words:
        return table
    lowered = pd.Series([str(word).strip().lower() for word in words], dtype=str)
    dates = dates_among(words)
    blanked = {}
    for name in table:
        if name in (roles.unit, roles.time):
            continue
        rows, distinct = distinct_values(table[name])
        numbers = _as_numbers(distinct, typed)
        absent = _is_named(distinct, numbers, lowered, typed)
        absent |= is_named_date(distinct, dates) & np.isnan(numbers)
        if name == roles.first_treated:
            periods = _as_numbers(distinct_values(table[roles.time])[1], typed)
            codes = np.where(absent, numbers, np.nan)
            absent &= ~_are_adoption_periods(name, codes, periods, typed)
        elif name == roles.treated:
            absent &= ~np.isin(numbers, (0, 1))
        if absent.any():
            blanked[name] = table[name].mask(absent[rows])
    return table.assign(**blanked)


def _is_named(values: pd.Series, numbers: np.ndarray, words: pd.Series, typed: bool) -> np.ndarray:
    """Mark the values that match one of the words, as text or as a number."""
    codes = _as_numbers(words, typed=True)
    is_code = _is_code(numbers, codes[~np.isnan(codes)])
    if pd.api.types.is_numeric_dtype(values):
        return is_code
    is_word = values.astype(str).str.strip().str.lower().isin(words).to_numpy(copy=True)
    # A column of numbers keeps its codes until it is typed: they may show its decimal mark.
    return is_word if not typed and is_all_numbers(values[~is_word]) else is_word | is_code


def _as_numbers(values: pd.Series, typed: bool) -> np.ndarray:
    """Read the values as numbers under either decimal mark, with NaN for the others."""
    if pd.api.types.is_numeric_dtype(values):
        return values.to_numpy(np.float64, na_value=np.nan)
    point, comma = numbers_by_mark(values.astype(str).str.strip())
    either = np.where(np.isnan(point), comma, point)
    return either if typed else np.where(np.isnan(comma) | (either == comma), either, np.nan)


def _is_code(numbers: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Mark the numbers that equal a code, allowing for single precision.

    That is Stata's default, and it stores -99.9 as -99.90000153.
    """
    with np.errstate(over="ignore"):
        single = numbers.astype(np.float32)
        rounded = codes.astype(np.float32)
    was_single = np.array_equal(single, numbers, equal_nan=True)
    inexact = np.isfinite(rounded) & (was_single | (codes != np.round(codes)))
    return np.isin(numbers, codes) | np.isin(single, rounded[inexact])


def _are_adoption_periods(
    name: str, codes: np.ndarray, periods: np.ndarray, last_pass: bool
) -> np.ndarray:
    """Mark the codes that are real adoption periods, in the panel or soon after it.

    A text file is checked twice, so the warning about those is given only on the `last_pass`.
    """
    first, last = pd.Series(periods).agg(["min", "max"])  # NaN if the periods are dates
    kept = (first <= codes) & (codes <= last + (last - first))
    if last_pass and (inside := codes[kept & (codes <= last)]).size:
        warn(
            f"Column {name!r} has {_listed(inside)}, named in `na_values` but also within the "
            "panel's periods, and read as adoption dates. For never treated, leave it empty."
        )
    if (early := codes[~kept & (codes > 0) & ~(codes > last)]).size:
        warn(
            f"Column {name!r} has {_listed(early)}, named in `na_values` and so read as never "
            "treated. If those units did adopt then, remove them."
        )
    return kept


def _listed(codes: np.ndarray) -> str:
    return listing(np.unique(codes), show="{:.15g}".format)


# Dates that stand for a missing value


def dates_among(words: Sequence[str | float]) -> list[Times]:
    """Parse the words that are dates, under each format that fits. A number is never a date."""
    if not words:
        return []
    texts = pd.Series([str(word) for word in words], dtype=str)
    found = []
    for word in texts[np.isnan(_as_numbers(texts, typed=True))]:
        for dates in dates_by_format([word]).values():
            if not dates.hasnans:
                found.append(with_zones([word], dates))
    return found


def is_named_date(values: pd.Series, codes: list[Times]) -> np.ndarray:
    """Mark the distinct values that are one of these dates.

    A day stands for all its times, and a time for itself alone.
    """
    found = np.zeros(len(values), bool)
    if not codes or pd.api.types.is_numeric_dtype(values):
        return found
    # The other values show whether the day or the month comes first.
    written = max(dates_by_format(values).values(), key=lambda dates: dates.notna().sum())
    times = with_zones(values, written)
    for code in codes:
        clock = code.written[0]
        moment = code.utc[0]
        if clock == clock.normalize():
            found |= falls_on(times, clock)
        found |= (times.written.floor("s") == clock.floor("s")) | (times.utc == moment)
    return found
