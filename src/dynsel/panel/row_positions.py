"""Place each row of a long table in the grid of units and periods, and read columns through it."""

import re
from dataclasses import dataclass
from typing import NoReturn, Self

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing
from dynsel.panel.columns import (
    as_numbers,
    column,
    label_codes,
    refuse_rows,
    row_names,
    sorted_codes,
)
from dynsel.panel.periods import Calendar, read_periods
from dynsel.runtime.memory import require_memory

_SCIENTIFIC = r"\d([.,]\d+)?[eE]\+\d\d"
_CHUNK = 2**16  # rows


@dataclass(frozen=True)
class RowPositions:
    """Where each row of a long table lies among the sorted units and periods."""

    units: pd.Index
    periods: np.ndarray
    calendar: Calendar
    rows: pd.Index  # the table's index, by which errors name the rows
    # These two positions are small integer types. Widen them before any arithmetic.
    unit_of_row: np.ndarray
    period_of_row: np.ndarray
    used: np.ndarray  # a mask of the units in the sample: faults in the others are ignored

    @classmethod
    def of(cls, unit: pd.Series, time: pd.Series) -> Self:
        """Place the rows on the calendar that their own periods make."""
        return cls.on_calendar(unit, time.name, *read_periods(time))

    @classmethod
    def on_calendar(
        cls,
        unit: pd.Series,
        time_name: object,
        calendar: Calendar,
        times: np.ndarray,
        empty: np.ndarray | None = None,
    ) -> Self:
        """Place rows whose periods are the numbers `times`, on a given calendar.

        `empty` has further periods to include in the grid, though no row may have them.
        """
        refuse_rows(unit, unit.isna().to_numpy(), f"Column {unit.name!r} is empty")
        unit_of_row, units = sorted_codes(unit)
        every_time = times if empty is None else np.append(times, empty)
        codes, periods = sorted_codes(pd.Series(every_time, copy=False))
        period_of_row = codes[: len(times)]
        require_memory(
            24 * len(units) * len(periods),
            f"A panel of {len(units):,} units by {len(periods):,} periods",
            f"Check that {unit.name!r} and {time_name!r} are the right columns.",
        )
        places = cls(
            units=units,
            periods=np.array(periods),
            calendar=calendar,
            rows=unit.index,
            unit_of_row=unit_of_row,
            period_of_row=period_of_row,
            used=np.ones(len(units), bool),
        )
        places._refuse_repeats(unit)
        return places

    def wide(self, values: np.ndarray | bool, absent: float | bool = np.nan) -> np.ndarray:
        """Spread a column into an array (units, periods), with `absent` where no row is."""
        grid = np.full((len(self.units), len(self.periods)), absent)
        grid[self.unit_of_row, self.period_of_row] = values
        return grid

    def extremes(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each unit's least and greatest value, or NaN if it has none."""
        least, greatest = np.full((2, len(self.units)), np.nan)
        for start in range(0, len(values), _CHUNK):
            rows = slice(start, start + _CHUNK)
            units = self.unit_of_row[rows].astype(np.intp)
            np.fmin.at(least, units, values[rows])
            np.fmax.at(greatest, units, values[rows])
        return least, greatest

    def per_unit(self, values: np.ndarray, name: object) -> np.ndarray:
        """Return each unit's one value, ignoring NaN. Raise if it varies in a unit."""
        least, greatest = self.extremes(values)
        if ((least < greatest) & self.used).any():
            self.refuse_variation(values, name)
        return least

    def refuse_variation(self, values: np.ndarray, name: object) -> NoReturn:
        """Raise, naming two rows that differ for each unit in use whose values vary."""
        given = np.flatnonzero(~np.isnan(values))
        units = self.unit_of_row[given]
        first_row = np.full(len(self.units), len(values))
        np.minimum.at(first_row, units, given)
        differing = given[(values[first_row[units]] != values[given]) & self.used[units]]

        def conflict(row: int) -> str:
            unit = self.unit_of_row[row]
            return f"{self.units[unit]} ({row_names(self.rows, first_row[unit], row)})"

        once_each = differing[np.unique(self.unit_of_row[differing], return_index=True)[1]]
        raise PanelError(
            f"Column {name!r} varies within units {listing(once_each, show=conflict)}. "
            "Give each unit one value, in all its rows."
        )

    def in_no_row(self, values: np.ndarray) -> np.ndarray:
        """Mark the rows of the units whose values are all NaN."""
        return np.isnan(self.extremes(values)[0])[self.unit_of_row]

    def refuse(self, bad: np.ndarray, cause: str, fix: str) -> None:
        """Raise if any row of a unit in use is bad, naming those rows."""
        if bad.any() and (bad := bad & self.used[self.unit_of_row]).any():
            raise PanelError(
                f"{cause}: {listing(np.flatnonzero(bad), show=self._describe_row)}. {fix}"
            )

    def _describe_row(self, row: int) -> str:
        period = self.calendar.name(self.periods[self.period_of_row[row]])
        return f"unit {self.units[self.unit_of_row[row]]} in {period} ({row_names(self.rows, row)})"

    def _refuse_repeats(self, unit: pd.Series) -> None:
        """Raise if a unit has several rows in one period."""
        if np.count_nonzero(self.wide(True, False)) == len(unit):
            return
        cells = self.unit_of_row.astype(np.intp) * len(self.periods) + self.period_of_row
        repeated = (np.bincount(cells) > 1)[cells]
        if rounded := _rounded_ids(unit[repeated]):
            raise PanelError(
                f"Column {unit.name!r} has ids such as {rounded[0]}, which have lost digits by "
                "rounding, so that different units now share one. Read or export the ids again, "
                "as text. Do not remove the repeated rows."
            )
        fix = "Keep one row per unit and period."
        self.refuse(repeated, "Some units have several rows in a period", fix)


def _rounded_ids(ids: pd.Series) -> list[str]:
    """List the ids that may have lost digits: huge floats, and text such as 1.23E+15."""
    if ids.dtype.kind == "f":
        exact_below = 2.0 ** (24 if str(ids.dtype).lower().startswith("float32") else 53)
        return [f"{value:.0f}" for value in ids[ids.abs() >= exact_below].unique()]
    return [text for text in map(str, ids.unique()) if re.fullmatch(_SCIENTIFIC, text)]


# Outcomes, weights and clusters


def finite_or_missing(places: RowPositions, values: pd.Series) -> np.ndarray:
    """Convert a column to floats, and raise if any is infinite."""
    numbers = as_numbers(values)
    places.refuse(
        np.isinf(numbers),
        f"Column {values.name!r} is infinite",
        "Correct those values (the log of zero is a common cause), or make them missing.",
    )
    return numbers


def unit_weights(places: RowPositions, values: pd.Series) -> np.ndarray:
    """Read each unit's weight, which must be finite and not negative."""
    numbers = as_numbers(values)
    cause = f"The weight {values.name!r} is missing, infinite or negative"
    fix = "Give every unit a weight of zero or more."
    places.refuse(np.isinf(numbers) | (numbers < 0) | places.in_no_row(numbers), cause, fix)
    return places.per_unit(numbers, values.name)


def unit_labels(places: RowPositions, values: pd.Series) -> np.ndarray:
    """Read each unit's label, such as its cluster or its fold, as a code."""
    codes = label_codes(values)
    places.refuse(places.in_no_row(codes), f"Column {values.name!r} is empty", "Fill it in.")
    return places.per_unit(codes, values.name)


def unit_clusters(places: RowPositions, data: pd.DataFrame, names: list[str]) -> np.ndarray:
    """Read each unit's cluster. Several columns must be nested, and the coarsest is used."""
    by_column = [unit_labels(places, column(data, name)) for name in names]
    coarsest = min(by_column, key=lambda codes: len(np.unique(codes[places.used])))
    for codes in by_column:
        if codes is coarsest:
            continue
        finer = np.where(places.used, codes, np.nan)
        if (pd.Series(coarsest).groupby(finer).nunique() > 1).any():
            raise PanelError(
                f"The `cluster` columns {names} are not nested, and errors are clustered one way "
                "only. Give one column, the coarser one."
            )
    return coarsest


def cluster_names(places: RowPositions, data: pd.DataFrame, names: list[str]) -> pd.Index | None:
    """Name each unit's cluster, or return None without clusters.

    Of several nested columns the coarsest counts, as in `unit_clusters`. The index is named after
    that column.
    """
    if not names:
        return None
    by_column = [_label_of_units(places, column(data, name)) for name in names]
    return min(by_column, key=lambda labels: labels[places.used].nunique())


def _label_of_units(places: RowPositions, values: pd.Series) -> pd.Index:
    """Take each unit's label from one of its rows that has it. Mixed labels become text."""
    labelled_rows = np.flatnonzero(values.notna())
    row_of_unit = np.zeros(len(places.units), int)  # a unit with no label is not in the sample
    row_of_unit[places.unit_of_row[labelled_rows]] = labelled_rows
    labels = pd.Index(values.iloc[row_of_unit].to_numpy(), name=values.name)
    return labels.astype(str) if labels.dtype == object else labels
