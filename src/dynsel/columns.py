"""Checked access to the columns of a long table, as arrays (units, periods)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing, suggestion


def column(data: pd.DataFrame, name: str) -> pd.Series:
    if name not in data.columns:
        raise PanelError(f"There is no column {name!r}. {suggestion(name, data.columns)}")
    if list(data.columns).count(name) > 1:
        raise PanelError(f"Several columns are named {name!r}. Rename all but one.")
    return data[name]


def match_names(wanted: Sequence[str], present: Sequence[str]) -> list[str]:
    """The file's spelling of each name: the exact one, or else up to case and outer spaces."""
    names = []
    for name in wanted:
        alike = [found for found in present if found.strip().lower() == name.strip().lower()]
        matches = [found for found in alike if found == name] or alike
        if not matches:
            raise PanelError(
                f"The variable {name!r} is missing. Check that this is the right file, with the "
                f"names in its first row. {suggestion(name, present)}"
            )
        if len(matches) > 1:
            raise PanelError(f"Several variables are named {name!r}. Rename all but one.")
        names.append(matches[0])
    return names


def as_numbers(values: pd.Series) -> np.ndarray:
    """The values as floats, NaN where missing. Text and dates are errors."""
    if values.dtype.kind in "mM" or isinstance(values.dtype, pd.PeriodDtype):
        raise PanelError(f"Column {values.name!r} holds dates. Number the periods, as years are.")
    if not pd.api.types.is_numeric_dtype(values):
        values = values.astype(object)
    numbers = pd.to_numeric(values, errors="coerce").to_numpy(np.float64, na_value=np.nan)
    text = np.flatnonzero(np.isnan(numbers) & values.notna().to_numpy())
    if text.size:
        found = listing(f"{values.iloc[row]!r} in data row {row + 1}" for row in text)
        raise PanelError(
            f"Column {values.name!r} has text in {text.size:,} of its rows: {found}. "
            "Write plain numbers with a decimal point, and leave missing values empty."
        )
    return numbers


@dataclass(frozen=True)
class Layout:
    """Where each row of a long table lies in the grid of sorted units and periods."""

    units: pd.Index
    periods: np.ndarray
    unit_of_row: np.ndarray
    period_of_row: np.ndarray

    @classmethod
    def of(cls, unit: pd.Series, time: pd.Series) -> Self:
        for values in (unit, time):
            _refuse_rows(values.isna().to_numpy(), f"Column {values.name!r} is empty")
        times = as_numbers(time)
        _refuse_rows(
            ~np.isfinite(times) | (times != np.round(times)),
            f"Column {time.name!r} is not a whole number",
        )
        unit_of_row, units = sorted_codes(unit)
        periods, period_of_row = np.unique(times.astype(np.int64), return_inverse=True)
        layout = cls(units, periods, unit_of_row, period_of_row)
        layout._refuse_repeats()
        return layout

    def wide(self, values: np.ndarray) -> np.ndarray:
        grid = np.full((len(self.units), len(self.periods)), np.nan)
        grid[self.unit_of_row, self.period_of_row] = values
        return grid

    def per_unit(self, values: np.ndarray, name: object) -> np.ndarray:
        """The one value that each unit has in all its rows."""
        chosen = np.empty(len(self.units), values.dtype)
        chosen[self.unit_of_row] = values
        varying = np.unique(self.unit_of_row[chosen[self.unit_of_row] != values])
        if varying.size:
            raise PanelError(
                f"Column {name!r} varies within units {listing(self.units[varying])}. "
                "Give each unit one value, in all its rows."
            )
        return chosen

    def refuse(self, bad: np.ndarray, cause: str, fix: str) -> None:
        """Raise if any row is bad, naming those rows by unit and period."""
        if bad.any():
            units, periods = self.unit_of_row[bad], self.period_of_row[bad]
            rows = zip(self.units[units], self.periods[periods], strict=True)
            raise PanelError(f"{cause}: {listing(f'unit {u} in {t}' for u, t in rows)}. {fix}")

    def _refuse_repeats(self) -> None:
        cells = pd.Series(self.unit_of_row * len(self.periods) + self.period_of_row)
        self.refuse(
            cells.duplicated().to_numpy(),
            "Some units have several rows in a period",
            "Keep one row per unit and period.",
        )


def sorted_codes(values: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Number the distinct values in sorted order, whatever the row order. Missing is -1."""
    if isinstance(values.dtype, pd.CategoricalDtype):  # the order of its categories is arbitrary
        values = values.astype(object).infer_objects()
    return pd.factorize(values, sort=True)


def _refuse_rows(bad: np.ndarray, cause: str) -> None:
    if bad.any():
        rows = listing(np.flatnonzero(bad) + 1)
        raise PanelError(f"{cause} in data rows {rows}. Correct or remove those rows.")
