"""Each unit's adoption period, infinite if never, from a column of dates."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing
from dynsel.panel.columns import (
    MISSING,
    as_numbers,
    distinct_values,
    is_number,
    is_written,
    refuse_text,
)
from dynsel.panel.periods import Calendar
from dynsel.panel.row_positions import RowPositions

_NEVER = (*MISSING, "inf", "+inf", "infinity", "never", "none", "nat", "<na>")
_ZERO = ("0", "00:00:00")  # the last is Excel's 0 in a cell with a date format
_ZERO_DATES = {
    "1960-01-01": "Stata and SAS",
    "1970-01-01": "R and pandas",
    "1899-12-30": "spreadsheets",
    "1899-12-31": "Excel",
    "1582-10-14": "SPSS",
}


def adoption_from_dates(
    places: RowPositions, values: pd.Series, observed: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """With any warnings. Empty, NA, 0 and infinity mean never. A date may follow the panel."""
    dated = places.calendar.frequency is not None
    rows, distinct = distinct_values(values)
    empty = distinct.isna().to_numpy() | is_written(distinct, MISSING)
    given = ~empty & ~is_written(distinct, _NEVER + (_ZERO if dated else ()))
    if not given.any():
        return np.full(len(places.units), np.inf), []
    if dated:
        has_never = bool((~given[rows] & observed).any())
        periods, warnings = _from_dates(places, values, given[rows], has_never)
    else:
        numbers = _as_numbers(values, rows, distinct, given)
        of_value, warnings = _from_numbers(places, numbers, values.name)
        periods = of_value[rows]
    if empty.any():
        periods[empty[rows] & ~observed] = np.nan  # a row that is blank throughout says nothing
    return _one_per_unit(places, periods, values.name), warnings


def _one_per_unit(places: RowPositions, periods: np.ndarray, name: object) -> np.ndarray:
    """Each unit's earliest date. Only dates after the panel may differ within a unit."""
    earliest, latest = places.extremes(periods)
    if ((earliest < latest) & (earliest <= places.periods[-1])).any():
        places.refuse_variation(np.where(periods > places.periods[-1], np.inf, periods), name)
    return np.where(np.isnan(earliest), np.inf, earliest)


def later_start_warnings(
    adoption: np.ndarray, periods: np.ndarray, calendar: Calendar
) -> Iterator[str]:
    between = np.setdiff1d(adoption[np.isfinite(adoption)], periods)
    if between.size:
        moves = zip(between, periods[np.searchsorted(periods, between)], strict=True)
        named = listing((f"{calendar.name(a)} to {calendar.name(b)}" for a, b in moves), 3)
        yield (
            f"Adoption dates between two periods were moved to the later one: {named}. If the "
            "earlier one is partly treated, give that as the date."
        )


def _from_dates(
    places: RowPositions, values: pd.Series, given: np.ndarray, has_never: bool
) -> tuple[np.ndarray, list[str]]:
    # The other rows borrow a date, so that an error still counts the rows rightly.
    filled = values.iloc[np.where(given, np.arange(len(values)), given.argmax())]
    calendar = places.calendar
    rows, read = calendar.dates(filled.set_axis(values.index))
    dates = read.dates
    periods, counts = calendar.holding(dates).astype(float), np.bincount(rows, given)
    never, warnings = _zero_date(dates, counts, periods < places.periods[0], has_never)
    moved = np.isin(periods, places.periods) & ~calendar.marks_a_period(dates)
    if moved.any():
        written = dates[moved].astype(str).str.removesuffix(" 00:00:00")
        warnings.append(_moved_back(written, list(map(calendar.name, periods[moved]))))
    return np.where(given & ~never[rows], periods[rows], np.inf), read.warnings(
        values.name
    ) + warnings


def _zero_date(
    dates: pd.DatetimeIndex, counts: np.ndarray, early: np.ndarray, has_never: bool
) -> tuple[np.ndarray, list[str]]:
    """A 0 for never, given a date's format, turns into the day that the software counts from."""
    zero, day = np.asarray(dates == dates.min()), dates.min().date().isoformat()
    if day not in _ZERO_DATES or (has_never and not early[zero].all()):
        return zero & False, []
    known = f"The adoption date {day} is what 0 stands for in {_ZERO_DATES[day]}"
    if not has_never and early[zero].all() and counts[zero].sum() > counts[early & ~zero].sum():
        return zero, [f"{known}, and was read as never treated. If it is real, remove those units."]
    return zero & False, [f"{known}, but was read as a date. If it means never, leave it empty."]


def _as_numbers(
    values: pd.Series, rows: np.ndarray, distinct: pd.Series, given: np.ndarray
) -> np.ndarray:
    """The distinct values as numbers, which are infinite where no date is `given`."""
    numeric = is_number(distinct)
    if not (numeric & given).any():
        raise PanelError(
            f"The periods are numbers, but column {values.name!r} holds dates or text, such as "
            f"{distinct[given].iloc[0]!r}. Write both in the same way. If it is a yes-or-no "
            "indicator, give it as `treated`."
        )
    refuse_text(values, (given & ~numeric)[rows])
    numbers = np.full(len(distinct), np.inf)
    numbers[given] = as_numbers(distinct[given])
    return numbers


def _from_numbers(
    places: RowPositions, dates: np.ndarray, name: object
) -> tuple[np.ndarray, list[str]]:
    if (dates == 0).any() and places.periods[0] <= 0 <= places.periods[-1]:
        raise PanelError(
            f"Column {name!r} holds 0, which could be a period of this panel or mean never "
            "treated. If it means never, leave it empty. If it is a period, number the periods "
            "from 1, or give a 0/1 indicator as `treated`."
        )
    if places.periods[0] >= 1 and set(dates) - {0, np.inf} == {1}:
        raise PanelError(
            f"Column {name!r} has no date but 1, and so leaves no period before adoption. Give "
            "each unit's adoption period. If the column is a 0/1 indicator, give it as `treated`."
        )
    whole = np.floor(dates)
    inside = (whole != dates) & np.isin(whole, places.periods)  # such as 2010.5
    moved = np.unique(dates[inside])
    names = [list(map(places.calendar.name, x)) for x in (moved, np.floor(moved))]
    periods = np.where(dates == 0, np.inf, np.where(inside, whole, dates))
    return periods, [_moved_back(*names)] if moved.size else []


def _moved_back(dates: list[str] | pd.Index, periods: list[str]) -> str:
    moves = sorted({f"{date} to {period}" for date, period in zip(dates, periods, strict=True)})
    return (
        f"Adoption dates inside a period were moved to that period: {listing(moves, 3)}. It counts "
        "as treated, though it may be so only in part. To start in the next, give that as the date."
    )
