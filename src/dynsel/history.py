"""The window of pre-treatment outcomes, and the checks on a matrix of distances."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dynsel.cohorts import Span, as_span
from dynsel.errors import PanelError, listing


def history_window(periods: np.ndarray, start: float, history: Span | None) -> np.ndarray:
    """Positions of the history's periods: by default, all before the first cohort's `start`."""
    before = periods[periods < start]
    if history is None:
        return np.arange(len(before))
    first, last = as_span(history, "The history")
    window = np.flatnonzero((first <= before) & (before <= last))
    if first < before[0] or last >= start or not window.size:
        raise PanelError(
            f"The history {first}–{last} is not within the periods before the first cohort. "
            f"Choose it within {before[0]}–{before[-1]}."
        )
    return window


def aligned_distance(distance: ArrayLike | pd.DataFrame, units: pd.Index) -> np.ndarray:
    """A given matrix in the order of `units`. One without labels must be in that order already."""
    if isinstance(distance, pd.DataFrame):
        distance = _select(distance, units)
    matrix = np.ascontiguousarray(distance, dtype=np.float32)
    if matrix.shape != (len(units), len(units)):
        raise PanelError(
            f"The distance has shape {matrix.shape}, but the panel has {len(units):,} usable "
            "units. Give a square array in sorted unit order, or a DataFrame labelled by unit."
        )
    if not (matrix.min() >= 0 and matrix.max() < np.inf) or matrix.diagonal().any():
        raise PanelError(
            "The distance is not valid. Make it finite, never negative, and 0 on the diagonal."
        )
    return matrix


def _select(distance: pd.DataFrame, units: pd.Index) -> pd.DataFrame:
    if distance.index.equals(units) and distance.columns.equals(units):
        return distance
    absent = units[~(units.isin(distance.index) & units.isin(distance.columns))]
    if len(absent):
        raise PanelError(
            f"The distance lacks units {listing(absent)}. Label its rows and columns by unit id."
        )
    return distance.loc[units, units]
