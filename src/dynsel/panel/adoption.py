"""Find each unit's adoption period, from a column of dates or from a 0/1 indicator.

A unit that is never treated has an infinite adoption period.
"""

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
_ZERO_AMONG_DATES = ("0", "00:00:00")  # the last is Excel's 0 in a cell with a date format
# The date that 0 turns into when it is given a date format, and the software that does so.
_ZERO_DATES = {
    "1960-01-01": "Stata and SAS",
    "1970-01-01": "R and pandas",
    "1899-12-30": "spreadsheets",
    "1899-12-31": "Excel",
    "1582-10-14": "SPSS",
}

_OFF = ("0", "false", "f", "no", "n")
_ON = ("1", "true", "t", "yes", "y")


# From a column of dates


def adoption_from_dates(
    places: RowPositions, values: pd.Series, observed: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Read each unit's adoption period from `first_treated`, with any warnings.

    An empty value, NA, 0 and infinity mean never. A date may lie after the panel. `observed` marks
    the rows that have an outcome.
    """
    dated = places.calendar.frequency is not None
    rows, distinct = distinct_values(values)
    empty = distinct.isna().to_numpy() | is_written(distinct, MISSING)
    given = ~empty & ~is_written(distinct, _NEVER + (_ZERO_AMONG_DATES if dated else ()))
    if not given.any():
        return np.full(len(places.units), np.inf), []
    if dated:
        has_never = bool((~given[rows] & observed).any())
        periods, warnings = _from_dates(places, values, given[rows], has_never)
    else:
        numbers = _dates_as_numbers(values, rows, distinct, given)
        of_value, warnings = _from_numbers(places, numbers, values.name)
        periods = of_value[rows]
    if empty.any():
        periods[empty[rows] & ~observed] = np.nan  # a row that is blank throughout says nothing
    return _one_per_unit(places, periods, values.name), warnings


def _one_per_unit(places: RowPositions, periods: np.ndarray, name: object) -> np.ndarray:
    """Return each unit's earliest date. Only dates after the panel may differ in a unit."""
    earliest, latest = places.extremes(periods)
    if ((earliest < latest) & (earliest <= places.periods[-1])).any():
        places.refuse_variation(np.where(periods > places.periods[-1], np.inf, periods), name)
    return np.where(np.isnan(earliest), np.inf, earliest)


def later_start_warnings(
    adoption: np.ndarray, periods: np.ndarray, calendar: Calendar
) -> Iterator[str]:
    """Warn of adoption dates that fall between two periods, and so take effect in the later."""
    between = np.setdiff1d(adoption[np.isfinite(adoption)], periods)
    if between.size:
        following = periods[np.searchsorted(periods, between)]
        moves = [
            f"{calendar.name(date)} to {calendar.name(period)}"
            for date, period in zip(between, following, strict=True)
        ]
        yield (
            f"Adoption dates between two periods were moved to the later one: {listing(moves, 3)}. "
            "If the earlier one is partly treated, give that as the date."
        )


def _from_dates(
    places: RowPositions, values: pd.Series, given: np.ndarray, has_never: bool
) -> tuple[np.ndarray, list[str]]:
    """Return each row's adoption period in a panel of dates, with any warnings.

    `given` marks the rows that have a date, and `has_never` says whether any row means never.
    """
    # The other rows borrow a date, so that an error still counts the rows rightly.
    filled = values.iloc[np.where(given, np.arange(len(values)), given.argmax())]
    calendar = places.calendar
    rows, read = calendar.dates(filled.set_axis(values.index))
    dates = read.dates
    periods = calendar.holding(dates).astype(float)
    counts = np.bincount(rows, given)
    never, warnings = _find_zero_date(dates, counts, periods < places.periods[0], has_never)
    moved = np.isin(periods, places.periods) & ~calendar.marks_a_period(dates)
    if moved.any():
        written = dates[moved].astype(str).str.removesuffix(" 00:00:00")
        warnings.append(_moved_back_warning(written, list(map(calendar.name, periods[moved]))))
    adoption = np.where(given & ~never[rows], periods[rows], np.inf)
    return adoption, read.warnings(values.name) + warnings


def _find_zero_date(
    dates: pd.DatetimeIndex, counts: np.ndarray, early: np.ndarray, has_never: bool
) -> tuple[np.ndarray, list[str]]:
    """Mark the dates that are really a 0 for never, with any warning.

    Given a date format, 0 turns into the day that the software counts from. That day is read as
    never only if nothing else means never, it precedes the panel, and it has more rows than all
    the other `early` dates together. `counts` has the number of rows with each date.
    """
    is_earliest = np.asarray(dates == dates.min())
    day = dates.min().date().isoformat()
    precedes_panel = early[is_earliest].all()
    none = np.zeros(len(dates), bool)
    if day not in _ZERO_DATES or (has_never and not precedes_panel):
        return none, []
    known = f"The adoption date {day} is what 0 stands for in {_ZERO_DATES[day]}"
    is_commonest = counts[is_earliest].sum() > counts[early & ~is_earliest].sum()
    if not has_never and precedes_panel and is_commonest:
        warning = f"{known}, and was read as never treated. If it is real, remove those units."
        return is_earliest, [warning]
    return none, [f"{known}, but was read as a date. If it means never, leave it empty."]


def _dates_as_numbers(
    values: pd.Series, rows: np.ndarray, distinct: pd.Series, given: np.ndarray
) -> np.ndarray:
    """Convert the distinct values to numbers, with infinity where none is `given`."""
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
    """Turn adoption dates that are numbers into periods, with any warning."""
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
    periods = np.where(dates == 0, np.inf, np.where(inside, whole, dates))
    moved = np.unique(dates[inside])
    if not moved.size:
        return periods, []
    written = [places.calendar.name(date) for date in moved]
    taken_for = [places.calendar.name(period) for period in np.floor(moved)]
    return periods, [_moved_back_warning(written, taken_for)]


def _moved_back_warning(dates: list[str] | pd.Index, periods: list[str]) -> str:
    moves = sorted({f"{date} to {period}" for date, period in zip(dates, periods, strict=True)})
    return (
        f"Adoption dates inside a period were moved to that period: {listing(moves, 3)}. The whole "
        "period counts as treated. To start in the next period, give that as the date."
    )


# From a 0/1 indicator


def adoption_from_indicator(
    places: RowPositions, values: pd.Series, observed: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Find each unit's first period with a 1, and warn if a gap hides the start.

    An empty indicator counts as 0 before a 0, and as 1 after a 1. Between the last 0 and the first
    1, it may be empty only in rows that have no outcome. `observed` marks the rows that have one.
    """
    rows, distinct = distinct_values(values)
    on = is_written(distinct, _ON)[rows]
    off = is_written(distinct, _OFF)[rows]
    absent = (distinct.isna().to_numpy() | is_written(distinct, MISSING))[rows]
    places.refuse(
        ~on & ~off & ~absent,
        f"The indicator {values.name!r} is neither 0 nor 1",
        "Write 1 from a unit's first treated period on, and 0 before. If the column holds "
        "adoption dates, give it as `first_treated`.",
    )
    count = len(places.periods)
    first_on = _first_marked(places.wide(on, False))
    last_off = count - 1 - _first_marked(places.wide(off, False)[:, ::-1])
    _refuse_switching_off(places, values.name, off, first_on, last_off)
    _refuse_deciding_gaps(places, values.name, absent & observed, first_on, last_off)
    adopts = first_on < count
    if adopts.any() and (last_off[adopts] < 0).all():
        raise PanelError(
            f"The indicator {values.name!r} never changes within a unit. It must be 0 before a "
            "unit adopts, and 1 from then on. If it marks the treated group, multiply it by an "
            "indicator of the periods after adoption, or give the dates as `first_treated`."
        )
    hidden = (last_off >= 0) & (last_off + 1 < first_on) & adopts
    return np.append(places.periods, np.inf)[first_on], _hidden_start_warnings(places.units[hidden])


def _refuse_switching_off(
    places: RowPositions, name: object, off: np.ndarray, first_on: np.ndarray, last_off: np.ndarray
) -> None:
    if (last_off > first_on).any():
        places.refuse(
            off & (places.period_of_row > first_on[places.unit_of_row]),
            f"The treatment {name!r} switches off",
            "The estimators need treatment to last. Remove those units, or keep the indicator at 1 "
            "to estimate the effect of ever having been treated.",
        )


def _refuse_deciding_gaps(
    places: RowPositions, name: object, gaps: np.ndarray, first_on: np.ndarray, last_off: np.ndarray
) -> None:
    """Raise if the indicator is empty between a unit's last 0 and its first 1."""
    if gaps.any():
        time = places.period_of_row
        unit = places.unit_of_row
        places.refuse(
            gaps & (last_off[unit] < time) & (time < first_on[unit]),
            f"The indicator {name!r} is missing where it decides the adoption period",
            "Fill it in with 0 or 1, or remove those rows.",
        )


def _first_marked(marked: np.ndarray) -> np.ndarray:
    """Return the position of each unit's first marked period, or past the end if none."""
    return np.where(marked.any(axis=1), marked.argmax(axis=1), marked.shape[1])


def _hidden_start_warnings(units: pd.Index) -> list[str]:
    if units.empty:
        return []
    return [
        f"For {len(units):,} of the units a gap hides when treatment began: {listing(units)}. They "
        "count as adopting at their first 1, which may be late. Give the dates as `first_treated`."
    ]
