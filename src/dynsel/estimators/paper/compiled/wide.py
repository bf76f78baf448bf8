"""Kernel sums at one wide bandwidth, which reaches most of a pool."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite.ir import DoubleType, IRBuilder, Value, VectorType
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from dynsel.estimators.paper.compiled.space import Space
from dynsel.runtime import vectors
from dynsel.runtime.compiling import compiled
from dynsel.runtime.vectors import INDEX

_LANES = 8


class Sums(NamedTuple):
    """Kernel sums over a pool, with a row for every unit."""

    weight: np.ndarray  # sum of K
    value: np.ndarray  # sum of K * value


def kernel_sums(space: Space, pairs: np.ndarray, bandwidth: float, values: np.ndarray) -> Sums:
    """Each unit's sums over its pool, itself left out. `pairs` is as in `Space.visit`."""
    out = np.zeros((2, len(values)))
    space.visit(_sum_pools, pairs, np.ascontiguousarray(values), float(bandwidth) ** -2, out)
    return Sums(weight=out[0], value=out[1])


@intrinsic
def _pool_sums(_: Any, arrays: Any, positions: Any, scale: Any, inverse: Any) -> Any:
    """Both sums of one unit, several pool members at a time, and in a fixed order.

    `arrays` is (the unit's distances, covariates, groups, tilt, values), and `positions` is
    (unit, start, stop).
    """

    def emit(context: Any, ir: IRBuilder, signature: Any, args: Any) -> Value:
        given = cgutils.unpack_tuple(ir, args[0])
        row, covariates, groups, tilt, values = vectors.data(context, ir, arrays, given)
        count, length = cgutils.unpack_tuple(
            ir, context.make_array(arrays[1])(context, ir, given[1]).shape
        )
        unit, start, stop = cgutils.unpack_tuple(ir, args[1])

        def sums(first: Value, last: Value, width: int) -> list[Value]:
            kind = VectorType(DoubleType(), width)
            totals = [cgutils.alloca_once_value(ir, kind(None)) for _ in Sums._fields]

            def own(pointer: Value) -> Value:
                return vectors.broadcast(ir, ir.load(ir.gep(pointer, [unit])), width)

            def times_factor(weight: Value, argument: Value) -> Value:
                minus = vectors.broadcast(ir, ir.fneg(args[3]), width)
                ones = kind([1.0] * width)
                factor = vectors.call(ir, "fmuladd", ir.fmul(argument, argument), minus, ones)
                return ir.fmul(weight, vectors.pick(ir, ">", factor, kind(None)))

            with cgutils.for_range_slice(ir, first, last, INDEX(width)) as (j, _):

                def theirs(pointer: Value) -> Value:
                    return vectors.load(ir, pointer, j, width)

                apart = ir.fmul(ir.fpext(theirs(row), kind), vectors.broadcast(ir, args[2], width))
                held = cgutils.alloca_once(ir, kind)
                ir.store(times_factor(theirs(tilt), apart), held)
                with cgutils.for_range(ir, count) as loop:
                    xs = ir.gep(covariates, [ir.mul(loop.index, length)])
                    ir.store(times_factor(ir.load(held), ir.fsub(theirs(xs), own(xs))), held)
                lanes = VectorType(INDEX, width)(list(range(width)))
                other = ir.icmp_signed("!=", lanes, vectors.broadcast(ir, ir.sub(unit, j), width))
                allowed = ir.and_(other, ir.icmp_signed("==", theirs(groups), own(groups)))
                weight = ir.select(allowed, ir.load(held), kind(None))
                for total, term in zip(
                    totals, (weight, ir.fmul(weight, theirs(values))), strict=True
                ):
                    ir.store(ir.fadd(ir.load(total), term), total)
            return [vectors.total(ir, ir.load(lanes)) for lanes in totals]

        rest = ir.sub(stop, ir.urem(ir.sub(stop, start), INDEX(_LANES)))
        both = map(ir.fadd, sums(start, rest, _LANES), sums(rest, stop, 1))
        return context.make_tuple(ir, signature.return_type, list(both))

    return types.UniTuple(types.float64, 2)(arrays, positions, scale, inverse), emit


@compiled()
def _sum_pools(
    pairs: np.ndarray,
    distance: np.ndarray,
    scale: float,
    covariates: np.ndarray,
    groups: np.ndarray,
    tilt: np.ndarray,
    values: np.ndarray,
    inverse: float,
    out: np.ndarray,
) -> None:
    """out[0, i] = sum_j K_ij and out[1, i] = sum_j K_ij values[j], over unit i's pool but for i."""
    for r in range(len(pairs)):
        if r + 2 < len(pairs):
            vectors.prefetch(distance[pairs[r + 2, 0]], pairs[r + 2, 1], pairs[r + 2, 2])
        unit = pairs[r, 0]
        arrays = (distance[unit], covariates, groups, tilt, values)
        sums: Any = _pool_sums(arrays, (unit, pairs[r, 1], pairs[r, 2]), scale, inverse)
        out[0, unit], out[1, unit] = sums[0], sums[1]
