"""Distances that are known already: a study's, kept in Parquet, or a user's own."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pyarrow.parquet import ParquetFile

from dynsel.errors import PanelError, listing
from dynsel.estimators.paper.distance.pseudo import pseudo_distance
from dynsel.panel.build import Panel
from dynsel.panel.early_cohorts import without_early_cohorts
from dynsel.panel.history import first_start, history_outcomes, with_history
from dynsel.panel.periods import Span
from dynsel.runtime.synthetic import marked
from dynsel.runtime.table_files import read_parquet, write_parquet

_ROWS_AT_ONCE = 256  # the whole table at once would take several times the matrix's memory


def store_distance(
    panel: Panel,
    path: str | Path,
    cohorts: Sequence[Span] | None = None,
    history: Span | None = None,
    denoise: bool = False,
    min_history: int | None = None,
) -> None:
    """A row per unit, with its distances as a list. The history ends before the first cohort."""
    panel, cohorts = without_early_cohorts(panel, cohorts, min_history)
    panel, window = with_history(panel, cohorts, history)
    matrix = pseudo_distance(history_outcomes(panel, window, first_start(panel, cohorts)), denoise)
    table = pd.DataFrame({"unit": panel.units, "distances": list(matrix)})
    options = {"compression": None, "use_dictionary": False, "row_group_size": _ROWS_AT_ONCE}
    write_parquet(marked(table, panel.synthetic), path, **options)


def load_distance(path: str | Path) -> pd.DataFrame:
    """The matrix, labelled by unit, as `estimate` takes it."""
    units = pd.Index(read_parquet(path, ["unit"])["unit"])
    matrix = np.empty((len(units), len(units)), np.float32)
    with Path(path).open("rb") as file:
        stored = ParquetFile(file, pre_buffer=False, buffer_size=2**20)
        batches = stored.iter_batches(_ROWS_AT_ONCE, columns=["distances"])
        rows = (row for batch in batches for row in batch.column(0))
        for target, row in zip(matrix, rows, strict=True):
            target[:] = row.values.to_numpy()
    return pd.DataFrame(matrix, index=units, columns=units, copy=False)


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
