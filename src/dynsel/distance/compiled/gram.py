"""The Gram matrix A, cut into tiles of similar units, with bounds on each tile's entries.

A tile is eight units, and a group is eight tiles. `values[g, h, a, k, r]` is A between unit r of
tile a of group g, and unit k of group h. So all that two groups share is contiguous.
"""

from typing import NamedTuple

import numpy as np
from numba import njit, prange
from scipy.linalg import eigh
from scipy.spatial import KDTree

TILE = 8
GROUP = TILE * TILE

_LEADING_AXES = 6  # enough to tell which units are alike
_CACHE_LINE = 16  # in single-precision numbers


class TiledGram(NamedTuple):
    """Entries are NaN where k is the unit itself, or mere padding. The bounds ignore those."""

    values: np.ndarray  # [g, h, a, k, r]
    high: np.ndarray  # [g, h, a, k]: the extremes over a tile's units
    low: np.ndarray
    highest: np.ndarray  # [g, h, a]: the extremes over k as well
    lowest: np.ndarray


def similar_first(centred: np.ndarray) -> np.ndarray:
    """An order in which neighbours have like rows of A, which makes a tile's bounds tight."""
    periods = centred.shape[1]
    leading = (max(0, periods - _LEADING_AXES), periods - 1)
    variances, axes = eigh(centred.T @ centred, subset_by_index=leading)
    return KDTree(centred @ axes * np.sqrt(np.abs(variances)), leafsize=TILE // 2).indices


def tiled_gram(centred: np.ndarray) -> TiledGram:
    """Products are in double precision. Only those on or above the diagonal are computed."""
    n, periods = centred.shape
    padded = np.pad(centred, ((0, -n % GROUP), (0, 0)), mode="edge")
    groups = len(padded) // GROUP
    values = _aligned((groups, groups, TILE, GROUP, TILE))
    for g in range(groups):
        _place_strip(padded[g * GROUP :] @ padded[g * GROUP : (g + 1) * GROUP].T, periods, values)
    group, member = np.divmod(np.arange(n), GROUP)
    values[group, group, member // TILE, member, member % TILE] = np.nan
    values[:, -1, :, member[-1] + 1 :] = np.nan
    high, low = _aligned(values.shape[:4]), _aligned(values.shape[:4])
    highest, lowest = _aligned(values.shape[:3]), _aligned(values.shape[:3])
    _find_bounds(
        values.reshape(-1, GROUP, TILE), *(x.ravel() for x in (high, low, highest, lowest))
    )
    return TiledGram(values, high, low, highest, lowest)


def _aligned(shape: tuple[int, ...]) -> np.ndarray:
    """An empty array from which no vector load straddles two cache lines."""
    size = int(np.prod(shape))
    spare = np.empty(size + _CACHE_LINE, np.float32)
    start = -spare.ctypes.data // spare.itemsize % _CACHE_LINE
    return spare[start : start + size].reshape(shape)


@njit(cache=True)
def _place_strip(strip: np.ndarray, periods: int, values: np.ndarray) -> None:
    """`strip` has one group's products with itself and all later groups, which are its rows."""
    g, scale = len(values) - len(strip) // GROUP, 1 / periods
    for h in range(g, len(values)):
        block = strip[(h - g) * GROUP :]
        for a in range(TILE):
            ours, mirrored = values[g, h, a], values[h, g, a]
            for k in range(GROUP):
                for r in range(TILE):
                    mirrored[k, r] = block[a * TILE + r, k] * scale
            for k in range(GROUP):
                for r in range(TILE):
                    ours[k, r] = block[k, a * TILE + r] * scale


@njit(cache=True, parallel=True)
def _find_bounds(
    tiles: np.ndarray, high: np.ndarray, low: np.ndarray, highest: np.ndarray, lowest: np.ndarray
) -> None:
    for t in prange(len(tiles)):
        tops, bottoms = high[t * GROUP : (t + 1) * GROUP], low[t * GROUP : (t + 1) * GROUP]
        for k in range(GROUP):
            top, bottom = np.float32(-np.inf), np.float32(np.inf)
            for r in range(TILE):
                value = tiles[t, k, r]
                top = value if value > top else top
                bottom = value if value < bottom else bottom
            tops[k], bottoms[k] = top, bottom
        top, bottom = tops[0], bottoms[0]
        for k in range(GROUP):
            top, bottom = max(top, tops[k]), min(bottom, bottoms[k])
        highest[t], lowest[t] = top, bottom
