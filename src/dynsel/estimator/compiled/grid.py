"""Kernel sums at every bandwidth of the grid, in one pass over the pairs.

With squared arguments a and b, and v = 1 / h^2, the kernel is 1 - (a + b) v + a b v^2 wherever it
is not zero. So add each pair's coefficients to the first bandwidth that reaches it, and
accumulate those moments along the grid. With further covariates, each bandwidth takes a pass.
Numba's cache misses edits to a function in another file, so these call none from elsewhere.
"""

from typing import Any

import numpy as np
from llvmlite.ir import DoubleType, IntType, IRBuilder, Value, VectorType
from numba import njit, prange, types
from numba.core import cgutils
from numba.extending import intrinsic

from dynsel.estimator.compiled.kernel import Sums, kernel_sums
from dynsel.estimator.compiled.space import BLOCK, VECTORISE, Pool, Space

GRID = 10.0 ** (np.arange(-20, 14) / 10)

_CANCELLED = 1e-4  # a sum this far below its terms has lost digits, and is computed directly
_INVERSES = GRID**-2.0
_EDGES = GRID**2

# A double's leading bits place it in a cell that is narrower than a step of the grid.
_CELL_SHIFT = 51
_LOW_CELL, _HIGH_CELL = (_EDGES[[0, -1]].view(np.int64) >> _CELL_SHIFT).tolist()
_CELL_FLOORS = (np.arange(_LOW_CELL, _HIGH_CELL + 1) << _CELL_SHIFT).view(np.float64)
_LAST_CELL = np.uintp(_HIGH_CELL - _LOW_CELL)
_FIRST_IN_CELL = np.searchsorted(_EDGES, _CELL_FLOORS).astype(np.uintp)
_EDGE_IN_CELL = _EDGES[_FIRST_IN_CELL]


def grid_sums(space: Space, rows: np.ndarray, pool: slice, values: np.ndarray) -> Sums:
    """The same as `kernel_sums` on the grid."""
    return Sums(*_sums(space, rows, pool, values))


def grid_weights(space: Space, rows: np.ndarray, pool: slice) -> np.ndarray:
    """The sums of K alone, which are quicker."""
    return _sums(space, rows, pool, None)[0]


def _sums(space: Space, rows: np.ndarray, pool: slice, values: np.ndarray | None) -> np.ndarray:
    out = np.empty((1 if values is None else 3, len(rows), len(GRID)))
    direct = np.ones(len(rows), np.bool_)
    if len(space.covariates) == 1:
        pooled = None if values is None else values[pool]
        _sum_by_moments(space, rows, space.pool(pool), pooled, out, direct)
    if direct.any():
        summed = np.zeros(pool.stop) if values is None else values
        out[:, direct] = kernel_sums(space, rows[direct], pool, GRID, summed)[: len(out)]
    return out


@intrinsic
def _add_outer(_: Any, moments: Any, index: Any, factors: Any, terms: Any) -> Any:
    """moments[index] += outer(factors, terms), as vectors, which Numba's own loops do not give."""

    def emit(context: Any, ir: IRBuilder, signature: Any, args: Any) -> None:
        def vector(scalars: list[Value]) -> Value:
            packed = kind(None)
            for lane, scalar in enumerate(scalars):
                packed = ir.insert_element(packed, scalar, IntType(32)(lane))
            return packed

        kind = VectorType(DoubleType(), len(terms))
        data = context.make_array(moments)(context, ir, args[0]).data
        first = ir.mul(args[1], args[1].type(len(factors)))
        rows = ir.gep(ir.bitcast(data, kind.as_pointer()), [first])
        packed = vector(cgutils.unpack_tuple(ir, args[3]))
        for f, factor in enumerate(cgutils.unpack_tuple(ir, args[2])):
            row = cgutils.gep(ir, rows, f)
            product = ir.fmul(vector([factor] * len(terms)), packed, flags=["contract"])
            ir.store(ir.fadd(ir.load(row, align=8), product, flags=["contract"]), row, align=8)

    return types.void(moments, types.uintp, factors, terms), emit


@njit(cache=True, fastmath=VECTORISE, inline="always")
def _coefficients(space: Space, unit: int, pool: Pool, terms: np.ndarray) -> None:
    """Fill the rows of `terms` with a + b, with a b, and with the larger of a and b."""
    distances = space.distance[unit, pool.start : pool.stop]
    own, group = space.covariates[0, unit], space.groups[unit]
    totals, products, reaches = terms[0], terms[1], terms[2]
    for j in range(len(distances)):
        a, b = (distances[j] * space.distance_scale) ** 2, (pool.covariates[0, j] - own) ** 2
        reach = min(max(a, b, _CELL_FLOORS[0]), _EDGES[-1])
        totals[j], products[j] = a + b, a * b
        reaches[j] = reach if pool.groups[j] == group else _EDGES[-1]
    if pool.start <= unit < pool.stop:
        reaches[unit - pool.start] = _EDGES[-1]


@njit(cache=True, inline="always")
def _first_in_reach(reaches: np.ndarray, firsts: np.ndarray) -> None:
    """Each pair's first bandwidth with a positive kernel: the grid's length if there is none."""
    bits = reaches.view(np.int64)
    for j in range(len(firsts)):
        cell = min(np.uintp((bits[j] >> _CELL_SHIFT) - _LOW_CELL), _LAST_CELL)  # even for a NaN
        firsts[j] = _FIRST_IN_CELL[cell] + np.uintp(reaches[j] >= _EDGE_IN_CELL[cell])


@njit(cache=True, fastmath=VECTORISE)
def _accumulate(
    terms: np.ndarray,
    firsts: np.ndarray,
    tilt: np.ndarray,
    values: np.ndarray | None,
    moments: np.ndarray,
) -> None:
    """moments[h] sums over the pairs in reach at bandwidth h. Its last entry takes the others.

    With w the tilt, s = a + b and p = a b, its rows are w, w value, w^2 and w^2 s, each times
    the columns 1, s, p and p^2.
    """
    flat = moments.ravel()
    flat[:] = 0
    for j in range(len(tilt)):
        first = np.uintp(firsts[j])
        w, total, product = tilt[j], terms[0, j], terms[1, j]
        if values is None:
            _add_outer(moments, first, (w,), (1.0, total, product, 0.0))
        else:
            factors = (w, w * values[j], w * w, w * w * total)
            _add_outer(moments, first, factors, (1.0, total, product, product * product))
    step = 4 if values is None else 16
    for index in range(step * (len(GRID) - 1)):
        flat[index + step] += flat[index]


@njit(cache=True, parallel=True, fastmath=VECTORISE)
def _sum_by_moments(
    space: Space,
    rows: np.ndarray,
    pool: Pool,
    values: np.ndarray | None,
    out: np.ndarray,
    cancelled: np.ndarray,
) -> None:
    for block in prange((len(rows) + BLOCK - 1) // BLOCK):
        terms, firsts = np.empty((3, len(pool.tilt))), np.empty(len(pool.tilt), np.uint8)
        m = np.empty((len(GRID) + 1, 1 if values is None else 4, 4))
        for r in range(block * BLOCK, min((block + 1) * BLOCK, len(rows))):
            _coefficients(space, rows[r], pool, terms)
            _first_in_reach(terms[2], firsts)
            _accumulate(terms, firsts, pool.tilt, values, m)
            lost = False
            for h in range(len(GRID)):
                v = _INVERSES[h]
                out[0, r, h] = m[h, 0, 0] - v * (m[h, 0, 1] - v * m[h, 0, 2])
                lost |= out[0, r, h] < _CANCELLED * m[h, 0, 0]
                if values is not None:
                    higher = m[h, 3, 1] + 2 * m[h, 2, 2] - v * (2 * m[h, 3, 2] - v * m[h, 2, 3])
                    out[1, r, h] = m[h, 2, 0] - v * (2 * m[h, 2, 1] - v * higher)
                    out[2, r, h] = m[h, 1, 0] - v * (m[h, 1, 1] - v * m[h, 1, 2])
            cancelled[r] = lost
