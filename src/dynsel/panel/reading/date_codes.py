"""Find the dates that `na_values` names, however they are written or stored."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from dynsel.panel.clocks import Times, falls_on
from dynsel.panel.dates import readings, times_of


def named_dates(words: Iterable[str]) -> list[Times]:
    """Each word that is a date, under each format that it fits."""
    fitting = (
        (word, dates) for word in words for dates in readings([word]).values() if not dates.hasnans
    )
    return [times_of([word], dates) for word, dates in fitting]


def is_named_date(values: pd.Series, codes: list[Times]) -> np.ndarray:
    """Give it distinct values. A day stands for all its times, and a time for itself alone."""
    found = np.zeros(len(values), bool)
    if not codes or pd.api.types.is_numeric_dtype(values):
        return found
    # The other values show whether the day or the month comes first.
    written = max(readings(values).values(), key=lambda dates: dates.notna().sum())
    times = times_of(values, written)
    for code in codes:
        clock, moment = code.written[0], code.utc[0]
        if clock == clock.normalize():
            found |= falls_on(times, clock)
        found |= (times.written.floor("s") == clock.floor("s")) | (times.utc == moment)
    return found
