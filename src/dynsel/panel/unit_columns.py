"""A panel's weights, labels and covariates, from the columns of its table."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from dynsel.errors import PanelError
from dynsel.panel.columns import as_numbers, column, sorted_codes
from dynsel.panel.row_positions import RowPositions

_QUANTITIES = ("floating", "integer", "mixed-integer-float", "decimal")


class Covariate(NamedTuple):
    name: str
    values: np.ndarray  # (units, periods); category codes if categorical; NaN where missing
    categorical: bool
    lags: tuple[int, ...] = (1,)  # it is read this many periods before a cohort's start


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
    codes = _codes(values)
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


def covariate(places: RowPositions, values: pd.Series, coded: bool) -> Covariate:
    if not coded and pd.api.types.infer_dtype(values) in _QUANTITIES:
        return Covariate(str(values.name), places.wide(finite_or_missing(places, values)), False)
    return Covariate(str(values.name), places.wide(_codes(values)), True)


def carried_forward(known: Covariate) -> Covariate:
    filled = pd.DataFrame(known.values).ffill(axis=1)
    return known._replace(values=np.array(filled, order="C"))


def _codes(values: pd.Series) -> np.ndarray:
    codes, _ = sorted_codes(values)
    return np.where(codes < 0, np.nan, codes.astype(float))
