"""Translate between a user's periods or dates and the whole numbers that stand for them inside."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing
from dynsel.panel.columns import as_numbers, is_number, refuse_rows
from dynsel.panel.dates import (
    Reading,
    dates_by_format,
    frequency_of,
    is_quarter,
    ordinals,
    read_other_times,
    read_period_times,
    step_of,
    with_zones,
)
from dynsel.panel.period_codes import Scale, day_scales, number_scales

Span = Sequence[Any]  # (first, last), both included: whole numbers, or dates in a dated panel

_PERIOD_COLUMNS = ("cohort", "time")
_WHOLE_UNIT = re.compile(r"\d{4}(Q[1-4]|-(0[1-9]|1[0-2]))?")  # a year, a quarter or a month
_HOW_TO_WRITE = "Write them all alike, as 2010-04-01, 2010-04 or 2010Q2."


@dataclass(frozen=True, eq=False)
class Calendar:
    """The translation between a user's dates and the numbers of the periods.

    By default the user's periods are whole numbers already, and nothing is translated.
    """

    frequency: str | None = None  # a period's number is its ordinal in pandas, at this frequency
    labels: pd.Series | None = None  # each period as the user wrote it, by its number
    date_format: str | None = None  # if the periods settle it
    step: int = 1  # a period's length in those units, such as 7 for weeks that are dated by a day

    @cached_property
    def clock(self) -> Reading | None:
        """Return how the periods' times of day and zones were read, if they can have any."""
        if self.labels is None or (written := dates_by_format(self.labels)["ISO8601"]).hasnans:
            return None
        return read_period_times(with_zones(self.labels, written))

    def name(self, period: float) -> str:
        """Write a period for a message or a label, such as 2010 or 2010Q2."""
        if self.frequency is None:
            return f"{period:.15g}"
        return str(pd.Period(ordinal=int(period), freq=self.frequency))

    def span_name(self, first: float, last: float) -> str:
        return span_label(self.name(first), self.name(last))

    def labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """Put the user's own periods in a table's `cohort` and `time` columns."""
        if self.labels is None:
            return table
        present = table.columns.intersection(_PERIOD_COLUMNS)
        return table.assign(**{name: self.labels.loc[table[name]].array for name in present})

    def numbered(self, table: pd.DataFrame) -> pd.DataFrame:
        """Undo `labelled`, and put the periods' numbers back."""
        if self.labels is None:
            return table
        numbers = dict(zip(self.labels, self.labels.index, strict=True))
        present = table.columns.intersection(_PERIOD_COLUMNS)
        return table.assign(**{name: [numbers[x] for x in table[name]] for name in present})

    def numbers(self, values: pd.Series) -> np.ndarray:
        """Find the period that holds each date, in a column other than the periods' own."""
        rows, read = self.dates(values)
        return self.holding(read.dates)[rows]

    def holding(self, dates: pd.DatetimeIndex) -> np.ndarray:
        """Return the number of the period that holds each of these parsed dates."""
        assert self.frequency is not None
        numbers = ordinals(dates, self.frequency)
        first = 0 if self.labels is None else self.labels.index[0]
        return numbers - (numbers - first) % self.step

    def marks_a_period(self, dates: pd.DatetimeIndex) -> np.ndarray:
        """Mark the dates that are the start of their period, or its label."""
        assert self.labels is not None
        starts = pd.PeriodIndex.from_ordinals(self.holding(dates), freq=self.frequency).start_time
        labels = []
        for parsed in dates_by_format(self.labels).values():
            if not parsed.hasnans:
                labels.extend(parsed)
        if self.clock:
            labels.extend(self.clock.dates)
        return (dates == starts) | dates.isin(labels)

    def dates(self, values: pd.Series) -> tuple[np.ndarray, Reading]:
        """Parse a column of dates. Return each row's position among them, and the dates."""
        assert self.frequency is not None
        if (plain := is_number(values)).any():
            years = pd.to_numeric(values[plain]).map("{:.15g}".format)
            refuse_rows(
                values,
                plain & (self.frequency != "Y"),
                f"The periods are dates, but column {values.name!r} has plain numbers",
                "Write both in the same way.",
            )
            values = values.astype(object).mask(plain, years)
        rows, distinct = pd.factorize(values)
        fitting = _fitting_formats(values, rows, distinct)
        chosen = [fitting[self.date_format]] if self.date_format in fitting else fitting.values()
        first, *others = chosen
        for other in others:
            _refuse_ambiguous(values, (self.holding(first) != self.holding(other))[rows])
        return rows, read_other_times(
            with_zones(distinct, first), self.clock, self.frequency == "s"
        )

    def span(self, span: Span, what: str) -> tuple[int, int]:
        """Convert a user's (first, last) to period numbers. `what` names it in an error."""
        if self.frequency is None:
            return as_span(span, what)
        with suppress(TypeError, ValueError):
            first, last = span
            return as_span((self._edge(first, "start"), self._edge(last, "end")), what)
        raise PanelError(
            f"{what} is given as {span!r}. The periods are dates, so write it as (first, last), "
            "each like '2010', '2010Q2', '2010-04' or '2010-04-01'."
        )

    def _edge(self, value: object, side: Literal["start", "end"]) -> int:
        """Convert one end of a span to a period number.

        A year that ends a span of quarters stands for its last quarter, and so on.
        """
        text = str(value).upper()
        if self.frequency is None or not _WHOLE_UNIT.fullmatch(text):
            return int(self.numbers(pd.Series([value], dtype=object))[0])
        unit = pd.Period(text)
        if unit.freqstr[0] == self.frequency[0]:  # which may be a fiscal year or quarter
            return pd.Period(text, self.frequency).ordinal
        return unit.asfreq(self.frequency, side).ordinal


def read_periods(time: pd.Series) -> tuple[Calendar, np.ndarray]:
    """Read the column of periods. Return the calendar, and each row's period number."""
    refuse_rows(time, time.isna().to_numpy(), f"Column {time.name!r} is empty")
    if time.dtype.kind == "i":
        return Calendar(), time.to_numpy(np.int64)
    if is_number(time).mean() > 0.5 or time.dtype.kind == "m":
        numbers = as_numbers(time)
        refuse_rows(
            time,
            ~np.isfinite(numbers) | (numbers != np.round(numbers)),
            f"Column {time.name!r} is not a whole number",
            "Number the periods, or write them as dates such as 2010Q2 or 2010-04.",
        )
        return Calendar(), numbers.astype(np.int64)
    rows, distinct = pd.factorize(time)
    distinct = pd.Index(list(distinct))  # with the type of the values themselves
    if distinct.inferred_type == "date":
        distinct = pd.to_datetime(distinct)
    date_format, written = _choose_format(time, rows, distinct)
    dates = read_period_times(with_zones(distinct, written)).dates
    frequency = "Q" if all(map(is_quarter, distinct)) else frequency_of(dates)
    if isinstance(distinct.dtype, pd.PeriodDtype):
        frequency = distinct[0].freqstr
    numbers = ordinals(dates, frequency)
    labels = pd.Series(distinct).groupby(numbers).first()
    return Calendar(frequency, labels, date_format, step_of(dates, frequency)), numbers[rows]


def period_after(periods: np.ndarray, calendar: Calendar, steps: int, later: np.ndarray) -> int:
    """Return the period that would come `steps` after the last.

    `later` has the adoption dates after the panel, which can show how the periods are counted.
    """
    if not steps or len(periods) < 2:
        return periods[-1]
    return max(_scales(periods, calendar, later), key=Scale.evenness).after(steps)


def _scales(periods: np.ndarray, calendar: Calendar, later: np.ndarray) -> Iterable[Scale]:
    if calendar.frequency is None:
        return number_scales(periods, later)
    return day_scales(periods) if calendar.frequency == "D" else [Scale(periods, int)]


def spacing_warnings(periods: np.ndarray, calendar: Calendar) -> list[str]:
    """Warn if the periods are unevenly spaced, however they are counted."""
    if _is_even(periods):
        return []
    if any(_is_even(scale.counts) for scale in _scales(periods, calendar, np.empty(0))):
        return []
    gaps = np.diff(periods)
    usual_gap = pd.Series(gaps).mode()[0]
    before_odd_gaps = listing(map(calendar.name, periods[:-1][gaps != usual_gap]))
    return [
        f"The periods are unevenly spaced: the gap differs after {before_odd_gaps}. "
        "Event time counts periods."
    ]


def as_span(span: Span, what: str) -> tuple[int, int]:
    """Check that a span is two whole numbers in order. `what` names it in the error."""
    try:
        first, last = span
        if first == int(first) <= int(last) == last:
            return int(first), int(last)
    except (TypeError, ValueError, OverflowError):
        pass
    raise PanelError(
        f"{what} is given as {span!r}. Write it as (first, last), in whole periods, with the "
        "earlier one first."
    )


def span_label(first: object, last: object) -> str:
    """Write a span as 1965–1967, or as 1965 if it has one period."""
    return str(first) if first == last else f"{first}–{last}"


def _fitting_formats(
    values: pd.Series, rows: np.ndarray, distinct: pd.Index
) -> dict[str, pd.DatetimeIndex]:
    """Parse the distinct values under each format that fits them all. Raise if none does."""
    every = dates_by_format(distinct)
    misfits = min((dates.isna()[rows] for dates in every.values()), key=np.count_nonzero)
    if misfits.any():
        example = values.iloc[misfits.argmax()]
        cause = f"Column {values.name!r} cannot be read as numbers or dates ({example!r})"
        refuse_rows(values, misfits, cause, _HOW_TO_WRITE)
    return {name: dates for name, dates in every.items() if not dates.hasnans}


def _choose_format(
    time: pd.Series, rows: np.ndarray, distinct: pd.Index
) -> tuple[str | None, pd.DatetimeIndex]:
    """Return the periods' date format, or None if several agree, and the dates that it gives.

    If both day first and month first fit, the one that spaces the periods evenly is taken.
    """
    fitting = _fitting_formats(time, rows, distinct)
    evenly_spaced = {
        name: dates
        for name, dates in fitting.items()
        if _is_even(np.unique(ordinals(dates, frequency_of(dates))))
    }
    (name, first), *others = (evenly_spaced or fitting).items()
    for _, other in others:
        _refuse_ambiguous(time, (first != other)[rows])
    return None if others else name, first


def _refuse_ambiguous(values: pd.Series, differs: np.ndarray) -> None:
    example = values.iloc[differs.argmax()]
    cause = f"Column {values.name!r} could have the day or the month first ({example!r})"
    refuse_rows(values, differs, cause, _HOW_TO_WRITE)


def _is_even(periods: np.ndarray) -> bool:
    return len(np.unique(np.diff(periods))) <= 1
