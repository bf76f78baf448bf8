"""Kernel sums over the pool members within a narrow bandwidth's reach, which are few.

Each function takes `pairs` as `Space.visit` does, and returns arrays with a row for every unit.
Numba's cache misses edits to a function in another file, so these share only `vectors`.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite.ir import FloatType, IntType, IRBuilder, Value
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy import uintp

from dynsel.estimator.compiled.space import Space
from dynsel.runtime import vectors
from dynsel.runtime.compiling import VECTORISE, compiled, helper
from dynsel.runtime.vectors import INDEX

NEAREST_TOLERANCE = 1e-4  # donors this close, relatively, to the nearest one share with it

_WIDTH = 32  # pool members screened at once
_MARGIN = 1 + 1e-6  # so that rounding screens out nobody in reach
# The search for the nearest starts at about the first radius, and beyond the second takes in all.
_NEAR, _FARTHEST = 0.1, 100.0


class Means(NamedTuple):
    means: np.ndarray  # (units, columns)
    weight: np.ndarray  # sum of K
    square: np.ndarray  # sum of K^2


def kernel_means(
    space: Space, pairs: np.ndarray, bandwidth: float, values: np.ndarray, leave_out: bool = False
) -> Means:
    """The means of the columns of `values`. A unit with nobody in reach takes its nearest."""
    values, sums = np.ascontiguousarray(values), np.zeros((2, len(values), 1))
    means = np.zeros(values.shape)
    space.visit(_with_scratch, pairs, np.array([bandwidth], float), leave_out, values, means, sums)
    return Means(means, weight=sums[0, :, 0], square=sums[1, :, 0])


def effective_matches(space: Space, pairs: np.ndarray, bandwidths: np.ndarray) -> np.ndarray:
    """(sum K)^2 / sum K^2 at each of the ascending bandwidths, never counting the unit itself."""
    sums, nothing = np.zeros((2, len(space.tilt), len(bandwidths))), np.zeros((len(space.tilt), 0))
    space.visit(_with_scratch, pairs, bandwidths, True, nothing, nothing, sums)
    return effective(weight=sums[0], square=sums[1])


def effective(weight: np.ndarray, square: np.ndarray) -> np.ndarray:
    return np.divide(weight**2, square, out=np.zeros(square.shape), where=square > 0)


def _with_scratch(pairs: np.ndarray, distance: np.ndarray, *arguments: Any) -> None:
    _sum_near(
        pairs, np.empty(len(distance), np.uintp), np.empty(len(distance)), distance, *arguments
    )


@intrinsic
def _screen(_: Any, row: Any, xs: Any, near: Any, start: Any, stop: Any, limits: Any) -> Any:
    """List in `near` each j from start to stop with row[j] < far and |xs[j] - own| < radius.

    `limits` is (far, own, radius). Returns the count.
    """

    def emit(context: Any, ir: IRBuilder, signature: Any, args: Any) -> Value:
        row, xs, near = vectors.data(context, ir, signature.args[:3], args[:3])
        far, own, radius = cgutils.unpack_tuple(ir, args[5])
        count, far = cgutils.alloca_once_value(ir, INDEX(0)), ir.fptrunc(far, FloatType())

        def within(first: Value, width: int) -> Value:
            limit, centre, reach = (vectors.broadcast(ir, x, width) for x in (far, own, radius))
            gaps = vectors.call(ir, "fabs", ir.fsub(vectors.load(ir, xs, first, width), centre))
            close = ir.fcmp_ordered("<=", vectors.load(ir, row, first, width), limit)
            both = ir.and_(close, ir.fcmp_ordered("<=", gaps, reach))
            return ir.zext(ir.bitcast(both, IntType(width)), INDEX)

        def append(member: Value, step: Value) -> None:
            ir.store(member, ir.gep(near, [ir.load(count)]))
            ir.store(ir.add(ir.load(count), step), count)

        rest = ir.sub(args[4], ir.urem(ir.sub(args[4], args[3]), INDEX(_WIDTH)))
        with cgutils.for_range_slice(ir, args[3], rest, INDEX(_WIDTH)) as (first, _):
            mask = cgutils.alloca_once_value(ir, within(first, _WIDTH))
            with cgutils.for_range(ir, ir.ctpop(ir.load(mask))):
                append(ir.add(first, vectors.lowest_bit(ir, mask)), INDEX(1))
        with cgutils.for_range_slice(ir, rest, args[4], INDEX(1)) as (member, _):
            append(member, within(member, 1))
        return ir.load(count)

    return types.int64(row, xs, near, types.int64, types.int64, limits), emit


@intrinsic
def _factor(_: Any, argument: Any, inverse: Any) -> Any:
    """max(0, 1 - argument^2 inverse)."""

    def emit(context: Any, ir: IRBuilder, signature: Any, args: Any) -> Value:
        value = ir.fsub(args[0].type(1), ir.fmul(ir.fmul(args[0], args[0]), args[1]))
        return vectors.pick(ir, ">", value, value.type(0))

    return types.float64(types.float64, types.float64), emit


@compiled(fastmath=VECTORISE)
def _sum_near(
    pairs: np.ndarray,
    near: np.ndarray,
    weights: np.ndarray,
    distance: np.ndarray,
    scale: float,
    covariates: np.ndarray,
    groups: np.ndarray,
    tilt: np.ndarray,
    bandwidths: np.ndarray,
    leave_out: bool,
    values: np.ndarray,
    means: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Fill sums[:, unit, h] at every bandwidth, and the means at the first."""
    for r in range(len(pairs)):
        if r + 2 < len(pairs):
            vectors.prefetch(distance[pairs[r + 2, 0]], pairs[r + 2, 1], pairs[r + 2, 2])
        unit, radius = uintp(pairs[r, 0]), bandwidths[len(bandwidths) - 1] * _MARGIN
        row, xs, mean = distance[unit], covariates[0], means[unit]
        count: int = _screen(
            row, xs, near, pairs[r, 1], pairs[r, 2], (radius / scale, xs[unit], radius)
        )
        for h in range(len(bandwidths)):
            inverse, total, square = 1 / (bandwidths[h] * bandwidths[h]), 0.0, 0.0
            for k in range(count):
                j = near[k]
                weight = tilt[j] * _factor(row[j] * scale, inverse)
                for c in range(len(covariates)):
                    weight *= _factor(covariates[c, j] - covariates[c, unit], inverse)
                weight *= (groups[j] == groups[unit]) & ((j != unit) | (not leave_out))
                weights[k], total, square = weight, total + weight, square + weight * weight
            sums[0, unit, h], sums[1, unit, h] = total, square
        if len(mean) and total == 0:
            count = _weigh_nearest(
                pairs[r], near, weights, row, scale, covariates, groups, tilt, radius, leave_out
            )
            for k in range(count):
                total += weights[k]
        for k in range(count if len(mean) else 0):
            share = weights[k] / total
            for t in range(len(mean)):
                mean[t] += share * values[near[k], t]


@helper(fastmath=VECTORISE)
def _weigh_nearest(
    pair: np.ndarray,
    near: np.ndarray,
    weights: np.ndarray,
    row: np.ndarray,
    scale: float,
    covariates: np.ndarray,
    groups: np.ndarray,
    tilt: np.ndarray,
    radius: float,
    leave_out: bool,
) -> int:
    """Widen the radius until it has the nearest: among the exact matches, if there are any."""
    unit, xs, limit, any_group, count = uintp(pair[0]), covariates[0], np.inf, False, len(near)
    while True:
        any_group, radius = radius == np.inf, 2 * radius + _NEAR if radius < _FARTHEST else np.inf
        count = _screen(row, xs, near, pair[1], pair[2], (radius / scale, xs[unit], radius))
        for k in range(count):
            j = near[k]
            reach = row[j] * scale
            for c in range(len(covariates)):
                gap = abs(covariates[c, j] - covariates[c, unit])
                reach = gap if gap > reach else reach
            allowed = (any_group | (groups[j] == groups[unit])) & ((j != unit) | (not leave_out))
            weights[k] = reach if allowed & (tilt[j] > 0) else np.inf
            limit = weights[k] if weights[k] < limit else limit
        if any_group | (limit * (1 + 2 * NEAREST_TOLERANCE) < radius):
            break
    for k in range(count):
        weights[k] = tilt[near[k]] if weights[k] <= limit * (1 + NEAREST_TOLERANCE) else 0.0
    return count
