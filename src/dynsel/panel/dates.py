"""Read dates as people write them, and find the day that a timestamp stands for.

Databases, Arrow and R store a local midnight as a moment in UTC, so that 1 January in Berlin turns
into 23:00 on 31 December. The second half of this module undoes that. It never looks at the time
zone of the machine.
"""

import re
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

# These are tried on a text's numbers and words, joined by single spaces.
_FORMATS = (
    *("%d %m %Y", "%m %d %Y", "%Y %m %d", "%m %Y", "%Y %m"),
    *("%d %b %Y", "%b %d %Y", "%b %Y", "%Y %b", "%Y m %m"),
)
_QUARTER = re.compile(r"(\d{4})\W?q([1-4])|q([1-4])\W?(\d{4})", re.IGNORECASE)
_ZONE = re.compile(  # a zone's name, such as CET, is matched but gives no offset
    r"(?:(?<=:\d\d)(?:\.\d+)?|(?<=-\d\d-\d\d)(?= )) ?"
    r"(?:(?P<utc>Z|UTC|GMT)|(?P<sign>[+-])(?P<offset>\d\d(?::?\d\d){0,2})|[A-Z]{3,4})$"
)
_YEAR = np.timedelta64(366, "D")
_MIDNIGHT = re.compile(r" 0?0:00(:00)?$")

_HOUR = pd.Timedelta(hours=1)
_FURTHEST_EAST = 13 * _HOUR  # New Zealand in summer. Hawaii, 23 hours behind it, still fits.
_MOST_DRIFT = 3 * _HOUR  # how far summer time and changes of zone move a place's midnight
_ROUND_ZONES_SINCE = 1972  # before, a zone could be any number of seconds from UTC
# These are codes for "never" rather than real dates: day zero, and any date from this year on.
_EPOCH = pd.Timestamp("1970-01-01")
_LAST_REAL_YEAR = 2200


class Times(NamedTuple):
    """A column's distinct timestamps, as written and in UTC."""

    written: pd.DatetimeIndex  # on the column's own clock
    utc: pd.DatetimeIndex  # the same as `written` if there is no zone
    zoned: bool

    def take(self, kept: np.ndarray) -> "Times":
        return Times(self.written[kept], self.utc[kept], self.zoned)


class Reading(NamedTuple):
    """Timestamps, and the dates that they are taken to mean."""

    times: Times
    dates: pd.DatetimeIndex
    in_doubt: bool = False  # whether another zone would give other days

    def warnings(self, name: object) -> list[str]:
        """Warn if the days of the column `name` depend on a guess at its time zone."""
        if not self.in_doubt:
            return []
        differs = _as_midnights(self.times) != self.times.written.normalize()
        written = self.times.written[differs][0]
        read = self.dates[differs][0]
        how = "as written" if read == written else "as such"
        return [
            f"Column {name!r} has times that could be midnight in another time zone, and they were "
            f"read {how}: {written} is {read.date()}. If that is wrong, give plain dates."
        ]


def dates_by_format(values: Iterable[object]) -> dict[str, pd.DatetimeIndex]:
    """Parse the values under each known format, with NaT where a format does not fit."""
    texts = [_parseable_text(value) for value in values]
    spaced = [" ".join(re.findall(r"\d+|(?<![a-z])[a-z]{1,3}", text.lower())) for text in texts]
    by_format = {"ISO8601": texts} | dict.fromkeys(_FORMATS, spaced)
    return {
        name: pd.to_datetime(pd.Index(written, dtype=str), format=name, errors="coerce")
        for name, written in by_format.items()
    }


def with_zones(values: Iterable[object], written: pd.DatetimeIndex) -> Times:
    """Add the values' time zones to `written`, their dates from `dates_by_format`."""
    offsets = [_utc_offset(_as_string(value)) for value in values]
    utc = written - np.array([offset or 0 for offset in offsets], "timedelta64[s]")
    return Times(written, utc, any(offset is not None for offset in offsets))


def is_quarter(value: object) -> bool:
    return isinstance(value, str) and bool(_QUARTER.fullmatch(value.strip()))


def frequency_of(dates: pd.DatetimeIndex) -> str:
    """Find the calendar unit that the dates count in, as pandas names it.

    It is years or quarters if the dates are their starts or ends, and else months, days or seconds.
    """
    dates = dates.unique().sort_values()
    if not dates.normalize().is_unique:
        return "s"
    if dates.is_year_start.all() or dates.is_year_end.all():
        return "Y"
    if dates.is_quarter_start.all() or dates.is_quarter_end.all():
        return "Q"
    days = np.unique(np.diff(ordinals(dates, "D")))
    in_weeks = len(days) == 1 and days[0] % 7 == 0
    return "M" if dates.to_period("M").is_unique and not in_weeks else "D"


def step_of(dates: pd.DatetimeIndex, frequency: str) -> int:
    """Count the calendar units that each period lasts: 7 for weeks that are dated by a day.

    The count is 1 if the periods are irregular, if they are over a year apart (they are then
    snapshots), or if they fall on months' last days (which date a period's end, not its start).
    """
    gaps = np.diff(np.unique(ordinals(dates, frequency)))
    if not gaps.size or (frequency[0] in "MQ" and dates.is_month_end.all()):
        return 1
    step = int(np.gcd.reduce(gaps))
    regular = np.mean(gaps == step) > 1 / 2
    return step if regular and np.diff(dates.unique().sort_values()).min() <= _YEAR else 1


def ordinals(dates: pd.DatetimeIndex, frequency: str) -> np.ndarray:
    """Return the number of the calendar unit that holds each date."""
    return dates.to_period(frequency).asi8


def _utc_offset(text: str) -> int | None:
    """Return how many seconds the text's zone is ahead of UTC, or None if it does not say."""
    if not (zone := _ZONE.search(text)) or not (zone["utc"] or zone["sign"]):
        return None
    parts = map(int, re.findall(r"\d\d", zone["offset"] or ""))
    seconds = sum(part * size for part, size in zip(parts, (3600, 60, 1), strict=False))
    return -seconds if zone["sign"] == "-" else seconds


def _as_string(value: object) -> str:
    if isinstance(value, pd.Period):
        value = value.start_time
    return value.isoformat() if isinstance(value, date) else str(value).strip()


def _parseable_text(value: object) -> str:
    """Write a value for pandas to parse: a quarter as its first day, and with no zone."""
    text = _as_string(value)
    if quarter := _QUARTER.fullmatch(text):
        year = quarter[1] or quarter[4]
        number = int(quarter[2] or quarter[3])
        return f"{year}-{3 * number - 2:02}-01"
    if text.lower() in ("now", "today"):  # pandas would take these for dates
        return ""
    return _MIDNIGHT.sub("", _ZONE.sub("", text))


# Time zones


def read_period_times(times: Times) -> Reading:
    """Decide which dates the timestamps in the column of periods stand for."""
    if _as_midnights(times).nunique() == times.utc.nunique() and (days := _as_days(times)):
        return days
    if times.zoned and not times.written.normalize().is_unique and not _is_midnight(times.written):
        # Summer time would repeat one hour and skip another.
        steady = times.utc + (times.written - times.utc)[times.utc.argmin()]
        if _count_of_gaps(steady) <= _count_of_gaps(times.written) or _repeats_an_hour(times):
            return Reading(times, steady)
    return Reading(times, times.written)


def read_other_times(times: Times, periods: Reading | None, within_days: bool) -> Reading:
    """Decide which dates the timestamps of another column, such as adoptions, stand for.

    `periods` is how the column of periods was read, and `within_days` says that periods are shorter
    than a day. The moment at which a period starts always falls in that period.
    """
    real = (times.utc != _EPOCH) & (times.utc.year < _LAST_REAL_YEAR)
    own = times.take(real)
    dates = times.written.where(times.utc != _EPOCH, _EPOCH)
    if not real.any():
        return Reading(times, dates)
    if periods and (within_days or _are_period_starts(own, periods.times)):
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
    """Mark the times that are on that day, or could be its midnight in a zone further east."""
    is_midnight_there = _is_round(times.utc) & (_as_midnights(times) == day)
    is_own_midnight = times.written == times.written.normalize()
    return (times.written.normalize() == day) | (is_midnight_there & ~is_own_midnight)


def _as_days(times: Times) -> Reading | None:
    """Read the times as midnights, in their own zone or another. Return None if they are not."""
    if _is_midnight(times.written):
        return Reading(times, times.written)
    if not _could_be_midnights(times.utc):
        return None
    days = _as_midnights(times)
    if (days == times.written.normalize()).all():
        return Reading(times, days if times.zoned else times.written)
    return Reading(times, days if _favours_midnights(times, days) else times.written, True)


def _could_be_midnights(utc: pd.DatetimeIndex) -> bool:
    """Tell whether the moments could all be midnight in one place."""
    east = _time_of_day(utc + _FURTHEST_EAST)
    return bool(_is_round(utc).all()) and east.max() - east.min() <= _MOST_DRIFT


def _is_round(utc: pd.DatetimeIndex) -> np.ndarray:
    """Mark the moments that are a zone's offset away from some midnight."""
    return (utc == utc.floor("15min")) | ((utc.year < _ROUND_ZONES_SINCE) & (utc.minute != 59))


def _favours_midnights(times: Times, days: pd.DatetimeIndex) -> bool:
    """Tell whether `days` are likelier to be meant than the days as written."""
    hours = _time_of_day(times.written).unique()
    utc_hours = _time_of_day(times.utc).unique()
    at_noon = (hours == 12 * _HOUR).all()
    keeps_its_hour = len(hours) == 1 < len(utc_hours)
    if at_noon or keeps_its_hour or times.written.is_month_start.all():
        return False
    stored_in_utc = times.zoned and ((times.written == times.utc).all() or _is_midnight(times.utc))
    shows_summer_time = len(hours) == 2 and abs(hours[0] - hours[1]) in (_HOUR, 23 * _HOUR)
    return stored_in_utc or shows_summer_time or days.is_month_start.all()


def _are_period_starts(times: Times, periods: Times) -> bool:
    """Tell whether every time within the panel's span is one of the periods' own."""
    ours, theirs = _on_one_clock(times, periods)
    inside = ours[(theirs.min() <= ours) & (ours <= theirs.max())]
    return len(inside) > 0 and inside.isin(theirs).all()


def _on_clock_of(periods: Reading, times: Times) -> pd.DatetimeIndex:
    """Shift each time by as much as the nearest period was shifted when it was read."""
    ours, theirs = _on_one_clock(times, periods.times)
    moves = pd.Series(periods.dates - theirs, theirs).groupby(level=0).first()
    return ours + moves.reindex(ours, method="nearest").to_numpy()


def _on_one_clock(one: Times, other: Times) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    """Return both sets of times in UTC if both have zones, and else as written."""
    return (one.utc, other.utc) if one.zoned and other.zoned else (one.written, other.written)


def _as_midnights(times: Times) -> pd.DatetimeIndex:
    """Return the day that each time would begin, were it a local midnight."""
    return (times.utc + _FURTHEST_EAST).normalize()


def _time_of_day(times: pd.DatetimeIndex) -> pd.TimedeltaIndex:
    return times - times.normalize()


def _is_midnight(times: pd.DatetimeIndex) -> bool:
    return bool((times == times.normalize()).all())


def _count_of_gaps(times: pd.DatetimeIndex) -> int:
    """Count the different lengths among the gaps between the times."""
    return len(np.unique(np.diff(np.unique(times))))


def _repeats_an_hour(times: Times) -> bool:
    return times.written.nunique() < times.utc.nunique()
