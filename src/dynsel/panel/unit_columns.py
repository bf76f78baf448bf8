"""A panel's weights, labels and covariates, from the columns of its table."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dynsel.errors import PanelError
from dynsel.panel.columns import as_numbers, column, sorted_codes
from dynsel.panel.row_positions import RowPositions


class Covariate(NamedTuple):
    name: str
    values: np.ndarray  # (units, periods); category codes if categorical; NaN where missing
    categorical: bool
    lags: tuple[int, ...] = (1,)  # it is read this many periods before a cohort's start
    carried: np.ndarray | None = None  # a mask of the blanks that took an older value

    def changes(self) -> bool:
        """Tell whether any unit has different values in two periods."""
        lowest = np.fmin.reduce(self.values, axis=1)
        return bool((lowest < np.fmax.reduce(self.values, axis=1)).any())

    def part(self, grid: Any) -> "Covariate":
        """Keep the units and periods that this index selects."""
        carried = None if self.carried is None else self.carried[grid]
        return self._replace(values=self.values[grid], carried=carried)


def finite_or_missing(places: RowPositions, values: pd.Series) -> np.ndarray:
    numbers = as_numbers(values)
    places.refuse(
        np.isinf(numbers),
        f"Column {values.name!r} is infinite",
        "Correct those values (the log of zero is a common cause), or make them missing.",
    )
    return numbers


def unit_weights(places: RowPositions, values: pd.Series) -> np.ndarray:
    numbers = as_numbers(values)
    cause = f"The weight {values.name!r} is missing, infinite or negative"
    fix = "Give every unit a weight of zero or more."
    places.refuse(np.isinf(numbers) | (numbers < 0) | places.in_no_row(numbers), cause, fix)
    return places.per_unit(numbers, values.name)


def unit_labels(places: RowPositions, values: pd.Series) -> np.ndarray:
    codes = label_codes(values)
    places.refuse(places.in_no_row(codes), f"Column {values.name!r} is empty", "Fill it in.")
    return places.per_unit(codes, values.name)


def unit_clusters(places: RowPositions, data: pd.DataFrame, names: list[str]) -> np.ndarray:
    """Clustering on several nested columns is clustering on the coarsest."""
    each = [unit_labels(places, column(data, name)) for name in names]
    coarsest = min(each, key=lambda codes: len(np.unique(codes[places.used])))
    for codes in (codes for codes in each if codes is not coarsest):
        if (pd.Series(coarsest).groupby(np.where(places.used, codes, np.nan)).nunique() > 1).any():
            raise PanelError(
                f"The `cluster` columns {names} are not nested, and errors are clustered one way "
                "only. Give one column, the coarser one."
            )
    return coarsest


def carried_forward(known: Covariate) -> Covariate:
    """Fill each blank with the unit's last earlier value, and mark those if that may be wrong."""
    filled = np.array(pd.DataFrame(known.values).ffill(axis=1), order="C")
    carried = np.isnan(known.values) & ~np.isnan(filled)
    is_doubtful = carried.any() and known.changes()
    return known._replace(values=filled, carried=carried if is_doubtful else None)


def label_codes(values: pd.Series) -> np.ndarray:
    """Number the distinct values in sorted order, with NaN for a missing one."""
    codes, _ = sorted_codes(values)
    return np.where(codes < 0, np.nan, codes.astype(float))
