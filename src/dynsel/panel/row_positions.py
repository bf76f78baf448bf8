"""Where each row of a long table lies in the grid of sorted units and periods."""

import re
from dataclasses import dataclass
from typing import NoReturn, Self

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing
from dynsel.panel.columns import refuse_rows, row_names, sorted_codes
from dynsel.panel.periods import Calendar, read_periods
from dynsel.runtime.memory import require_memory

_SCIENTIFIC = r"\d([.,]\d+)?[eE]\+\d\d"
_CHUNK = 2**16  # rows


@dataclass(frozen=True)
class RowPositions:
    units: pd.Index
    periods: np.ndarray
    calendar: Calendar
    rows: pd.Index
    unit_of_row: np.ndarray  # narrow integers, like the next: widen them for any arithmetic
    period_of_row: np.ndarray
    used: np.ndarray  # a mask of the units whose faults matter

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
        """Place rows whose periods are the numbers `times`. No row need have an `empty` period."""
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
        every = np.ones(len(units), bool)
        places = cls(
            units, np.array(periods), calendar, unit.index, unit_of_row, period_of_row, every
        )
        places._refuse_repeats(unit)
        return places

    def wide(self, values: np.ndarray | bool, absent: float | bool = np.nan) -> np.ndarray:
        """An array (units, periods), which holds `absent` where there is no row."""
        grid = np.full((len(self.units), len(self.periods)), absent)
        grid[self.unit_of_row, self.period_of_row] = values
        return grid

    def extremes(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each unit's least and greatest value. They are NaN if all its values are."""
        least, greatest = np.full((2, len(self.units)), np.nan)
        for start in range(0, len(values), _CHUNK):
            rows = slice(start, start + _CHUNK)
            units = self.unit_of_row[rows].astype(np.intp)
            np.fmin.at(least, units, values[rows])
            np.fmax.at(greatest, units, values[rows])
        return least, greatest

    def per_unit(self, values: np.ndarray, name: object) -> np.ndarray:
        """The one value that each unit has, in all its rows but those that are NaN."""
        least, greatest = self.extremes(values)
        if ((least < greatest) & self.used).any():
            self.refuse_variation(values, name)
        return least

    def refuse_variation(self, values: np.ndarray, name: object) -> NoReturn:
        """Raise, naming two rows that differ for each unit in use whose values vary."""
        given = np.flatnonzero(~np.isnan(values))
        units, first_row = self.unit_of_row[given], np.full(len(self.units), len(values))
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
        """The rows of the units whose values are all NaN."""
        return np.isnan(self.extremes(values)[0])[self.unit_of_row]

    def refuse(self, bad: np.ndarray, cause: str, fix: str) -> None:
        """Raise if any row of a unit in use is bad, naming those rows."""
        if bad.any() and (bad := bad & self.used[self.unit_of_row]).any():
            raise PanelError(f"{cause}: {listing(np.flatnonzero(bad), show=self._place)}. {fix}")

    def _place(self, row: int) -> str:
        period = self.calendar.name(self.periods[self.period_of_row[row]])
        return f"unit {self.units[self.unit_of_row[row]]} in {period} ({row_names(self.rows, row)})"

    def _refuse_repeats(self, unit: pd.Series) -> None:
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
    """Floats too large to hold every whole number, and a spreadsheet's text for long numbers."""
    if ids.dtype.kind == "f":
        exact_below = 2.0 ** (24 if str(ids.dtype).lower().startswith("float32") else 53)
        return [f"{value:.0f}" for value in ids[ids.abs() >= exact_below].unique()]
    return [text for text in map(str, ids.unique()) if re.fullmatch(_SCIENTIFIC, text)]
