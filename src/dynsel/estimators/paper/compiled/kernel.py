"""Kernel sums over the pool members within a narrow bandwidth's reach, which are few.

Each function takes `pairs` as `Space.visit` does, and returns arrays with a row for every unit.
Numba's cache misses edits to a function in another file, so these share only `vectors`.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite.ir import DoubleType, FloatType, IntType, IRBuilder, Value, VectorType
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy import uintp

from dynsel.estimators.paper.compiled.space import Space
from dynsel.runtime import vectors
from dynsel.runtime.compiling import VECTORISE, compiled, helper
from dynsel.runtime.vectors import INDEX, LANE

NEAREST_TOLERANCE = 1e-4  # donors this close, relatively, to the nearest one share with it

_WIDTH, _BYTE = 32, 8  # pool members that are screened at once, and listed at once
_COLUMNS = 16  # of the values, averaged at once
# For each byte, the positions of its bits that are set, and then the others.
_SET_BITS = np.argsort(~np.arange(256)[:, None] >> np.arange(_BYTE) & 1, kind="stable").astype(
    np.uint32
)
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
    units, columns = values.shape
    padded = vectors.aligned((units, columns + (columns > 1) * (-columns % _COLUMNS)))
    padded[:, :columns], padded[:, columns:] = values, 0
    means, sums = np.zeros(padded.shape), np.zeros((2, units, 1))
    space.visit(_with_scratch, pairs, np.array([bandwidth], float), leave_out, padded, means, sums)
    return Means(means[:, :columns], weight=sums[0, :, 0], square=sums[1, :, 0])


def effective_matches(space: Space, pairs: np.ndarray, bandwidths: np.ndarray) -> np.ndarray:
    """(sum K)^2 / sum K^2 at each of the ascending bandwidths, never counting the unit itself."""
    sums, nothing = np.zeros((2, len(space.tilt), len(bandwidths))), np.zeros((len(space.tilt), 0))
    space.visit(_with_scratch, pairs, bandwidths, True, nothing, nothing, sums)
    return effective(weight=sums[0], square=sums[1])


def effective(weight: np.ndarray, square: np.ndarray) -> np.ndarray:
    return np.divide(weight**2, square, out=np.zeros(square.shape), where=square > 0)


def _with_scratch(pairs: np.ndarray, distance: np.ndarray, *arguments: Any) -> None:
    room, covariates = len(distance) + _BYTE, arguments[1]
    near, terms = np.empty(room, np.uint32), np.zeros((2 + len(covariates), room))
    _sum_near(pairs, near, terms, np.empty(room), distance, *arguments)


@intrinsic
def _screen(_: Any, arrays: Any, start: Any, stop: Any, limits: Any) -> Any:
    """List in `near` each j from start to stop with row[j] < far and |xs[j] - own| < radius.

    `arrays` is (row, xs, near, _SET_BITS), and `limits` is (far, own, radius). Returns the count.
    No branch depends on the data, since the processor could not predict it.
    """

    def emit(context: Any, ir: IRBuilder, signature: Any, args: Any) -> Value:
        row, xs, near, set_bits = vectors.data(
            context, ir, arrays, cgutils.unpack_tuple(ir, args[0])
        )
        far, own, radius = cgutils.unpack_tuple(ir, args[3])
        count, far = cgutils.alloca_once_value(ir, INDEX(0)), ir.fptrunc(far, FloatType())

        def within(first: Value, width: int) -> Value:
            limit, centre, reach = (vectors.broadcast(ir, x, width) for x in (far, own, radius))
            gaps = vectors.call(ir, "fabs", ir.fsub(vectors.load(ir, xs, first, width), centre))
            close = ir.fcmp_ordered("<=", vectors.load(ir, row, first, width), limit)
            both = ir.and_(close, ir.fcmp_ordered("<=", gaps, reach))
            return ir.zext(ir.bitcast(both, IntType(width)), INDEX)

        def append(first: Value, byte: Value) -> None:
            offsets = vectors.load(ir, set_bits, ir.mul(byte, INDEX(_BYTE)), _BYTE)
            members = ir.add(offsets, vectors.broadcast(ir, ir.trunc(first, LANE), _BYTE))
            ir.store(members, vectors.vector_at(ir, near, ir.load(count), _BYTE), align=4)
            ir.store(ir.add(ir.load(count), ir.ctpop(byte)), count)

        rest = ir.sub(args[2], ir.urem(ir.sub(args[2], args[1]), INDEX(_WIDTH)))
        with cgutils.for_range_slice(ir, args[1], rest, INDEX(_WIDTH)) as (first, _):
            mask = within(first, _WIDTH)
            for shift in map(INDEX, range(0, _WIDTH, _BYTE)):
                append(ir.add(first, shift), ir.and_(ir.lshr(mask, shift), INDEX(255)))
        with cgutils.for_range_slice(ir, rest, args[2], INDEX(1)) as (member, _):
            append(member, within(member, 1))
        return ir.load(count)

    return types.int64(arrays, types.int64, types.int64, limits), emit


@intrinsic
def _average(_: Any, arrays: Any, count: Any, stride: Any, total: Any) -> Any:
    """out[t] = the sum over k < count of weights[k] values[near[k] stride + t], over the total.

    `arrays` is (near, weights, values, out). It keeps `_COLUMNS` sums in the registers.
    """

    def emit(context: Any, ir: IRBuilder, signature: Any, args: Any) -> None:
        near, weights, values, out = vectors.data(
            context, ir, arrays, cgutils.unpack_tuple(ir, args[0])
        )
        sums = cgutils.alloca_once_value(ir, VectorType(DoubleType(), _COLUMNS)(None))
        inverse = ir.fdiv(DoubleType()(1), args[3])
        with cgutils.for_range(ir, args[1]) as loop:
            member, weight = (ir.load(ir.gep(x, [loop.index])) for x in (near, weights))
            theirs = vectors.load(ir, values, ir.mul(ir.zext(member, INDEX), args[2]), _COLUMNS)
            share = vectors.broadcast(ir, ir.fmul(weight, inverse), _COLUMNS)
            ir.store(vectors.call(ir, "fmuladd", share, theirs, ir.load(sums)), sums)
        ir.store(ir.load(sums), vectors.vector_at(ir, out, INDEX(0), _COLUMNS), align=8)

    return types.void(arrays, types.int64, types.int64, types.float64), emit


@intrinsic
def _weigh(_: Any, arrays: Any, count: Any, inverse: Any) -> Any:
    """Fill `weights` with the kernel at 1 / h^2 = `inverse`. Return their sum, and their squares'.

    `arrays` is (terms, weights). `terms` has a column per pool member: its tilt, and then its
    squared arguments. It is read in eights, so a few tilts past the count must be 0.
    """

    def emit(context: Any, ir: IRBuilder, signature: Any, args: Any) -> Value:
        given, kind = cgutils.unpack_tuple(ir, args[0]), VectorType(DoubleType(), _BYTE)
        terms, weights = vectors.data(context, ir, arrays, given)
        rows, length = cgutils.unpack_tuple(
            ir, context.make_array(arrays[0])(context, ir, given[0]).shape
        )
        held, total, square = (cgutils.alloca_once_value(ir, kind(None)) for _ in range(3))
        minus, ones = vectors.broadcast(ir, ir.fneg(args[2]), _BYTE), kind([1.0] * _BYTE)
        with cgutils.for_range_slice(ir, INDEX(0), args[1], INDEX(_BYTE)) as (k, _):
            ir.store(vectors.load(ir, terms, k, _BYTE), held)
            with cgutils.for_range_slice(ir, length, ir.mul(rows, length), length) as (row, _):
                factor = vectors.call(
                    ir, "fmuladd", vectors.load(ir, terms, ir.add(row, k), _BYTE), minus, ones
                )
                ir.store(ir.fmul(ir.load(held), vectors.pick(ir, ">", factor, kind(None))), held)
            weight = ir.load(held)
            ir.store(weight, vectors.vector_at(ir, weights, k, _BYTE), align=8)
            ir.store(ir.fadd(ir.load(total), weight), total)
            ir.store(vectors.call(ir, "fmuladd", weight, weight, ir.load(square)), square)
        sums = [vectors.total(ir, ir.load(lanes)) for lanes in (total, square)]
        return context.make_tuple(ir, signature.return_type, sums)

    return types.UniTuple(types.float64, 2)(arrays, types.int64, types.float64), emit


@compiled(fastmath=VECTORISE)
def _sum_near(
    pairs: np.ndarray,
    near: np.ndarray,
    terms: np.ndarray,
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
    """sums[:, i, h] = sum_j K_h(i, j) and sum_j K_h(i, j)^2, at every bandwidth h.

    At the first, means[i, t] = sum_j K_h(i, j) values[j, t] / sum_j K_h(i, j).
    """
    for r in range(len(pairs)):
        if r + 2 < len(pairs):
            vectors.prefetch(distance[pairs[r + 2, 0]], pairs[r + 2, 1], pairs[r + 2, 2])
        unit, radius = uintp(pairs[r, 0]), bandwidths[len(bandwidths) - 1] * _MARGIN
        row, xs, mean = distance[unit], covariates[0], means[unit]
        limits = (radius / scale, xs[unit], radius)
        count: int = _screen((row, xs, near, _SET_BITS), pairs[r, 1], pairs[r, 2], limits)
        own, group, itself = xs[unit], groups[unit], unit if leave_out else uintp(len(row))
        for k in range(uintp(count)):
            j = near[k]
            apart, gap = row[j] * scale, xs[j] - own
            terms[0, k] = tilt[j] * ((groups[j] == group) & (j != itself))
            terms[1, k], terms[2, k] = apart * apart, gap * gap
        for c in range(1, len(covariates)):
            for k in range(uintp(count)):
                gap = covariates[c, near[k]] - covariates[c, unit]
                terms[2 + c, k] = gap * gap
        for k in range(_BYTE):
            terms[0, count + k] = 0.0
        for h in range(len(bandwidths)):
            found: Any = _weigh((terms, weights), count, 1 / (bandwidths[h] * bandwidths[h]))
            total = sums[0, unit, h] = found[0]
            sums[1, unit, h] = found[1]
        if len(mean) and total == 0:
            count = _weigh_nearest(
                pairs[r], near, weights, row, scale, covariates, groups, tilt, radius, leave_out
            )
            for k in range(count):
                total += weights[k]
        for k in range(count if len(mean) == 1 else 0):
            mean[0] += weights[k] / total * values[near[k], 0]
        for t in range(0, len(mean) if len(mean) > 1 else 0, _COLUMNS):
            _average((near, weights, values[0, t:], mean[t:]), count, len(mean), total)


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
        limits = (radius / scale, xs[unit], radius)
        count = _screen((row, xs, near, _SET_BITS), pair[1], pair[2], limits)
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
