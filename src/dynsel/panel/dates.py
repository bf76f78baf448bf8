"""Dates as people write them, and the calendar unit that a set of them counts in."""

import re
from collections.abc import Iterable
from datetime import date

import numpy as np
import pandas as pd

from dynsel.panel.clocks import Times

# Applied to the text's numbers and words, with a space between each and the next.
_FORMATS = (
    *("%d %m %Y", "%m %d %Y", "%Y %m %d", "%m %Y", "%Y %m"),
    *("%d %b %Y", "%b %d %Y", "%b %Y", "%Y %b", "%Y m %m"),
)
_QUARTER = re.compile(r"(\d{4})\W?q([1-4])|q([1-4])\W?(\d{4})", re.IGNORECASE)
_ZONE = re.compile(  # of a zone's name, such as CET, only the clock time is known
    r"(?:(?<=:\d\d)(?:\.\d+)?|(?<=-\d\d-\d\d)(?= )) ?"
    r"(?:(?P<utc>Z|UTC|GMT)|(?P<sign>[+-])(?P<offset>\d\d(?::?\d\d){0,2})|[A-Z]{3,4})$"
)
_YEAR = np.timedelta64(366, "D")
_MIDNIGHT = re.compile(r" 0?0:00(:00)?$")


def readings(values: Iterable[object]) -> dict[str, pd.DatetimeIndex]:
    """The values under each format. One that a format does not fit is missing there."""
    text = [_as_text(value) for value in values]
    spaced = [" ".join(re.findall(r"\d+|(?<![a-z])[a-z]{1,3}", t.lower())) for t in text]
    by_format = {"ISO8601": text} | dict.fromkeys(_FORMATS, spaced)
    return {
        name: pd.to_datetime(pd.Index(written, dtype=str), format=name, errors="coerce")
        for name, written in by_format.items()
    }


def times_of(values: Iterable[object], written: pd.DatetimeIndex) -> Times:
    """The values with their zones, given one of their `readings`, which leave those out."""
    offsets = [_offset(_spelled(value)) for value in values]
    utc = written - np.array([offset or 0 for offset in offsets], "timedelta64[s]")
    return Times(written, utc, any(offset is not None for offset in offsets))


def is_quarter(value: object) -> bool:
    return isinstance(value, str) and bool(_QUARTER.fullmatch(value.strip()))


def frequency_of(dates: pd.DatetimeIndex) -> str:
    """Years or quarters if the dates mark their starts or ends; else months, days or seconds."""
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
    """How many units a regular period lasts from its date, or else 1.

    Dates over a year apart are taken for snapshots, and months' last days for the periods' ends.
    """
    gaps = np.diff(np.unique(ordinals(dates, frequency)))
    if not gaps.size or (frequency[0] in "MQ" and dates.is_month_end.all()):
        return 1
    step = int(np.gcd.reduce(gaps))
    regular = np.mean(gaps == step) > 1 / 2
    return step if regular and np.diff(dates.unique().sort_values()).min() <= _YEAR else 1


def ordinals(dates: pd.DatetimeIndex, frequency: str) -> np.ndarray:
    """The number of the calendar unit that holds each date."""
    return dates.to_period(frequency).asi8


def _offset(text: str) -> int | None:
    """The seconds ahead of UTC, if the text gives them."""
    if not (zone := _ZONE.search(text)) or not (zone["utc"] or zone["sign"]):
        return None
    parts = map(int, re.findall(r"\d\d", zone["offset"] or ""))
    seconds = sum(part * size for part, size in zip(parts, (3600, 60, 1), strict=False))
    return -seconds if zone["sign"] == "-" else seconds


def _spelled(value: object) -> str:
    if isinstance(value, pd.Period):
        value = value.start_time
    return value.isoformat() if isinstance(value, date) else str(value).strip()


def _as_text(value: object) -> str:
    text = _spelled(value)
    if quarter := _QUARTER.fullmatch(text):
        year, number = quarter[1] or quarter[4], int(quarter[2] or quarter[3])
        return f"{year}-{3 * number - 2:02}-01"
    if text.lower() in ("now", "today"):  # pandas would take these for dates
        return ""
    return _MIDNIGHT.sub("", _ZONE.sub("", text))
