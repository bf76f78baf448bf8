"""The cubic loop of the pseudo-distance: max over k of A[i, k] - A[j, k], for all i and j.

A pair of tiles keeps its 64 running maxima in vector registers, and skips every k, or whole group
of k, whose upper bound cannot raise the lowest of them. Rounding is monotone, so the skipping
changes no bit of the result. NaN entries of A never win a comparison and so drop out.

Numba's cache misses edits to a function in another file, so the compiled code all stays here.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite.ir import FloatType, FunctionType, IntType, IRBuilder, Value, VectorType
from numba import get_num_threads, njit, prange, types
from numba.core import cgutils
from numba.extending import intrinsic

from dynsel.distance.compiled.gram import GROUP, TILE, TiledGram

_LANE, _INDEX = IntType(32), IntType(GROUP)  # a mask has one bit for each k of a group
_GROUPS_PER_THREAD = 12  # in one batch: enough that no thread waits long for the others


def _vector_at(ir: IRBuilder, data: Value, offset: Value, width: int) -> Value:
    return ir.bitcast(ir.gep(data, [offset]), VectorType(FloatType(), width).as_pointer())


def _broadcast(ir: IRBuilder, scalar: Value, width: int) -> Value:
    first = ir.insert_element(VectorType(FloatType(), width)(None), scalar, _LANE(0))
    return ir.shuffle_vector(first, first, VectorType(_LANE, width)(None))


def _pick(ir: IRBuilder, comparison: str, new: Value, held: Value) -> Value:
    """`new` where it beats `held`. A NaN in `new` never does."""
    return ir.select(ir.fcmp_ordered(comparison, new, held), new, held)


def _subtraction(ir: IRBuilder) -> Callable[[Value, Value], Value]:
    """left + right * -1: the same bits as left - right, from the processor's multiply-add units.

    A plain subtraction would compete with the maxima for the adders, at half the speed on AMD's
    Zen. The empty assembly hides the constant, or LLVM would simplify this back.
    """
    hidden = ir.asm(FunctionType(_LANE, [_LANE]), "", "=r,0", [_LANE(-1)], side_effect=False)
    minus_one = _broadcast(ir, ir.sitofp(hidden, FloatType()), TILE)
    kind = FunctionType(minus_one.type, [minus_one.type] * 3)
    multiply_add = cgutils.get_or_insert_function(ir.module, kind, f"llvm.fmuladd.v{TILE}f32")
    return lambda left, right: ir.call(multiply_add, [right, minus_one, left])


def _lowest(ir: IRBuilder, rows: list[Value]) -> Value:
    """By halving, which keeps the chain of dependent steps short."""
    while len(rows) > 1:
        rows = [_pick(ir, "<", a, b) for a, b in zip(rows[::2], rows[1::2], strict=True)]
    lanes = rows[0]
    for step in (4, 2, 1):
        partners = VectorType(_LANE, TILE)([lane ^ step for lane in range(TILE)])
        lanes = _pick(ir, "<", ir.shuffle_vector(lanes, lanes, partners), lanes)
    return ir.extract_element(lanes, _LANE(0))


def _data(context: Any, ir: IRBuilder, kinds: Any, arrays: Any) -> list[Value]:
    return [context.make_array(k)(context, ir, a).data for k, a in zip(kinds, arrays, strict=True)]


@intrinsic
def _screen(_: Any, high: Any, low: Any, threshold: Any) -> Any:
    """A mask whose bit b says that high[b] - low[b] > threshold."""

    def emit(context: Any, ir: IRBuilder, signature: Any, args: Any) -> Value:
        arrays = _data(context, ir, signature.args[:2], args[:2])
        top, bottom = (ir.load(_vector_at(ir, a, _INDEX(0), GROUP), align=4) for a in arrays)
        above = ir.fcmp_ordered(">", ir.fsub(top, bottom), _broadcast(ir, args[2], GROUP))
        return ir.bitcast(above, _INDEX)

    return types.int64(high, low, types.float32), emit


@intrinsic
def _update(_: Any, best: Any, left: Any, right: Any, mask: Any) -> Any:
    """Raise best[r, c] to left[k, r] - right[k, c] for each k in the mask; return best.min().

    Written as LLVM vectors because Numba's own loops would keep `best` in memory.
    """

    def emit(context: Any, ir: IRBuilder, signature: Any, args: Any) -> Value:
        best, left, right = _data(context, ir, signature.args[:3], args[:3])
        rows = [_vector_at(ir, best, _INDEX(r * TILE), TILE) for r in range(TILE)]
        registers = [cgutils.alloca_once_value(ir, ir.load(row, align=4)) for row in rows]
        subtract = _subtraction(ir)
        pending = cgutils.alloca_once_value(ir, args[3])
        with cgutils.for_range(ir, ir.ctpop(args[3])):
            bits = ir.load(pending)
            ir.store(ir.and_(bits, ir.sub(bits, _INDEX(1))), pending)  # clear the lowest bit
            offset = ir.mul(ir.cttz(bits, cgutils.true_bit), _INDEX(TILE))
            subtrahend = ir.load(_vector_at(ir, right, offset, TILE), align=4)
            for r, register in enumerate(registers):
                minuend = ir.load(ir.gep(left, [ir.add(offset, _INDEX(r))]))
                gap = subtract(_broadcast(ir, minuend, TILE), subtrahend)
                ir.store(_pick(ir, ">", gap, ir.load(register)), register)
        maxima = [ir.load(register) for register in registers]
        for row, values in zip(rows, maxima, strict=True):
            ir.store(values, row, align=4)
        return _lowest(ir, maxima)

    return types.float32(best, left, right, types.int64), emit


@njit(cache=True)
def _by_promise(gram: TiledGram, g: int, h: int) -> np.ndarray:
    """The groups of k, likeliest first: maxima that are found early rule out more of the rest."""
    shortfall = np.zeros(len(gram.values), np.float32)
    for group in range(len(shortfall)):
        for a in range(TILE):
            shortfall[group] += gram.lowest[h, group, a] - gram.highest[g, group, a]
    return np.argsort(shortfall)


@njit(cache=True)
def _largest_gaps(gram: TiledGram, g: int, h: int, best: np.ndarray) -> None:
    """Fill best[a, b, r, c], for unit r of tile a of group g and unit c of tile b of group h."""
    values, high, low, highest, lowest = gram
    best[:] = -np.inf
    thresholds = np.full((TILE, TILE), -np.inf, np.float32)
    pending = np.empty((GROUP, 3), np.int64)  # screening all pairs first hides its latency
    for group in _by_promise(gram, g, h):
        count = 0
        for a in range(TILE):
            for b in range(TILE):
                if highest[g, group, a] - lowest[h, group, b] > thresholds[a, b]:
                    mask: int = _screen(high[g, group, a], low[h, group, b], thresholds[a, b])
                    pending[count, 0], pending[count, 1], pending[count, 2] = a, b, mask
                    count += mask != 0
        left, right = values[g, group], values[h, group]
        for p in range(count):
            a, b, mask = pending[p, 0], pending[p, 1], pending[p, 2]
            thresholds[a, b] = _update(best[a, b], left[a], right[b], mask)


@njit(cache=True)
def _write_block(
    ahead: np.ndarray, behind: np.ndarray, rows: np.ndarray, start: int, out: np.ndarray
) -> None:
    """The lowest A[i, k] - A[j, k] is minus the highest A[j, k] - A[i, k]."""
    for i in range(len(rows)):
        a, r, row = i // TILE, i % TILE, out[rows[i], start : start + GROUP]
        for j in range(len(row)):
            row[j] = ahead[a, j // TILE, r, j % TILE] + behind[j // TILE, a, j % TILE, r]


def gap_ranges(
    gram: TiledGram, order: np.ndarray, out: np.ndarray, advance: Callable[[int], object] = int
) -> None:
    """Fill out[order[i], order[j]] with the range over k of A[i, k] - A[j, k].

    `advance` is told of each batch of units that is done.
    """
    groups, batch = len(gram.values), _GROUPS_PER_THREAD * get_num_threads()
    for first in range(0, groups, batch):
        _fill_groups(gram, order, first, min(first + batch, groups), out)
        advance(len(order[first * GROUP : (first + batch) * GROUP]))
    _order_columns(order, out)


@njit(cache=True, parallel=True)
def _fill_groups(
    gram: TiledGram, order: np.ndarray, first: int, stop: int, out: np.ndarray
) -> None:
    for index in prange(first, stop):
        g: Any = np.int64(index)  # prange counts unsigned
        ahead = np.empty((TILE, TILE, TILE, TILE), np.float32)
        behind = np.empty_like(ahead)
        for h in range(len(gram.values)):
            if (g <= h) == ((g + h) % 2 == 0):  # each pair once, and as many for every thread
                _largest_gaps(gram, g, h, ahead)
                _largest_gaps(gram, h, g, behind)
                _write_block(ahead, behind, order[g * GROUP : (g + 1) * GROUP], h * GROUP, out)
                _write_block(behind, ahead, order[h * GROUP : (h + 1) * GROUP], g * GROUP, out)


@njit(cache=True, parallel=True)
def _order_columns(order: np.ndarray, out: np.ndarray) -> None:
    """Left until last, when it can be done with a row in the cache."""
    position = np.argsort(order).astype(np.uintp)
    for i in prange(len(out)):
        row = out[i].copy()
        for j in range(len(row)):
            out[i, j] = row[position[j]]
