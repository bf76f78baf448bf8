"""Distances that are known already: a study's, kept in Parquet, or a user's own."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pyarrow.parquet import ParquetFile

from dynsel.errors import PanelError, listing
from dynsel.estimators.paper.distance.pseudo import pseudo_distance
from dynsel.panel.build import Panel
from dynsel.panel.early_cohorts import Cohorts, without_early_cohorts
from dynsel.panel.history import first_start, history_outcomes, with_history
from dynsel.panel.periods import Span
from dynsel.runtime.synthetic import marked
from dynsel.runtime.table_files import read_parquet, write_parquet

_SOURCE = "history_sha256"  # among the table's `attrs`
_ROWS_AT_ONCE = 256  # the whole table at once would take several times the matrix's memory


def store_distance(
    panel: Panel,
    path: str | Path,
    cohorts: Sequence[Span] | None = None,
    history: Span | None = None,
    denoise: bool = False,
    min_history: int | None = None,
) -> None:
    """Write a row per unit, with its distances as a list, and the checksum of their history.

    This does not know the lags, so that a change to those leaves the file alone. Where they cost
    a cohort, the history may be another: see `stored_for`.
    """
    panel, cohorts = without_early_cohorts(panel, cohorts, min_history)
    if history is not None:
        panel, cohorts = _without_cohorts_within(history, panel, cohorts)
    panel, window = with_history(panel, cohorts, history)
    outcomes = history_outcomes(panel, window, first_start(panel, cohorts))
    matrix = pseudo_distance(outcomes, denoise)
    table = marked(pd.DataFrame({"unit": panel.units, "distances": list(matrix)}), panel.synthetic)
    table.attrs[_SOURCE] = _source_checksum(outcomes, denoise)
    options = {"compression": None, "use_dictionary": False, "row_group_size": _ROWS_AT_ONCE}
    write_parquet(table, path, **options)


def _without_cohorts_within(history: Span, panel: Panel, cohorts: Cohorts) -> tuple[Panel, Cohorts]:
    """Leave out the cohorts that start by the history's end, as the lags must for it to be valid.

    If the lags do not, the estimate refuses that history.
    """
    _, last = panel.calendar.span(history, "The history")
    periods = int(np.searchsorted(panel.periods, last, "right"))
    if first_start(panel, cohorts) < periods:
        with suppress(PanelError):  # no cohort would be left, and the history is to blame
            return without_early_cohorts(panel, cohorts, None, least=periods)
    return panel, cohorts


def stored_for(outcomes: np.ndarray, denoise: bool, path: str | Path) -> np.ndarray | None:
    """Load what `pseudo_distance` gives for these arguments. Return None if the file is of others.

    So a stored distance can save time, and can never change an estimate.
    """
    if read_parquet(path, ["unit"]).attrs.get(_SOURCE) != _source_checksum(outcomes, denoise):
        return None
    return np.ascontiguousarray(load_distance(path))


def _source_checksum(outcomes: np.ndarray, denoise: bool) -> str:
    values = np.ascontiguousarray(outcomes, np.float64)
    return hashlib.sha256(f"{values.shape} {denoise}".encode() + values.tobytes()).hexdigest()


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
