"""Convert Stata's dates. Each is a count from 1960, with a display format that gives its unit."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from dynsel.errors import PanelError
from dynsel.panel.columns import distinct_values
from dynsel.panel.reading.missing_codes import dates_among, is_named_date
from dynsel.panel.reading.stata import read_stata
from dynsel.panel.roles import Roles

# Stata's formats, and about how many of their units make a year.
_UNITS = {"%tc": 365 * 86_400_000, "%td": 365, "%tw": 52, "%tm": 12, "%tq": 4, "%th": 2}
_YEARS_BACK = 900  # from 1960, so that every year has four digits
_YEARS_ON = 8000


def without_named_dates(
    table: pd.DataFrame, path: Path, roles: Roles, words: Sequence[str | float]
) -> pd.DataFrame:
    """Blank the counts that stand for a date in `words`."""
    if not (codes := dates_among(words)):
        return table
    dated = read_stata(path, list(table), dates=True).select_dtypes("datetime")
    blanked = {}
    for name in dated.columns.difference([roles.unit, roles.time]):
        rows, distinct = distinct_values(dated[name])
        blanked[name] = table[name].mask(is_named_date(distinct, codes)[rows])
    return table.assign(**blanked)


def with_stata_dates(table: pd.DataFrame, path: Path, roles: Roles) -> pd.DataFrame:
    """Convert the periods and the adoptions to dates, if the periods have a date format.

    Periods that are years stay numbers.
    """
    if not roles.names():
        return _with_every_date(table, path)
    dated = read_stata(path, roles.timing(), dates=True).mask(table[roles.timing()].isna())
    counts = table[roles.time]
    dates = dated[roles.time]
    if dates.dtype.kind != "M" or dates.hasnans or (dates.dt.year == counts).all():
        return table
    converted = {roles.time: dates}
    if (name := roles.first_treated) and pd.api.types.is_numeric_dtype(table[name]):
        adoption = table[name]
        if (adoption == 0).any() and counts.min() <= 0 <= counts.max():
            raise PanelError(
                f"Column {name!r} holds 0, which could be the start of 1960 or mean never treated. "
                "If it means never, make it missing. If not, give a 0/1 indicator as `treated`."
            )
        formatted = dated[name].dtype.kind == "M"
        as_dates = dated[name] if formatted else _in_units_of(adoption, counts, dates)
        converted[name] = as_dates.mask(adoption == 0)
    return table.assign(**converted)


def _with_every_date(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Convert date-formatted columns to dates, except those that hold years."""
    dated = read_stata(path, list(table), dates=True).select_dtypes("datetime")
    converted = {}
    for name in dated:
        holds_years = (dated[name].dt.year == table[name]).any()
        if not holds_years:
            converted[name] = dated[name].mask(table[name].isna())
    return table.assign(**converted)


def _in_units_of(adoption: pd.Series, counts: pd.Series, dates: pd.Series) -> pd.Series:
    """Convert adoptions that have no format, in the unit that turns the periods into their dates.

    Stata's `generate` and `egen` do not copy a format.
    """
    last = counts.to_numpy().argmax()
    first = counts.to_numpy().argmin()
    known = counts.iloc[[first, last]].to_numpy(np.float64)
    shown = dates.iloc[[first, last]].to_numpy()
    unit = min(_UNITS, key=lambda unit: np.abs(_starts(known, unit) - shown).max())
    given = adoption.to_numpy(np.float64, na_value=np.nan)
    start = _starts(given, unit)
    within = (_starts(given + 1, unit) - start) * (given % 1)  # as 603.5 lies within month 603
    return pd.Series(start + within, adoption.index)


def _starts(counts: np.ndarray, unit: str) -> np.ndarray:
    """Find when each counted period starts. A code such as 99999 is a date far in the future."""
    per_year = _UNITS[unit]
    whole = np.floor(np.clip(np.nan_to_num(counts), -_YEARS_BACK * per_year, _YEARS_ON * per_year))
    whole = whole.astype(np.int64)
    if unit == "%tc":
        starts = np.datetime64("1960", "ms") + whole
    elif unit == "%td":
        starts = np.datetime64("1960", "D") + whole
    elif unit == "%tw":  # the last week of each year takes its spare days
        starts = (np.datetime64("1960") + whole // 52).astype("datetime64[D]") + whole % 52 * 7
    else:
        starts = np.datetime64("1960", "M") + whole * (12 // per_year)
    return np.where(np.isnan(counts), np.datetime64("NaT", "ms"), starts.astype("datetime64[ms]"))
