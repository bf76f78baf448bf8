"""Kernel sums and kernel means of some units (`rows`) over others (`pool`).

One thread does all of a row's arithmetic, so results do not depend on the thread count.
Numba's cache misses edits to a function in another file, so the compiled code all stays here.
"""

from typing import NamedTuple

import numpy as np
from numba import njit, prange

NEAREST_TOLERANCE = 1e-4  # donors this close, relatively, to the nearest one share with it
BLOCK = 32  # rows that share one set of scratch arrays

_VECTORISE = {"reassoc", "contract", "nsz"}  # not all of fastmath: arguments can be infinite


class Space(NamedTuple):
    """Everything that the kernel knows about the units, at one stage."""

    distance: np.ndarray  # (units, units)
    distance_scale: float  # multiplies the distance
    covariates: np.ndarray  # (continuous covariates, units), already scaled
    groups: np.ndarray  # units match exactly when these codes are equal
    tilt: np.ndarray  # multiplies a pool member's kernel weight


class Sums(NamedTuple):
    """Each is an array (rows, bandwidths)."""

    weight: np.ndarray  # sum of K
    square: np.ndarray  # sum of K^2
    value: np.ndarray  # sum of K * value


class _Pool(NamedTuple):
    """A pool's part of a Space, gathered so that the inner loops read contiguous memory."""

    units: np.ndarray
    covariates: np.ndarray
    groups: np.ndarray
    tilt: np.ndarray


def kernel_sums(
    space: Space, rows: np.ndarray, pool: np.ndarray, bandwidths: np.ndarray, values: np.ndarray
) -> Sums:
    """Sums over the pool at every bandwidth, never counting a row's own unit."""
    out = np.zeros((3, len(rows), len(bandwidths)))
    _sum_rows(space, rows, _gather(space, pool), bandwidths**-2.0, values[pool], out)
    return Sums(*out)


def kernel_means(
    space: Space,
    rows: np.ndarray,
    pool: np.ndarray,
    bandwidth: float,
    values: np.ndarray,
    leave_out: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """Means of the columns of `values`, and which rows had to take their nearest pool member."""
    means, unmatched = np.zeros((len(rows), values.shape[1])), np.zeros(len(rows), np.bool_)
    members, pooled = _gather(space, pool), np.ascontiguousarray(values[pool])
    _average_rows(space, rows, members, bandwidth**-2.0, pooled, leave_out, means, unmatched)
    return means, unmatched


def _gather(space: Space, pool: np.ndarray) -> _Pool:
    covariates = np.ascontiguousarray(space.covariates[:, pool])
    return _Pool(pool.astype(np.uintp), covariates, space.groups[pool], space.tilt[pool])


@njit(cache=True, fastmath=_VECTORISE)
def _locate(
    space: Space, unit: int, pool: _Pool, leave_out: bool, squares: np.ndarray, base: np.ndarray
) -> None:
    """Fill in the unit's squared arguments, and its weights at an infinite bandwidth."""
    distances, group, size = space.distance[unit], space.groups[unit], len(pool.units)
    for j in range(size):
        squares[0, j] = (distances[pool.units[j]] * space.distance_scale) ** 2
    for c in range(len(pool.covariates)):
        own = space.covariates[c, unit]
        for j in range(size):
            squares[c + 1, j] = (pool.covariates[c, j] - own) ** 2
    excluded = np.uintp(unit if leave_out else len(distances))
    for j in range(size):
        base[j] = pool.tilt[j] * ((pool.groups[j] == group) & (pool.units[j] != excluded))


@njit(cache=True, fastmath=_VECTORISE, inline="always")
def _weigh(squares: np.ndarray, base: np.ndarray, inverse: float, weights: np.ndarray) -> None:
    """The product kernel K, where `inverse` is 1 / h^2."""
    for j in range(len(base)):
        weights[j] = base[j] * max(0.0, 1.0 - squares[0, j] * inverse)
    for c in range(1, len(squares)):
        for j in range(len(base)):
            weights[j] *= max(0.0, 1.0 - squares[c, j] * inverse)


@njit(cache=True, fastmath=_VECTORISE)
def _sum_row(
    squares: np.ndarray,
    base: np.ndarray,
    inverse: float,
    values: np.ndarray,
    weights: np.ndarray,
) -> tuple[float, float, float]:
    _weigh(squares, base, inverse, weights)
    weight = square = value = 0.0
    for j in range(len(weights)):
        weight += weights[j]
        square += weights[j] * weights[j]
        value += weights[j] * values[j]
    return weight, square, value


@njit(cache=True, parallel=True)
def _sum_rows(
    space: Space,
    rows: np.ndarray,
    pool: _Pool,
    inverses: np.ndarray,
    values: np.ndarray,
    out: np.ndarray,
) -> None:
    for block in prange((len(rows) + BLOCK - 1) // BLOCK):
        squares = np.empty((len(pool.covariates) + 1, len(values)))
        base, weights = np.empty(len(values)), np.empty(len(values))
        for r in range(block * BLOCK, min((block + 1) * BLOCK, len(rows))):
            _locate(space, rows[r], pool, True, squares, base)
            for h in range(len(inverses) - 1, -1, -1):
                weight, square, value = _sum_row(squares, base, inverses[h], values, weights)
                if weight == 0:  # bandwidths ascend, so the smaller ones reach nobody either
                    break
                out[0, r, h], out[1, r, h], out[2, r, h] = weight, square, value


@njit(cache=True)
def _weigh_nearest(
    squares: np.ndarray, base: np.ndarray, pool: _Pool, excluded: int, weights: np.ndarray
) -> None:
    """Weight on the nearest pool members only: among the exact matches, if there are any."""
    matches_exactly, nearest = base.any(), np.inf
    for j in range(len(base)):
        eligible = base[j] > 0 if matches_exactly else np.intp(pool.units[j]) != excluded
        reach = 0.0 if eligible else np.inf
        for c in range(len(squares)):
            reach = max(reach, squares[c, j])
        weights[j], nearest = reach, min(nearest, reach)
    for j in range(len(base)):
        weights[j] = pool.tilt[j] * (weights[j] <= nearest * (1 + NEAREST_TOLERANCE) ** 2)


@njit(cache=True, fastmath=_VECTORISE)
def _average(weights: np.ndarray, values: np.ndarray, mean: np.ndarray) -> bool:
    """Add the weighted mean of the values' rows to `mean`, unless there is no weight."""
    total = 0.0
    for j in range(len(weights)):
        total += weights[j]
    for j in range(len(weights)):
        if weights[j] > 0:
            share = weights[j] / total
            for t in range(len(mean)):
                mean[t] += share * values[j, t]
    return total > 0


@njit(cache=True, parallel=True)
def _average_rows(
    space: Space,
    rows: np.ndarray,
    pool: _Pool,
    inverse: float,
    values: np.ndarray,
    leave_out: bool,
    means: np.ndarray,
    unmatched: np.ndarray,
) -> None:
    for block in prange((len(rows) + BLOCK - 1) // BLOCK):
        squares = np.empty((len(pool.covariates) + 1, len(values)))
        base, weights = np.empty(len(values)), np.empty(len(values))
        for r in range(block * BLOCK, min((block + 1) * BLOCK, len(rows))):
            _locate(space, rows[r], pool, leave_out, squares, base)
            _weigh(squares, base, inverse, weights)
            if not _average(weights, values, means[r]):
                unmatched[r] = True
                _weigh_nearest(squares, base, pool, rows[r] if leave_out else -1, weights)
                _average(weights, values, means[r])
