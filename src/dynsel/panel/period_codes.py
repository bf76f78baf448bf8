"""Count periods whose numbers do not rise by one: codes such as 201912, days, and working days.

This tells whether a panel is evenly spaced, and which period would follow its last.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from dynsel.panel.dates import frequency_of, ordinals

# Codes such as 20194 and 201902: what the year is multiplied by, and how many parts it has.
_YEAR_AND_PART = ((10, 2), (10, 4), (100, 2), (100, 4), (100, 12), (100, 52))
# By the number of digits: a year with its ISO week, with its day, or with its month and day.
_DATE_CODES = {6: "%G%V", 7: "%Y%j", 8: "%Y%m%d"}
_DAY_ZERO = ("1899-12-30", "1960-01-01", "1970-01-01")  # in Excel, Stata and R


class Scale(NamedTuple):
    """One way to count the periods, and the way back from a count to a period."""

    counts: np.ndarray  # one for each of the panel's periods
    period: Callable[[int], int]

    def evenness(self) -> float:
        """Return the share of the gaps that have the usual length."""
        return float(np.mean(np.diff(self.counts) == self._step()))

    def after(self, steps: int) -> int:
        """Return the period that comes this many steps after the last."""
        return self.period(int(self.counts[-1]) + steps * self._step())

    def _step(self) -> int:
        return int(np.median(np.diff(self.counts)))


def number_scales(periods: np.ndarray, later: np.ndarray) -> Iterator[Scale]:
    """Yield each way to count periods that are whole numbers, the likelier first.

    `later` has the adoption dates after the panel. They can show that 201904 is April, rather than
    a fourth quarter.
    """
    yield from _years_and_parts(periods, later)
    yield from _coded_dates(periods)
    yield Scale(periods, int)
    if np.abs(periods).max() < 10**6:
        for origin in _DAY_ZERO:
            yield from _months_in_days(periods, pd.Timestamp(origin))


def day_scales(days: np.ndarray) -> Iterator[Scale]:
    """Yield the ways to count days since 1970: every day, and working days if all are such."""
    yield Scale(days, int)
    dates = days.astype("datetime64[D]")
    origin = np.datetime64("1970-01-01")
    if np.is_busday(dates).all():
        counts = np.busday_count(origin, dates)
        yield Scale(counts, lambda count: int(np.busday_offset(origin, count).astype(int)))


def _years_and_parts(periods: np.ndarray, later: np.ndarray) -> Iterator[Scale]:
    """Yield a scale for each split of the numbers into a year and a part that fits."""
    for base, per_year in _YEAR_AND_PART:
        year, part = np.divmod(periods, base)
        soon = later[later // base <= year[-1] + 1] % base
        if part.min() >= 1 and max([part.max(), *soon]) <= per_year and _are_years(year):
            yield _year_and_part_scale(year * per_year + part - 1, base, per_year)


def _are_years(years: np.ndarray) -> bool:
    """Tell whether these sorted numbers could be years.

    Years of two digits must not all be the same, or 2001 to 2012 would pass for the months of '20.
    """
    return 1000 <= years[0] <= years[-1] < 3000 or 0 < years[0] < years[-1] < 100


def _year_and_part_scale(counts: np.ndarray, base: int, per_year: int) -> Scale:
    return Scale(counts, lambda count: count // per_year * base + count % per_year + 1)


def _coded_dates(periods: np.ndarray) -> Iterator[Scale]:
    """Yield the scales of numbers that spell a date, such as 20191231."""
    digits = len(str(periods[0]))
    if digits not in _DATE_CODES or len(str(periods[-1])) != digits:
        return
    code = _DATE_CODES[digits]
    if "%V" in code:  # a week is parsed as its Monday
        mondays = [f"{period}1" for period in periods]
        dates = pd.to_datetime(mondays, format=code + "%u", errors="coerce")
    else:
        dates = pd.to_datetime([str(period) for period in periods], format=code, errors="coerce")
    if dates.hasnans or not _are_years(dates.year) or not dates.is_unique:
        return
    if frequency_of(dates) != "D":
        yield _month_scale(dates, lambda date: int(date.strftime(code)))
        return
    for days in day_scales(ordinals(dates, "D")):
        yield _coded_day_scale(days, code)


def _coded_day_scale(days: Scale, code: str) -> Scale:
    """Make a scale of days give its periods in the date format `code`."""
    return days._replace(
        period=lambda count: int(pd.Timestamp(days.period(count), unit="D").strftime(code))
    )


def _months_in_days(periods: np.ndarray, origin: pd.Timestamp) -> Iterator[Scale]:
    """Yield a scale of months, if the numbers are monthly dates as days since `origin`."""
    dates = pd.DatetimeIndex(np.datetime64(origin.date()) + periods.astype("timedelta64[D]"))
    if dates.day.nunique() == 1 or dates.is_month_end.all():
        yield _month_scale(dates, lambda date: (date - origin).days)


def _month_scale(dates: pd.DatetimeIndex, number: Callable[[pd.Timestamp], int]) -> Scale:
    """Count the dates in months. `number` turns a date back into the user's period.

    A later month is dated by the day of the month that these all share, or else by its last day.
    """
    day = dates.day[0] if dates.day.nunique() == 1 and not dates.is_month_end.all() else 31

    def period(count: int) -> int:
        month = pd.Period(ordinal=count, freq="M")
        return number(pd.Timestamp(month.year, month.month, min(day, month.days_in_month)))

    return Scale(ordinals(dates, "M"), period)
