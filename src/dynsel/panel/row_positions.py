"""Where each row of a long table lies in the grid of sorted units and periods."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing
from dynsel.panel.columns import refuse_rows, row_names, sorted_codes
from dynsel.panel.periods import Calendar, read_periods
from dynsel.runtime.memory import require_memory


@dataclass(frozen=True)
class RowPositions:
    units: pd.Index
    periods: np.ndarray
    calendar: Calendar
    rows: pd.Index
    unit_of_row: np.ndarray
    period_of_row: np.ndarray

    @classmethod
    def of(cls, unit: pd.Series, time: pd.Series) -> Self:
        refuse_rows(unit, unit.isna().to_numpy(), f"Column {unit.name!r} is empty")
        calendar, times = read_periods(time)
        unit_of_row, units = sorted_codes(unit)
        periods, period_of_row = np.unique(times, return_inverse=True)
        require_memory(
            24 * len(units) * len(periods),
            f"A panel of {len(units):,} units by {len(periods):,} periods",
            f"Check that {unit.name!r} and {time.name!r} are the right columns.",
        )
        places = cls(units, periods, calendar, unit.index, unit_of_row, period_of_row)
        places._refuse_repeats()
        return places

    def wide(self, values: np.ndarray) -> np.ndarray:
        """An array (units, periods), NaN where there is no row."""
        grid = np.full((len(self.units), len(self.periods)), np.nan)
        grid[self.unit_of_row, self.period_of_row] = values
        return grid

    def per_unit(self, values: np.ndarray, name: object) -> np.ndarray:
        """The one value that each unit has in all its rows."""
        first_row = np.unique(self.unit_of_row, return_index=True)[1]
        differing = np.flatnonzero(values[first_row][self.unit_of_row] != values)
        if not differing.size:
            return values[first_row]

        def conflict(row: int) -> str:
            unit = self.unit_of_row[row]
            return f"{self.units[unit]} ({row_names(self.rows, first_row[unit], row)})"

        once_each = differing[np.unique(self.unit_of_row[differing], return_index=True)[1]]
        raise PanelError(
            f"Column {name!r} varies within units {listing(once_each, show=conflict)}. "
            "Give each unit one value, in all its rows."
        )

    def refuse(self, bad: np.ndarray, cause: str, fix: str) -> None:
        """Raise if any row is bad, naming those rows."""
        if bad.any():
            raise PanelError(f"{cause}: {listing(np.flatnonzero(bad), show=self._place)}. {fix}")

    def _place(self, row: int) -> str:
        period = self.calendar.name(self.periods[self.period_of_row[row]])
        return f"unit {self.units[self.unit_of_row[row]]} in {period} ({row_names(self.rows, row)})"

    def _refuse_repeats(self) -> None:
        cells = pd.Series(self.unit_of_row * len(self.periods) + self.period_of_row)
        self.refuse(
            cells.duplicated(keep=False).to_numpy(),
            "Some units have several rows in a period",
            "Keep one row per unit and period.",
        )
