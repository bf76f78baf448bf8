"""The day that a timestamp stands for, whatever zone it is stored in.

Databases, Arrow and R store a local midnight as a moment in UTC, so that 1 January in Berlin turns
into 23:00 on 31 December. Nothing here looks at the zone of the machine.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

_HOUR = pd.Timedelta(hours=1)
_FURTHEST_EAST = 13 * _HOUR  # New Zealand in summer. Hawaii, 23 hours behind it, still fits.
_MOST_DRIFT = 3 * _HOUR  # of a place's midnight, through summer time and changes of zone
_ROUND_ZONES_SINCE = 1972  # before, a zone could be any number of seconds from UTC
_ZERO, _LAST_REAL_YEAR = pd.Timestamp("1970-01-01"), 2200  # for codes that mean never


class Times(NamedTuple):
    """A column's distinct timestamps."""

    written: pd.DatetimeIndex  # on the column's own clock
    utc: pd.DatetimeIndex  # the same as `written` if there is no zone
    zoned: bool

    def take(self, kept: np.ndarray) -> "Times":
        return Times(self.written[kept], self.utc[kept], self.zoned)


class Reading(NamedTuple):
    """Timestamps, and the dates and times that they are taken for."""

    times: Times
    dates: pd.DatetimeIndex
    in_doubt: bool = False  # whether another zone would give other days

    def warnings(self, name: object) -> list[str]:
        if not self.in_doubt:
            return []
        other = _as_midnights(self.times) != self.times.written.normalize()
        written, read = self.times.written[other][0], self.dates[other][0]
        how = "as written" if read == written else "as such"
        return [
            f"Column {name!r} has times that could be midnight in another time zone, and they were "
            f"read {how}: {written} is {read.date()}. If that is wrong, give plain dates."
        ]


def read_period_times(times: Times) -> Reading:
    if _as_midnights(times).nunique() == times.utc.nunique() and (days := _as_days(times)):
        return days
    if times.zoned and not times.written.normalize().is_unique and not _is_midnight(times.written):
        # Summer time would repeat one hour and skip another.
        steady = times.utc + (times.written - times.utc)[times.utc.argmin()]
        if _count_of_gaps(steady) <= _count_of_gaps(times.written) or _repeats_an_hour(times):
            return Reading(times, steady)
    return Reading(times, times.written)


def read_other_times(times: Times, periods: Reading | None, within_days: bool) -> Reading:
    """Adoption dates and the like. The moment at which a period starts is always in that period."""
    real = (times.utc != _ZERO) & (times.utc.year < _LAST_REAL_YEAR)
    own, dates = times.take(real), times.written.where(times.utc != _ZERO, _ZERO)
    if not real.any():
        return Reading(times, dates)
    if periods and (within_days or _start_periods(own, periods.times)):
        found = Reading(own, _on_clock_of(periods, own))
    elif days := _as_days(own):
        found = days
    elif periods and own.zoned and periods.times.zoned:
        found = Reading(own, _on_clock_of(periods, own))
    else:
        found = Reading(own, own.written)
    merged = dates.to_numpy(copy=True)
    merged[real] = found.dates
    return Reading(times, pd.DatetimeIndex(merged), found.in_doubt)


def falls_on(times: Times, day: pd.Timestamp) -> np.ndarray:
    """Whether each time is on that day, or could be its midnight in a zone further east."""
    is_midnight_there = _is_round(times.utc) & (_as_midnights(times) == day)
    is_own_midnight = times.written == times.written.normalize()
    return (times.written.normalize() == day) | (is_midnight_there & ~is_own_midnight)


def _as_days(times: Times) -> Reading | None:
    """The days that the times stand for, if they are midnights in their own zone or in another."""
    if _is_midnight(times.written):
        return Reading(times, times.written)
    if not _could_be_midnights(times.utc):
        return None
    days = _as_midnights(times)
    if (days == times.written.normalize()).all():
        return Reading(times, days if times.zoned else times.written)
    return Reading(times, days if _favours_midnights(times, days) else times.written, True)


def _could_be_midnights(utc: pd.DatetimeIndex) -> bool:
    east = _time_of_day(utc + _FURTHEST_EAST)
    return bool(_is_round(utc).all()) and east.max() - east.min() <= _MOST_DRIFT


def _is_round(utc: pd.DatetimeIndex) -> np.ndarray:
    return (utc == utc.floor("15min")) | ((utc.year < _ROUND_ZONES_SINCE) & (utc.minute != 59))


def _favours_midnights(times: Times, days: pd.DatetimeIndex) -> bool:
    """Whether `days` are likelier to be meant than the days as written."""
    hours, utc_hours = _time_of_day(times.written).unique(), _time_of_day(times.utc).unique()
    at_noon, keeps_its_hour = (hours == 12 * _HOUR).all(), len(hours) == 1 < len(utc_hours)
    if at_noon or keeps_its_hour or times.written.is_month_start.all():
        return False
    stored_in_utc = times.zoned and ((times.written == times.utc).all() or _is_midnight(times.utc))
    shows_summer_time = len(hours) == 2 and abs(hours[0] - hours[1]) in (_HOUR, 23 * _HOUR)
    return stored_in_utc or shows_summer_time or days.is_month_start.all()


def _start_periods(times: Times, periods: Times) -> bool:
    """Whether those of the times that lie within the panel are all its periods' own."""
    ours, theirs = _comparable(times, periods)
    inside = ours[(theirs.min() <= ours) & (ours <= theirs.max())]
    return len(inside) > 0 and inside.isin(theirs).all()


def _on_clock_of(periods: Reading, times: Times) -> pd.DatetimeIndex:
    """Each time, moved by as much as the nearest period was."""
    ours, theirs = _comparable(times, periods.times)
    moves = pd.Series(periods.dates - theirs, theirs).groupby(level=0).first()
    return ours + moves.reindex(ours, method="nearest").to_numpy()


def _comparable(one: Times, other: Times) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    return (one.utc, other.utc) if one.zoned and other.zoned else (one.written, other.written)


def _as_midnights(times: Times) -> pd.DatetimeIndex:
    return (times.utc + _FURTHEST_EAST).normalize()


def _time_of_day(times: pd.DatetimeIndex) -> pd.TimedeltaIndex:
    return times - times.normalize()


def _is_midnight(times: pd.DatetimeIndex) -> bool:
    return bool((times == times.normalize()).all())


def _count_of_gaps(times: pd.DatetimeIndex) -> int:
    return len(np.unique(np.diff(np.unique(times))))


def _repeats_an_hour(times: Times) -> bool:
    return times.written.nunique() < times.utc.nunique()
