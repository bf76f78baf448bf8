"""Kernel sums and kernel means of some units (`rows`) over others (`pool`).

One thread does all of a row's arithmetic, so results do not depend on the thread count.
Numba's cache misses edits to a function in another file, so these call none from elsewhere.
"""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from llvmlite.ir import DoubleType, IntType, IRBuilder, Value, VectorType
from numba import njit, prange, types
from numba.core import cgutils
from numba.extending import intrinsic

from dynsel.estimator.compiled.space import BLOCK, VECTORISE, Pool, Space

NEAREST_TOLERANCE = 1e-4  # donors this close, relatively, to the nearest one share with it

_LANES, _LANE = 8, IntType(32)


class Sums(NamedTuple):
    """Each is an array (rows, bandwidths)."""

    weight: np.ndarray  # sum of K
    square: np.ndarray  # sum of K^2
    value: np.ndarray  # sum of K * value


def kernel_sums(
    space: Space, rows: np.ndarray, pool: slice, bandwidths: np.ndarray, values: np.ndarray
) -> Sums:
    """Sums over the pool at each of the ascending bandwidths, never counting a row's own unit."""
    out = np.zeros((3, len(rows), len(bandwidths)))
    members, pooled = space.pool(pool), np.ascontiguousarray(values[pool])
    _sum_rows(space, rows, members, bandwidths**-2.0, pooled, out)
    return Sums(*out)


def kernel_means(
    space: Space,
    rows: np.ndarray,
    pool: slice,
    bandwidth: float,
    values: np.ndarray,
    leave_out: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """Means of the columns of `values`, and each row's sum of K. At 0, it takes its nearest."""
    means, totals = np.zeros((len(rows), values.shape[1])), np.zeros(len(rows))
    members, pooled = space.pool(pool), np.ascontiguousarray(values[pool])
    _average_rows(space, rows, members, bandwidth**-2.0, pooled, leave_out, means, totals)
    return means, totals


@njit(cache=True, fastmath=VECTORISE, inline="always")
def _weigh(
    space: Space, unit: int, pool: Pool, leave_out: bool, inverse: float, weights: np.ndarray
) -> None:
    """The product kernel K, where `inverse` is 1 / h^2."""
    distances = space.distance[unit, pool.start : pool.stop]
    scale, own, group = space.distance_scale, space.covariates[0, unit], space.groups[unit]
    for j in range(len(weights)):
        near = max(0.0, 1.0 - (distances[j] * scale) ** 2 * inverse)
        alike = max(0.0, 1.0 - (pool.covariates[0, j] - own) ** 2 * inverse)
        weight = pool.tilt[j] * near * alike
        weights[j] = weight if pool.groups[j] == group else 0.0
    for c in range(1, len(pool.covariates)):
        own = space.covariates[c, unit]
        for j in range(len(weights)):
            weights[j] *= max(0.0, 1.0 - (pool.covariates[c, j] - own) ** 2 * inverse)
    if leave_out and pool.start <= unit < pool.stop:
        weights[unit - pool.start] = 0


@intrinsic
def _lane_totals(_: Any, weights: Any, values: Any, steps: Any) -> Any:
    """The three sums over the first `steps * _LANES` entries, as vectors, in a fixed order."""

    def emit(context: Any, ir: IRBuilder, signature: Any, args: Any) -> Value:
        kind = VectorType(DoubleType(), _LANES)
        arrays = [context.make_array(signature.args[a])(context, ir, args[a]) for a in (0, 1)]
        starts = [ir.bitcast(array.data, kind.as_pointer()) for array in arrays]
        sums = [cgutils.alloca_once_value(ir, kind(None)) for _ in Sums._fields]
        with cgutils.for_range(ir, args[2]) as loop:
            w, v = (ir.load(ir.gep(start, [loop.index]), align=8) for start in starts)
            for total, term in zip(sums, (w, ir.fmul(w, w), ir.fmul(w, v)), strict=True):
                ir.store(ir.fadd(ir.load(total), term), total)
        lanes = [[ir.extract_element(ir.load(s), _LANE(i)) for i in range(_LANES)] for s in sums]
        return context.make_tuple(ir, signature.return_type, [reduce(ir.fadd, x) for x in lanes])

    return types.UniTuple(types.float64, 3)(weights, values, types.int64), emit


@njit(cache=True, inline="always")
def _totals(weights: np.ndarray, values: np.ndarray) -> tuple[float, float, float]:
    """Both arrays must be contiguous."""
    sums: tuple[float, float, float] = _lane_totals(weights, values, len(weights) // _LANES)
    weight, square, value = sums
    for j in range(len(weights) - len(weights) % _LANES, len(weights)):
        weight += weights[j]
        square += weights[j] * weights[j]
        value += weights[j] * values[j]
    return weight, square, value


@njit(cache=True, parallel=True, fastmath=VECTORISE)
def _sum_rows(
    space: Space,
    rows: np.ndarray,
    pool: Pool,
    inverses: np.ndarray,
    values: np.ndarray,
    out: np.ndarray,
) -> None:
    for block in prange((len(rows) + BLOCK - 1) // BLOCK):
        weights = np.empty(len(values))
        for r in range(block * BLOCK, min((block + 1) * BLOCK, len(rows))):
            for h in range(len(inverses) - 1, -1, -1):
                _weigh(space, rows[r], pool, True, inverses[h], weights)
                out[0, r, h], out[1, r, h], out[2, r, h] = _totals(weights, values)
                if out[0, r, h] == 0:  # the smaller bandwidths reach nobody either
                    break


@njit(cache=True, fastmath=VECTORISE)
def _weigh_nearest(
    space: Space, unit: int, pool: Pool, leave_out: bool, weights: np.ndarray
) -> None:
    """Weight on the nearest pool members only: among the exact matches, if there are any."""
    distances = space.distance[unit, pool.start : pool.stop]
    reach, group = weights, space.groups[unit]
    for j in range(len(reach)):
        reach[j] = distances[j] * space.distance_scale
    for c in range(len(pool.covariates)):
        own = space.covariates[c, unit]
        for j in range(len(reach)):
            reach[j] = max(reach[j], abs(pool.covariates[c, j] - own))
    if leave_out and pool.start <= unit < pool.stop:
        reach[unit - pool.start] = np.inf
    nearest = nearest_match = np.inf
    for j in range(len(reach)):
        nearest = min(nearest, reach[j])
        nearest_match = min(nearest_match, reach[j] if pool.groups[j] == group else np.inf)
    any_group = nearest_match == np.inf
    limit = (nearest if any_group else nearest_match) * (1 + NEAREST_TOLERANCE)
    for j in range(len(reach)):
        chosen = (reach[j] <= limit) & (any_group | (pool.groups[j] == group))
        weights[j] = pool.tilt[j] if chosen else 0.0


@njit(cache=True, fastmath=VECTORISE)
def _average(weights: np.ndarray, values: np.ndarray, mean: np.ndarray) -> float:
    """Return the total weight, and if there is any, put the mean of the values' rows in `mean`."""
    total, _, only_column = _totals(weights, values.ravel())
    if total > 0 and len(mean) == 1:
        mean[0] = only_column / total
    elif total > 0:
        for j in range(len(weights)):
            if weights[j] > 0:  # seldom: the outcome's bandwidth is narrow
                share = weights[j] / total
                for t in range(len(mean)):
                    mean[t] += share * values[j, t]
    return total


@njit(cache=True, parallel=True, fastmath=VECTORISE)
def _average_rows(
    space: Space,
    rows: np.ndarray,
    pool: Pool,
    inverse: float,
    values: np.ndarray,
    leave_out: bool,
    means: np.ndarray,
    totals: np.ndarray,
) -> None:
    for block in prange((len(rows) + BLOCK - 1) // BLOCK):
        weights = np.empty(len(values))
        for r in range(block * BLOCK, min((block + 1) * BLOCK, len(rows))):
            _weigh(space, rows[r], pool, leave_out, inverse, weights)
            totals[r] = _average(weights, values, means[r])
            if totals[r] == 0:
                _weigh_nearest(space, rows[r], pool, leave_out, weights)
                _average(weights, values, means[r])
