"""Step 2: the pseudo-distance of equation (3.2), and distances that are stored or given.

The workflow's costly rule for the distance imports this module, and none of the later steps.
"""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pyarrow.parquet import ParquetFile

from dynsel.errors import PanelError, listing
from dynsel.estimators.paper.compiled import counts
from dynsel.estimators.paper.compiled.gram import similar_first, tiled_gram
from dynsel.estimators.paper.compiled.maxplus import gap_ranges
from dynsel.panel.build import Panel
from dynsel.panel.history import (
    Cohorts,
    first_start,
    history_outcomes,
    with_history,
    without_early_cohorts,
)
from dynsel.panel.periods import Span
from dynsel.runtime.logs import progress_bar
from dynsel.runtime.memory import require_room_for_distances
from dynsel.runtime.synthetic import marked
from dynsel.runtime.table_files import read_parquet, write_parquet
from dynsel.runtime.threads import one_blas_thread

# Beyond this range, products of two outcomes leave single precision.
SMALLEST_SPREAD = 1e-14
LARGEST_SPREAD = 1e18

# Gavish and Donoho (2014): the best hard threshold for singular values, as a multiple of their
# median. It is a cubic in the ratio of the matrix's sides, and these are its coefficients.
_THRESHOLD = (0.56, -0.95, 1.82, 1.43)

_SOURCE = "history_sha256"  # the key of the history's checksum, in a stored table's `attrs`
_ROWS_AT_ONCE = 256  # the whole table at once would take several times the matrix's memory


def pseudo_distance(
    history: ArrayLike, denoise: bool = False, *, progress: bool = False
) -> np.ndarray:
    """Compute the paper's pseudo-distance between every two units, from their histories.

    Equation (3.2) compares the units i and j through every pair of other units, k and l:

        d_ij = max over k, l of | sum over t of (Y_kt - Y_lt) (Y_it - Y_jt) | / T0

    Noise averages out of that sum, and so does any trend that all units share.

    Parameters
    ----------
    history : array_like of shape (units, periods)
        The outcomes before anybody is treated, with no gaps and at least three units.
    denoise : bool, default False
        Keep only the history's leading principal components. This is our addition.
    progress : bool, default False
        Show a progress bar, if standard error is a terminal.

    Returns
    -------
    ndarray of float32, of shape (units, units)
        The distances, in the order of the history's rows.

    Raises
    ------
    PanelError
        If the history cannot be used, or the distances would not fit in memory.

    Notes
    -----
    With Z the history centred by period and A = Z Z' / T0, d_ij is the range of A[i, k] - A[j, k]
    over every k other than i and j. So the time grows with the cube of the number of units.

    References
    ----------
    Weisheng Zhang, "Causal Inference under Dynamic Selection: Time-Varying Covariates and Latent
    Heterogeneity", section 3.1.

    Examples
    --------
    >>> import dynsel
    >>> outcomes = dynsel.example_panel(100).pivot(index="unit", columns="year", values="y")
    >>> dynsel.pseudo_distance(outcomes.loc[:, :2013]).shape
    (100, 100)
    """
    values = np.ascontiguousarray(history, dtype=np.float64)
    centred = _centre(values)
    require_room_for_distances(len(centred))
    if not denoise and _can_be_counted(values):
        with one_blas_thread():
            return counts.count_ranges(values > values.min(), np.ptp(values) ** 2 / values.shape[1])
    with progress_bar("Distances", len(centred), progress) as advance:
        with one_blas_thread():
            centred = denoised(centred) if denoise else centred
            order = similar_first(centred)  # which lets the search skip more units k
            gram = tiled_gram(centred[order])  # A
        distance = np.empty((len(centred), len(centred)), np.float32)
        gap_ranges(gram, order, distance, advance)
    return distance


def _can_be_counted(values: np.ndarray) -> bool:
    """Tell whether the history is binary, and small enough for the quicker way by counting."""
    fits = len(values) <= counts.MOST_UNITS and values.shape[1] <= counts.MOST_PERIODS
    return fits and bool(((values == values.min()) | (values == values.max())).all())


def _centre(values: np.ndarray) -> np.ndarray:
    """Check the history, and subtract each period's mean."""
    if values.ndim != 2 or len(values) < 3 or values.shape[1] < 1:
        raise PanelError(
            f"The history has shape {values.shape}. Give one row per unit and one column per "
            "period, with at least three units."
        )
    if not np.isfinite(values).all():
        raise PanelError("The history has missing or infinite values. Drop those units.")
    centred = values - values.mean(axis=0)
    spread = np.abs(centred).max()
    if np.ptp(values, axis=0).any() and not SMALLEST_SPREAD < spread < LARGEST_SPREAD:
        raise PanelError(f"The outcome varies by {spread:.0e}. Rescale it to units nearer 1.")
    return centred


def denoised(centred: np.ndarray) -> np.ndarray:
    """Project the history on its principal components above the threshold, or on the first."""
    short, long = sorted(centred.shape)
    squares, axes = np.linalg.eigh(centred.T @ centred)
    singular = np.sqrt(np.abs(squares[-short:]))
    threshold = np.polyval(_THRESHOLD, short / long) * np.median(singular)
    above = int((singular > threshold).sum())
    kept = axes[:, -max(1, above) :]
    return centred @ kept @ kept.T


# The distance that a study stores.


def store_distance(
    panel: Panel,
    path: str | Path,
    cohorts: Sequence[Span] | None = None,
    history: Span | None = None,
    denoise: bool = False,
    min_history: int | None = None,
) -> None:
    """Compute the pseudo-distance, and write it with the checksum of its history.

    The file has a row per unit, with its distances as a list. The lags are no argument, so that a
    change to them does not rerun this. If they drop an early cohort, the estimate's history may
    differ from this one, and `load_if_same_history` then passes the file over.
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
    """Leave out the cohorts that start by the history's end.

    Such a history is valid only if the lags drop those cohorts. If not, the estimate refuses it.
    """
    _, last = panel.calendar.span(history, "The history")
    periods = int(np.searchsorted(panel.periods, last, "right"))
    if first_start(panel, cohorts) < periods:
        with suppress(PanelError):  # no cohort would be left, and the history is to blame
            return without_early_cohorts(panel, cohorts, None, least=periods)
    return panel, cohorts


def load_if_same_history(
    outcomes: np.ndarray, denoise: bool, path: str | Path
) -> np.ndarray | None:
    """Load the stored distance. Return None if it was computed from other arguments.

    So a stored distance can save time, and can never change an estimate.
    """
    if read_parquet(path, ["unit"]).attrs.get(_SOURCE) != _source_checksum(outcomes, denoise):
        return None
    return np.ascontiguousarray(load_distance(path))


def _source_checksum(outcomes: np.ndarray, denoise: bool) -> str:
    values = np.ascontiguousarray(outcomes, np.float64)
    return hashlib.sha256(f"{values.shape} {denoise}".encode() + values.tobytes()).hexdigest()


def load_distance(path: str | Path) -> pd.DataFrame:
    """Read a stored distance as a matrix labelled by unit, which `estimate` takes."""
    units = pd.Index(read_parquet(path, ["unit"])["unit"])
    matrix = np.empty((len(units), len(units)), np.float32)
    with Path(path).open("rb") as file:
        stored = ParquetFile(file, pre_buffer=False, buffer_size=2**20)
        batches = stored.iter_batches(_ROWS_AT_ONCE, columns=["distances"])
        rows = (row for batch in batches for row in batch.column(0))
        for target, row in zip(matrix, rows, strict=True):
            target[:] = row.values.to_numpy()
    return pd.DataFrame(matrix, index=units, columns=units, copy=False)


# A distance that the user gives.


def aligned_distance(distance: ArrayLike | pd.DataFrame, units: pd.Index) -> np.ndarray:
    """Check a given distance, and put it in the order of `units` if it has labels."""
    if isinstance(distance, pd.DataFrame):
        distance = _select_units(distance, units)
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


def _select_units(distance: pd.DataFrame, units: pd.Index) -> pd.DataFrame:
    if distance.index.equals(units) and distance.columns.equals(units):
        return distance
    absent = units[~(units.isin(distance.index) & units.isin(distance.columns))]
    if len(absent):
        raise PanelError(
            f"The distance lacks units {listing(absent)}. Label its rows and columns by unit id."
        )
    return distance.loc[units, units]
