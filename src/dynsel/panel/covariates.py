"""Decide whether a covariate holds quantities or categories, however its column is stored.

A wrong choice changes the estimate, so any that the column's type does not settle gets a warning.
"""

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing
from dynsel.panel.columns import absence_warnings, distinct_values, row_names
from dynsel.panel.dates import readings
from dynsel.panel.row_positions import RowPositions
from dynsel.panel.unit_columns import Covariate, finite_or_missing, label_codes
from dynsel.panel.written_numbers import WrittenNumbers

FEW_LEVELS = 20  # with no more values than this, a column may well hold categories

_QUANTITIES = ("floating", "integer", "mixed-integer-float", "decimal")
_DATES = ("datetime64", "datetime", "date", "period")
_DURATIONS = ("timedelta64", "timedelta")
_WHOLE = r"-?[0-9]+([.,]0)?"
_MEASURE = r"[^a-z0-9]*[0-9].*|.*[0-9][.,][0-9].*"  # such as "12 kg", "<5" or "USD 1.50"
_TRIED_AS_DATES = 50  # values, which are enough to tell dates from other text
_IF_CATEGORIES = "If they are categories, name the column in `categorical`."


def read_covariate(
    places: RowPositions, values: pd.Series, coded: bool
) -> tuple[Covariate, list[str]]:
    """Read a covariate, with any warnings. One that is `coded` is named in `categorical`."""
    name = str(values.name)
    numbers, warnings = (None, []) if coded else _quantities(values, len(places.units))
    if numbers is None:
        categories = Covariate(name, places.wide(label_codes(values)), categorical=True)
        return categories, warnings + absence_warnings(values)
    measured = finite_or_missing(places, numbers)
    return Covariate(name, places.wide(measured), categorical=False), warnings


def _quantities(values: pd.Series, units: int) -> tuple[pd.Series | None, list[str]]:
    """Return the column as numbers, or None if it holds categories, and any warnings."""
    kind = pd.api.types.infer_dtype(values)
    if kind in _QUANTITIES:
        return values, []
    rows, distinct = distinct_values(values)
    written = WrittenNumbers(distinct.astype(object).astype(str).str.strip())
    if kind == "boolean" or not written.given.any():
        return None, []
    if isinstance(values.dtype, pd.CategoricalDtype) and distinct.count() <= FEW_LEVELS:
        has_fractions = bool(written.marks) and not written.matches(_WHOLE)[written.given].all()
        return None, _as_categories(written) if has_fractions else []
    if written.marks:
        return _from_numerals(values, written, units)
    if (days := _days(values, rows, distinct[written.given])) is not None:
        warning = (
            f"The covariate {values.name!r} has {days.nunique():,} different dates or durations, "
            f"which are read as numbers of days. {_IF_CATEGORIES}"
        )
        return days, [warning]
    return None, _doubts_of_labels(values, rows, written, units)


def _from_numerals(
    values: pd.Series, written: WrittenNumbers, units: int
) -> tuple[pd.Series | None, list[str]]:
    """Read a column whose values are all numbers, but are stored as text or as categories."""
    if written.are_outline_codes() or _could_be_codes(written, written.given, units):
        return None, _as_categories(written)
    by_row = WrittenNumbers(values.astype(object).astype(str).str.strip())  # errors name rows
    numbers = by_row.numbers(by_row.only_mark or by_row.likelier_mark())
    warning = (
        f"The covariate {values.name!r} has {numbers.nunique():,} different numbers that are "
        f"stored as text or as categories, and are read as numbers. {_IF_CATEGORIES}"
    )
    return numbers, [warning]


def _could_be_codes(written: WrittenNumbers, numerals: np.ndarray, units: int) -> bool:
    """Tell whether these values are whole, and few enough for units to share them."""
    is_whole = written.matches(_WHOLE)[numerals].all()
    return bool(is_whole and np.count_nonzero(numerals) <= max(FEW_LEVELS, units / 2))


def _days(values: pd.Series, rows: np.ndarray, given: pd.Series) -> pd.Series | None:
    """Count each date's days since 1970, or each duration's. Return None for other columns.

    `given` has the distinct values that are not missing, at the positions that `rows` point to.
    """
    plain = given.astype(object)
    kind = pd.api.types.infer_dtype(plain)
    if kind in _DURATIONS:
        spans = pd.to_timedelta(plain.to_numpy())
    elif kind in _DATES or _share_of_dates(plain) > 1 / 2:
        if (dates := _dates(values, rows, plain)) is None:
            return None
        spans = dates - np.datetime64("1970-01-01")
    else:
        return None
    days = pd.Series(spans / np.timedelta64(1, "D"), given.index).reindex(rows)
    return pd.Series(days.to_numpy(), values.index, name=values.name)


def _share_of_dates(labels: pd.Series) -> float:
    """Estimate the share of these values that one format of dates fits. A bare year is none."""
    tried = labels.head(_TRIED_AS_DATES)
    is_bare = tried.astype(str).str.fullmatch(r"[0-9]+(\.[0-9]+)?%?").to_numpy()
    return max(np.mean(dates.notna() & ~is_bare) for dates in readings(tried).values())


def _dates(values: pd.Series, rows: np.ndarray, given: pd.Series) -> pd.DatetimeIndex | None:
    """Read the distinct values as dates. Return None for a few labels that only resemble dates."""
    first, *others = sorted(readings(given).values(), key=lambda dates: dates.isna().sum())
    if first.hasnans:
        if len(given) <= FEW_LEVELS:  # such as the school years 2010-11 to 2013-14
            return None
        raise _mixture(values, np.isin(rows, given.index[first.isna()]), "dates")
    for other in others:
        if not other.hasnans and (differs := first != other).any():
            raise PanelError(
                f"The covariate {values.name!r} has {len(given):,} dates that could have the day "
                f"or the month first, such as {given[differs].iloc[0]!r}. Write them as "
                f"2010-04-01. {_IF_CATEGORIES}"
            )
    return first


def _doubts_of_labels(
    values: pd.Series, rows: np.ndarray, written: WrittenNumbers, units: int
) -> list[str]:
    """Raise if the labels are plainly quantities that cannot be read, and warn if they may be."""
    count = np.count_nonzero(written.given)
    numerals = written.number_like()
    mostly_numerals = np.count_nonzero(numerals) > count / 2
    if mostly_numerals and count > FEW_LEVELS and not _could_be_codes(written, numerals, units):
        fitting = max(written.fits.values(), key=np.sum)
        raise _mixture(values, (written.given & ~fitting)[rows], "plain numbers")
    if count > FEW_LEVELS:
        doubtful = written.matches(_MEASURE).sum() > count / 2 or count > units / 2
    else:
        dated = _share_of_dates(written.text[written.given]) > 1 / 2
        doubtful = mostly_numerals or dated
    return _as_categories(written) if doubtful else []


def _as_categories(written: WrittenNumbers) -> list[str]:
    """Warn that values which could be quantities are read as categories."""
    labels = sorted(written.text[written.given])
    if len(labels) <= 2:  # which mean the same either way
        return []
    return [
        f"The covariate {written.name!r} is read as {len(labels):,} categories: "
        f"{listing(labels, 3, repr)}. If they are quantities, store them as plain numbers. "
        f"{_IF_CATEGORIES}"
    ]


def _mixture(values: pd.Series, misfits: np.ndarray, kind: str) -> PanelError:
    rows = np.flatnonzero(misfits)
    found = listing(rows, 3, lambda row: f"{values.iloc[row]!r} in {row_names(values.index, row)}")
    return PanelError(
        f"The covariate {values.name!r} has text that is not {kind} in {rows.size:,} of its rows: "
        f"{found}. Write them all as {kind}, or make those values missing. {_IF_CATEGORIES}"
    )
