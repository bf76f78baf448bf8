"""The cubic loop of the pseudo-distance: max over k of A[i, k] - A[j, k], for all i and j.

Units come in tiles of eight. A pair of tiles keeps its 64 running maxima in vector registers,
and skips every k whose upper bound cannot raise the lowest of them. Rounding is monotone, so the
skipping changes no bit of the result. NaN entries of A never win a comparison and so drop out.

Numba's cache misses edits to a function in another file, so the compiled code all stays here.
"""

from functools import partial, reduce
from typing import Any

import numpy as np
from llvmlite.ir import FloatType, IntType, IRBuilder, Value, VectorType
from numba import njit, prange, types
from numba.core import cgutils
from numba.extending import intrinsic

TILE = 8
CHUNK = 64  # values of k screened against one threshold: one bit each of a mask
GROUP = 8  # tiles that meet another one in turn, while it is in the cache

_LANE, _INDEX = IntType(32), IntType(CHUNK)


def _vector_at(ir: IRBuilder, data: Value, offset: Value, width: int) -> Value:
    return ir.bitcast(ir.gep(data, [offset]), VectorType(FloatType(), width).as_pointer())


def _broadcast(ir: IRBuilder, scalar: Value, width: int) -> Value:
    first = ir.insert_element(VectorType(FloatType(), width)(None), scalar, _LANE(0))
    return ir.shuffle_vector(first, first, VectorType(_LANE, width)(None))


def _pick(ir: IRBuilder, comparison: str, new: Value, held: Value) -> Value:
    """`new` where it beats `held`. A NaN in `new` never does."""
    return ir.select(ir.fcmp_ordered(comparison, new, held), new, held)


def _lowest(ir: IRBuilder, rows: list[Value]) -> Value:
    smaller = partial(_pick, ir, "<")
    lanes = reduce(smaller, rows)
    return reduce(smaller, [ir.extract_element(lanes, _LANE(c)) for c in range(TILE)])


def _data(context: Any, ir: IRBuilder, kinds: Any, arrays: Any) -> list[Value]:
    return [context.make_array(k)(context, ir, a).data for k, a in zip(kinds, arrays, strict=True)]


@intrinsic
def _screen(_: Any, high: Any, low: Any, start: Any, threshold: Any) -> Any:
    """A mask whose bit b says that high[start + b] - low[start + b] > threshold."""

    def emit(context: Any, ir: IRBuilder, signature: Any, args: Any) -> Value:
        arrays = _data(context, ir, signature.args[:2], args[:2])
        top, bottom = (ir.load(_vector_at(ir, a, args[2], CHUNK), align=4) for a in arrays)
        above = ir.fcmp_ordered(">", ir.fsub(top, bottom), _broadcast(ir, args[3], CHUNK))
        return ir.bitcast(above, _INDEX)

    return types.int64(high, low, types.int64, types.float32), emit


@intrinsic
def _update(_: Any, best: Any, left: Any, right: Any, start: Any, mask: Any) -> Any:
    """Raise best[r, c] to left[k, r] - right[k, c] for each k in the mask; return best.min().

    Written as LLVM vectors because Numba's own loops would keep `best` in memory.
    """

    def emit(context: Any, ir: IRBuilder, signature: Any, args: Any) -> Value:
        best, left, right = _data(context, ir, signature.args[:3], args[:3])
        rows = [_vector_at(ir, best, _INDEX(r * TILE), TILE) for r in range(TILE)]
        registers = [cgutils.alloca_once_value(ir, ir.load(row, align=4)) for row in rows]
        pending = cgutils.alloca_once_value(ir, args[4])
        with cgutils.for_range(ir, ir.ctpop(args[4])):
            bits = ir.load(pending)
            ir.store(ir.and_(bits, ir.sub(bits, _INDEX(1))), pending)  # clear the lowest bit
            offset = ir.mul(ir.add(args[3], ir.cttz(bits, cgutils.true_bit)), _INDEX(TILE))
            subtrahend = ir.load(_vector_at(ir, right, offset, TILE), align=4)
            for r, register in enumerate(registers):
                minuend = ir.load(ir.gep(left, [ir.add(offset, _INDEX(r))]))
                gap = ir.fsub(_broadcast(ir, minuend, TILE), subtrahend)
                ir.store(_pick(ir, ">", gap, ir.load(register)), register)
        maxima = [ir.load(register) for register in registers]
        for row, values in zip(rows, maxima, strict=True):
            ir.store(values, row, align=4)
        return _lowest(ir, maxima)

    return types.float32(best, left, right, types.int64, types.int64), emit


@njit(cache=True)
def _tile_maxima(
    left: np.ndarray, right: np.ndarray, high: np.ndarray, low: np.ndarray, best: np.ndarray
) -> None:
    best[:] = -np.inf
    threshold = np.float32(-np.inf)
    for start in range(0, len(high), CHUNK):
        mask: int = _screen(high, low, start, threshold)  # type: ignore[call-arg]
        if mask != 0:
            threshold = _update(best, left, right, start, mask)


@njit(cache=True, parallel=True)
def tile_bounds(tiles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The highest and the lowest entry of each tile at each k, ignoring NaN."""
    high = np.empty(tiles.shape[:2], np.float32)
    low = np.empty_like(high)
    for tile in prange(len(tiles)):
        for k in range(tiles.shape[1]):
            top, bottom = np.float32(-np.inf), np.float32(np.inf)
            for r in range(TILE):
                value = tiles[tile, k, r]
                top = value if value > top else top
                bottom = value if value < bottom else bottom
            high[tile, k], low[tile, k] = top, bottom
    return high, low


@njit(cache=True, parallel=True)
def largest_gaps(
    tiles: np.ndarray, high: np.ndarray, low: np.ndarray, units: np.ndarray, out: np.ndarray
) -> None:
    """Fill out[i, j], given tiles[t, k, r] = A[units[t, r], k] with k padded to whole chunks."""
    for group in prange((len(tiles) + GROUP - 1) // GROUP):
        best = np.empty((TILE, TILE), np.float32)
        for b in range(len(tiles)):
            for a in range(group * GROUP, min((group + 1) * GROUP, len(tiles))):
                _tile_maxima(tiles[a], tiles[b], high[a], low[b], best)
                for r in range(TILE):
                    for c in range(TILE):
                        out[units[a, r], units[b, c]] = best[r, c]


@njit(cache=True, parallel=True)
def add_transpose(matrix: np.ndarray) -> None:
    """matrix += matrix.T, in place and in cache-sized blocks."""
    n = len(matrix)
    for block in prange((n + CHUNK - 1) // CHUNK):
        start = block * CHUNK
        for j in range(start, n):
            for i in range(start, min(start + CHUNK, j + 1)):
                matrix[i, j] = matrix[j, i] = matrix[i, j] + matrix[j, i]
