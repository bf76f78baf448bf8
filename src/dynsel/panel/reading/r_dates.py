"""The dates and times of R, and of the packages that have their own."""

from collections.abc import Callable
from contextlib import suppress
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from dynsel.errors import PanelError
from dynsel.panel.reading.r_stream import Node
from dynsel.panel.reading.r_vectors import Vectors

_DAY, _MICROSECONDS = 86_400, 10**6  # in seconds, and in a second
_FIRST, _LAST = np.array(["0001-01-01", "9999-12-31T23:59:59"], "datetime64[s]").astype(float)


def _moments(seconds: np.ndarray, further: np.ndarray | float = 0) -> pd.Series:
    """From 1970. As in R, no time is rounded up to the next second, which may be in a new year."""
    whole = np.floor(seconds) + np.floor(further)
    known = np.isfinite(whole)
    if ((whole[known] < _FIRST) | (whole[known] > _LAST)).any():
        raise PanelError("It has a date outside the years 1 to 9999. Correct it, or make it NA.")
    times = np.where(known, whole, 0).astype(np.int64).astype("datetime64[s]")
    parts = np.where(known, seconds % 1 + further % 1, 0) * _MICROSECONDS
    if parts.any():
        times = times + np.minimum(parts.round(), _MICROSECONDS - 1).astype("timedelta64[us]")
    return pd.Series(times).where(known)


def _days(vectors: Vectors, vector: Node) -> pd.Series:
    return _moments(np.floor(vectors.floats(vector)) * _DAY)


def _zoned_times(vectors: Vectors, vector: Node) -> pd.Series:
    """In UTC unless a known zone is named. The file does not say what its writer's own was."""
    times = _moments(vectors.floats(vector)).dt.tz_localize("UTC")
    zone = next(iter(vectors.attribute(vector, "tzone")), "")
    with suppress(LookupError, ValueError, TypeError, OSError):
        return times if zone == "localtime" else times.dt.tz_convert(ZoneInfo(zone))
    return times


def _clock_times(vectors: Vectors, vector: Node) -> pd.Series:
    """A POSIXlt is a list of the clock's and the calendar's fields, which may overflow."""
    fields = [vectors.floats(item) for item in vectors.items(vector)[:6]]
    second, minute, hour, day, month, year = (np.resize(f, max(map(len, fields))) for f in fields)
    days = _first_days(1900 + year + month / 12) + day - 1
    return _moments(days * _DAY + hour * 3600 + minute * 60, second)


def _fractional_years(vectors: Vectors, vector: Node) -> pd.Series:
    """The months and quarters of the package zoo."""
    return _moments(_first_days(vectors.floats(vector)) * _DAY)


def _fractional_days(vectors: Vectors, vector: Node) -> pd.Series:
    """The package chron counts from a day of the user's choice. Its last digits are noise."""
    origin = {"month": 1, "day": 1, "year": 1970}
    given = vectors.named(vector, "origin") or zip(
        origin, vectors.attribute(vector, "origin"), strict=False
    )
    origin |= dict(given)
    start = _first_days(np.array([origin["year"] + (origin["month"] - 1) / 12])) + origin["day"] - 1
    return _moments(np.round((start + vectors.floats(vector)) * _DAY, 3))


def _nanoseconds(vectors: Vectors, vector: Node) -> pd.Series:
    """Of the package nanotime, whose NA is also NumPy's."""
    return pd.Series(vectors.bits(vector).view("datetime64[ns]")).dt.tz_localize("UTC")


def _first_days(years: np.ndarray) -> np.ndarray:
    known = np.isfinite(years)
    months = np.round((np.where(known, years, 1970).clip(-1, 10_001) - 1970) * 12).astype(int)
    return np.where(
        known, months.astype("datetime64[M]").astype("datetime64[D]").astype(int), np.nan
    )


DATE_CLASSES: dict[str, Callable[[Vectors, Node], pd.Series]] = {
    "Date": _days,
    "POSIXct": _zoned_times,
    "POSIXlt": _clock_times,
    "dates": _fractional_days,
    "nanotime": _nanoseconds,
    **dict.fromkeys(["yearmon", "yearqtr"], _fractional_years),
    **dict.fromkeys(["yearweek", "yearmonth", "yearquarter"], _days),  # tsibble's
}
