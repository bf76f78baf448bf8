"""The pseudo-distance between units' pre-treatment histories."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from threadpoolctl import ThreadpoolController

from dynsel.errors import PanelError
from dynsel.maxplus import CHUNK, TILE, add_transpose, largest_gaps, tile_bounds

# Beyond this range, products of two outcomes leave single precision.
SMALLEST_SPREAD, LARGEST_SPREAD = 1e-14, 1e18

_THREAD_POOLS = ThreadpoolController()


def pseudo_distance(history: ArrayLike) -> np.ndarray:
    """The paper's d_ij, as a float32 array (units, units), from an array (units, periods).

    With Z the history centred by period and A = Z Z' / T0, it is the range of A[i, k] - A[j, k]
    over every k other than i and j.
    """
    centred = _centre(history)
    # One BLAS thread keeps the rounding, and so the result, the same at any thread count.
    with _THREAD_POOLS.limit(limits=1, user_api="blas"):
        units = _tiles_of_similar_units(centred)
        tiles = _tiled_gram(centred, units)
    distance = np.empty((len(centred), len(centred)), np.float32)
    largest_gaps(tiles, *tile_bounds(tiles), units, distance)
    add_transpose(distance)  # the lowest A[i, k] - A[j, k] is minus the highest A[j, k] - A[i, k]
    return distance


def _centre(history: ArrayLike) -> np.ndarray:
    values = np.ascontiguousarray(history, dtype=np.float64)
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


def _tiles_of_similar_units(centred: np.ndarray) -> np.ndarray:
    """Group units whose rows of A are alike, which makes a tile's bounds tight."""
    variances, axes = np.linalg.eigh(centred.T @ centred)
    order = KDTree(centred @ axes * np.sqrt(np.abs(variances)), leafsize=TILE // 2).indices
    return np.pad(order, (0, -len(order) % TILE), mode="edge").reshape(-1, TILE)


def _tiled_gram(centred: np.ndarray, units: np.ndarray) -> np.ndarray:
    """A[units[t, r], k] at [t, k, r], with NaN where k is the unit itself.

    The k run from the most extreme unit to the least, so that the maxima are found early.
    """
    n, periods = centred.shape
    extreme_first = np.argsort(-np.linalg.norm(centred, axis=1))
    columns = centred[extreme_first] / periods
    tiles = np.empty((len(units), n + -n % CHUNK, TILE), np.float32)
    for tile, members in zip(tiles, units, strict=True):
        tile[:n] = columns @ centred[members].T
    tiles[:, n:] = np.nan
    own_column = np.argsort(extreme_first)[units]
    tiles[np.arange(len(units))[:, None], own_column, np.arange(TILE)] = np.nan
    return tiles
