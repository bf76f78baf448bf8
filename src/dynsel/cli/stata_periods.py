"""Periods that the user wrote as text become real dates, which a .dta file can mark as such."""

import pandas as pd

from dynsel.panel.dates import is_quarter, readings
from dynsel.panel.periods import Calendar

_YEAR_AND_MONTH = r"\d{4}-\d\d?"


def with_real_dates(table: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    if calendar.labels is None or calendar.frequency is None:
        return table
    real = _real_dates(calendar, calendar.labels)
    by_label = dict(zip(calendar.labels, real, strict=True))
    dates = {name: table[name].map(by_label) for name in ("cohort", "time") if name in table}
    dates = {name: values for name, values in dates.items() if not values.hasnans}
    if "first_treated" in table:  # of dropped units, whose dates may lie outside the panel
        periods = pd.PeriodIndex(table["first_treated"], freq=calendar.frequency)
        starts = periods.start_time
        starts = starts.to_period(real.freq) if isinstance(real, pd.PeriodIndex) else starts
        dates["first_treated"] = pd.Series(starts, table.index)
    return table.assign(**dates)


def _real_dates(calendar: Calendar, labels: pd.Series) -> pd.Index:
    """Months and quarters stay so, unless their labels name a day."""
    if not pd.api.types.is_string_dtype(labels):
        return pd.Index(labels)
    fitting = {name: dates for name, dates in readings(labels).items() if not dates.hasnans}
    form = calendar.date_format or next(iter(fitting))
    is_short = labels.str.strip().str.fullmatch(_YEAR_AND_MONTH) | labels.map(is_quarter)
    if is_short.all() or (form != "ISO8601" and "%d" not in form):
        return fitting[form].to_period("Q" if is_quarter(labels.iloc[0]) else "M")
    return calendar.clock.dates if calendar.clock else fitting[form]
