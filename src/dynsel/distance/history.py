"""The window of pre-treatment outcomes, and the checks on a matrix of distances."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dynsel.errors import PanelError, listing
from dynsel.panel.build import Panel
from dynsel.panel.periods import Span


def history_window(panel: Panel, start: float, history: Span | None) -> np.ndarray:
    """Positions of the history's periods: by default, all before the first cohort's `start`."""
    before, calendar = panel.periods[panel.periods < start], panel.calendar
    if history is None:
        return np.arange(len(before))
    first, last = calendar.span(history, "The history")
    window = np.flatnonzero((first <= before) & (before <= last))
    if not window.size or first < before[0] or last >= start:
        raise PanelError(
            f"The history {calendar.span_name(first, last)} is not within the periods before the "
            f"first cohort. Choose it within {calendar.span_name(before[0], before[-1])}."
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
