"""Kernel sums at every bandwidth of the grid, in one pass over the pairs.

With squared arguments a, b, ... and v = 1 / h^2, the kernel (1 - a v)(1 - b v)... is a polynomial
in v wherever it is not zero. So add each pair's coefficients to the first bandwidth that reaches
it, and accumulate those moments along the grid.
"""

from typing import Any

import numpy as np
from llvmlite.ir import IRBuilder, Value
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy import uintp

from dynsel.estimators.paper.compiled.space import Space
from dynsel.estimators.paper.compiled.wide import Sums, kernel_sums
from dynsel.runtime import vectors
from dynsel.runtime.compiling import VECTORISE, compiled, helper
from dynsel.runtime.vectors import INDEX, aligned

GRID = 10.0 ** (np.arange(-20, 14) / 10)

_CANCELLED = 1e-6  # a sum this far below its terms has lost digits, and is computed directly
_EDGES = GRID**2
_COUNT, _LOWEST, _HIGHEST = len(GRID), float(_EDGES[0]) / 2, float(_EDGES[-1])
_INVERSES = 1 / _EDGES
_QUAD = 4  # coefficients that are added at once
_COPIES = 2  # of the moments: neighbouring pairs take turns, so as not to wait for each other
_CHUNK = 256  # pool members whose coefficients stay in the fastest cache
_ROW = _CHUNK + 8  # a power of two would make the rows compete for the cache
_SHIFT, _CELLS = 51, 64


def _carries() -> np.ndarray:
    """A double's leading bits place it in a cell that holds at most one of the grid's edges.

    Adding the cell's entry to all its bits leaves, in those leading ones, the count of the edges
    up to it: the position of the first bandwidth that reaches it.
    """
    edges, table = _EDGES.view(np.int64).tolist(), np.zeros(_CELLS, np.int64)
    for cell in range(int(np.float64(_LOWEST).view(np.int64)) >> _SHIFT, (edges[-1] >> _SHIFT) + 1):
        floor, ceiling = cell << _SHIFT, (cell + 1) << _SHIFT
        below = sum(edge < floor for edge in edges)
        table[cell % _CELLS] = (below << _SHIFT) - floor + max(0, ceiling - edges[below])
    return table


_CARRIES = _carries()


def grid_sums(space: Space, pairs: np.ndarray, values: np.ndarray | None = None) -> Sums:
    """`kernel_sums` at each bandwidth, as arrays (units, grid). Without values, it is quicker."""
    factors = np.zeros((1 if values is None else 2, len(space.tilt) + _QUAD))
    factors[:, :-_QUAD] = space.tilt if values is None else [space.tilt, space.tilt * values]
    out = np.zeros((2, len(space.tilt), _COUNT))
    space.visit(_with_scratch, pairs, factors, out)
    if out[0].min() < 0:
        for h in np.flatnonzero((out[0] < 0).any(axis=0)):
            lost = pairs[out[0, pairs[:, 0], h] < 0]
            direct = kernel_sums(space, lost, GRID[h], 0 * space.tilt if values is None else values)
            out[:, lost[:, 0], h] = np.array(direct)[:, lost[:, 0]]
    return Sums(weight=out[0], value=out[1])


def _with_scratch(pairs: np.ndarray, *arguments: Any) -> None:
    distance, scale, covariates, groups, _, factors, out = arguments
    quads = -(-(len(covariates) + 2) // _QUAD)
    terms, reach = aligned((quads * _QUAD, _ROW)), aligned((_ROW,))
    moments = aligned((len(factors), quads, _CELLS, _COPIES, _QUAD))
    terms[:], terms[0], moments[:] = 0, 1, 0
    _sum_by_moments(pairs, distance, scale, covariates, groups, factors, terms, reach, moments, out)


@intrinsic
def _accumulate(
    _: Any, moments: Any, terms: Any, reach: Any, factors: Any, carries: Any, count: Any
) -> Any:
    """For j below count: moments[first bandwidth past reach[j]] += factors[j] * terms[:4, j]."""

    def emit(context: Any, ir: IRBuilder, signature: Any, args: Any) -> None:
        moments, terms, reach, factors, carries = vectors.data(
            context, ir, signature.args[:5], args[:5]
        )
        bits = ir.bitcast(reach, INDEX.as_pointer())

        def cell(number: Value) -> Value:
            return ir.and_(ir.lshr(number, INDEX(_SHIFT)), INDEX(_CELLS - 1))

        with cgutils.for_range_slice(ir, INDEX(0), args[5], INDEX(_QUAD)) as (j, _):
            factor, starts = vectors.load(ir, factors, j, _QUAD), range(0, _QUAD * _ROW, _ROW)
            rows = [vectors.load(ir, terms, ir.add(j, INDEX(start)), _QUAD) for start in starts]
            for lane, quad in enumerate(vectors.transposed(ir, [ir.fmul(r, factor) for r in rows])):
                number = ir.load(ir.gep(bits, [ir.add(j, INDEX(lane))]))
                first = cell(ir.add(number, ir.load(ir.gep(carries, [cell(number)]))))
                slot = ir.add(ir.mul(first, INDEX(_COPIES)), INDEX(lane % _COPIES))
                total = vectors.vector_at(ir, moments, ir.mul(slot, INDEX(_QUAD)), _QUAD)
                ir.store(ir.fadd(quad, ir.load(total, align=8)), total, align=8)

    return types.void(moments, terms, reach, factors, carries, types.int64), emit


@compiled(fastmath=VECTORISE)
def _sum_by_moments(
    pairs: np.ndarray,
    distance: np.ndarray,
    scale: float,
    covariates: np.ndarray,
    groups: np.ndarray,
    factors: np.ndarray,
    terms: np.ndarray,
    reach: np.ndarray,
    moments: np.ndarray,
    out: np.ndarray,
) -> None:
    """sum_j K_h(i, j) and sum_j K_h(i, j) values[j], for each unit i and every h of the grid.

    They go into `out`. A sum that has lost its digits is set to -1.
    """
    for r in range(len(pairs)):
        if r + 2 < len(pairs):
            vectors.prefetch(distance[pairs[r + 2, 0]], pairs[r + 2, 1], pairs[r + 2, 2])
        unit = pairs[r, 0]
        for first in range(pairs[r, 1], pairs[r, 2], _CHUNK):
            count = pairs[r, 2] - first if pairs[r, 2] - first < _CHUNK else _CHUNK
            _coefficients(
                unit, first, count, distance[unit], scale, covariates, groups, terms, reach
            )
            for f in range(len(factors)):
                for q in range(moments.shape[1]):
                    _accumulate(
                        moments[f, q], terms[q * _QUAD], reach, factors[f, first:], _CARRIES, count
                    )
        for f in range(len(factors)):
            _evaluate(moments[f], out[f, unit], f == 0)


@helper(fastmath=VECTORISE)
def _coefficients(
    unit: int,
    first: int,
    count: int,
    row: np.ndarray,
    scale: float,
    covariates: np.ndarray,
    groups: np.ndarray,
    terms: np.ndarray,
    reach: np.ndarray,
) -> None:
    """terms[k, j] multiplies (-v)^k, and reach[j] is the largest squared argument."""
    own, group, start = covariates[0, unit], groups[unit], uintp(first)
    for j in range(uintp(count)):
        apart, gap = row[start + j] * scale, covariates[0, start + j] - own
        a, b = apart * apart, gap * gap
        terms[1, j], terms[2, j] = a + b, a * b
        largest = a if a > b else b
        largest = largest if largest > _LOWEST else _LOWEST
        reach[j] = largest if (largest < _HIGHEST) & (groups[start + j] == group) else _HIGHEST
    for c in range(1, len(covariates)):
        own = covariates[c, unit]
        for k in range(c + 2, 0, -1):
            for j in range(uintp(count)):
                gap = covariates[c, start + j] - own
                square = gap * gap if gap * gap < _HIGHEST else _HIGHEST
                terms[k, j] = (terms[k, j] if k < c + 2 else 0.0) + square * terms[k - 1, j]
                reach[j] = square if square > reach[j] else reach[j]
    for j in range(_QUAD):  # the last quad runs past the count
        reach[count + j] = _HIGHEST
    if first <= unit < first + count:
        reach[unit - first] = _HIGHEST


@helper(fastmath=VECTORISE)
def _evaluate(moments: np.ndarray, sums: np.ndarray, is_weight: bool) -> None:
    """Turn the moments into sums by Horner's rule, and set them to zero for the next unit."""
    for q in range(len(moments) - 1, -1, -1):
        m0 = m1 = m2 = m3 = 0.0
        for h in range(_COUNT):
            v, m = _INVERSES[h], moments[q, h]
            for copy in range(_COPIES):
                m0, m1, m2, m3 = m0 + m[copy, 0], m1 + m[copy, 1], m2 + m[copy, 2], m3 + m[copy, 3]
                m[copy, 0] = m[copy, 1] = m[copy, 2] = m[copy, 3] = 0.0
            total = m0 - v * (m1 - v * (m2 - v * (m3 - v * sums[h])))
            sums[h] = -1.0 if is_weight & (q == 0) & (total < _CANCELLED * m0) else total
