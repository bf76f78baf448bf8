"""The cubic loop of the pseudo-distance: max over k of A[i, k] - A[j, k], for all i and j.

A pair of tiles keeps its 64 running maxima in vector registers, and skips every k, or whole group
of k, whose upper bound cannot raise the lowest of them. Rounding is monotone, so the skipping
changes no bit of the result. NaN entries of A never win a comparison and so drop out.

Numba's cache misses edits to a function in another file, so the compiled code all stays here.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite.ir import FloatType, FunctionType, IRBuilder, Value
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from dynsel.estimators.paper.compiled.gram import GROUP, TILE, TiledGram
from dynsel.estimators.paper.compiled.rearrange import permute_columns
from dynsel.runtime import vectors
from dynsel.runtime.compiling import compiled, helper
from dynsel.runtime.logs import Advance
from dynsel.runtime.threads import in_threads
from dynsel.runtime.vectors import INDEX, LANE

_PER_TILE = GROUP * TILE
_FEW_GROUPS = 8  # up to this many, a thread would cost more than it saves


def gap_ranges(gram: TiledGram, order: np.ndarray, out: np.ndarray, advance: Advance = int) -> None:
    """Fill out[order[i], order[j]] with the range over k of A[i, k] - A[j, k].

    `advance` is told of each batch of units that is done.
    """
    groups = np.arange(len(gram.values))
    highs, lows = (np.where(np.isfinite(b), b, 0).mean(axis=2) for b in gram[3:])

    def fill(g: int) -> int:
        others = groups[(g <= groups) == ((g + groups) % 2 == 0)]  # each pair once, and evenly
        # The groups of k, likeliest first: maxima that are found early rule out more of the rest.
        by_promise = np.argsort([lows[others] - highs[g], lows[g] - highs[others]])
        best, thresholds = np.empty((2, GROUP, GROUP), np.float32), np.empty(GROUP, np.float32)
        pending = np.empty(2 * GROUP + 2, np.int64)
        _fill_group(g, others, by_promise, *gram, best, thresholds, pending, order, out)
        return len(order[g * GROUP : (g + 1) * GROUP])

    most = len(groups) if len(groups) > _FEW_GROUPS else 1
    for units in in_threads(fill, groups.tolist(), most, lookahead=len(groups)):
        advance(units)
    permute_columns(out, np.argsort(order))


def _subtraction(ir: IRBuilder) -> Callable[[Value, Value], Value]:
    """left + right * -1: the same bits as left - right, from the processor's multiply-add units.

    A plain subtraction would compete with the maxima for the adders, at half the speed on AMD's
    Zen. The empty assembly hides the constant, or LLVM would simplify this back.
    """
    hidden = ir.asm(FunctionType(LANE, [LANE]), "", "=r,0", [LANE(-1)], side_effect=False)
    minus_one = vectors.broadcast(ir, ir.sitofp(hidden, FloatType()), TILE)
    return lambda left, right: vectors.call(ir, "fmuladd", right, minus_one, left)


def _exceeds(ir: IRBuilder, top: Value, bottom: Value, threshold: Value) -> Value:
    """A mask whose bit b says that top[b] - bottom[b] > threshold[b]."""
    return ir.bitcast(ir.fcmp_ordered(">", ir.fsub(top, bottom), threshold), INDEX)


@intrinsic
def _screen(_: Any, arrays: Any) -> Any:
    """List each pair of tiles 8 a + b that some k of a group may raise, with a mask of those k.

    `arrays` has that group's high[a, k], low[b, k], highest[a] and lowest[b], the pairs'
    thresholds, and the list. Returns its length. Screening all pairs first hides its latency.
    """

    def emit(context: Any, ir: IRBuilder, signature: Any, args: Any) -> Value:
        high, low, highest, lowest, thresholds, listed = vectors.data(
            context, ir, arrays, cgutils.unpack_tuple(ir, args[0])
        )

        def worth_trying(pair: Value) -> Value:
            a, b = ir.udiv(pair, INDEX(TILE)), ir.urem(pair, INDEX(TILE))
            top = vectors.load(ir, high, ir.mul(a, INDEX(GROUP)), GROUP)
            bottom = vectors.load(ir, low, ir.mul(b, INDEX(GROUP)), GROUP)
            threshold = vectors.broadcast(ir, ir.load(ir.gep(thresholds, [pair])), GROUP)
            return _exceeds(ir, top, bottom, threshold)

        tops, bottoms = (vectors.load(ir, x, INDEX(0), TILE) for x in (highest, lowest))
        tops = vectors.arranged(ir, tops, [pair // TILE for pair in range(GROUP)])
        bottoms = vectors.arranged(ir, bottoms, [pair % TILE for pair in range(GROUP)])
        pairs = _exceeds(ir, tops, bottoms, vectors.load(ir, thresholds, INDEX(0), GROUP))
        left, length = (cgutils.alloca_once_value(ir, x) for x in (pairs, INDEX(0)))
        with cgutils.for_range(ir, ir.ctpop(pairs)):
            pair, end = vectors.lowest_bit(ir, left), ir.load(length)
            mask = worth_trying(pair)
            ir.store(pair, ir.gep(listed, [end]))
            ir.store(mask, ir.gep(listed, [ir.add(end, INDEX(1))]))
            any_k = ir.icmp_unsigned("!=", mask, INDEX(0))
            ir.store(ir.add(end, ir.select(any_k, INDEX(2), INDEX(0))), length)
        return ir.load(length)

    return types.int64(arrays), emit


@intrinsic
def _update(_: Any, arrays: Any, pair: Any, mask: Any) -> Any:
    """For each k in the mask, raise a pair of tiles' best[i, j] to left[k, i] - right[k, j].

    `arrays` is (best, left, right, thresholds). The pair's threshold becomes its lowest maximum.
    Written as LLVM vectors because Numba's own loops would keep `best` in memory.
    """

    def emit(context: Any, ir: IRBuilder, signature: Any, args: Any) -> None:
        best, left, right, thresholds = vectors.data(
            context, ir, arrays, cgutils.unpack_tuple(ir, args[0])
        )
        a, b = ir.udiv(args[1], INDEX(TILE)), ir.urem(args[1], INDEX(TILE))
        left, right = (ir.gep(x, [ir.mul(t, INDEX(_PER_TILE))]) for x, t in [(left, a), (right, b)])
        best = ir.gep(best, [ir.add(ir.mul(a, INDEX(_PER_TILE)), ir.mul(b, INDEX(TILE)))])
        rows = [vectors.vector_at(ir, best, INDEX(r * GROUP), TILE) for r in range(TILE)]
        maxima = _raised(ir, [ir.load(row, align=4) for row in rows], left, right, args[2])
        for row, values in zip(rows, maxima, strict=True):
            ir.store(values, row, align=4)
        while len(maxima) > 1:
            halves = zip(maxima[::2], maxima[1::2], strict=True)
            maxima = [vectors.pick(ir, "<", *two) for two in halves]
        ir.store(vectors.extreme(ir, "<", maxima[0]), ir.gep(thresholds, [args[1]]))

    return types.void(arrays, types.int64, types.int64), emit


def _raised(
    ir: IRBuilder, rows: list[Value], left: Value, right: Value, mask: Value
) -> list[Value]:
    """The innermost loop."""
    registers = [cgutils.alloca_once_value(ir, row) for row in rows]
    subtract, pending = _subtraction(ir), cgutils.alloca_once_value(ir, mask)
    with cgutils.for_range(ir, ir.ctpop(mask)):
        offset = ir.mul(vectors.lowest_bit(ir, pending), INDEX(TILE))
        subtrahend = vectors.load(ir, right, offset, TILE)
        for r, register in enumerate(registers):
            minuend = ir.load(ir.gep(left, [ir.add(offset, INDEX(r))]))
            gap = subtract(vectors.broadcast(ir, minuend, TILE), subtrahend)
            ir.store(vectors.pick(ir, ">", gap, ir.load(register)), register)
    return [ir.load(register) for register in registers]


@compiled()
def _fill_group(
    g: int,
    others: np.ndarray,
    by_promise: np.ndarray,
    values: np.ndarray,
    high: np.ndarray,
    low: np.ndarray,
    highest: np.ndarray,
    lowest: np.ndarray,
    best: np.ndarray,
    thresholds: np.ndarray,
    pending: np.ndarray,
    order: np.ndarray,
    out: np.ndarray,
) -> None:
    """d_ij = max_k (A[i, k] - A[j, k]) + max_k (A[j, k] - A[i, k]), for the units i of group g.

    best[0, i, j] holds the first maximum, and best[1] the second.
    """
    for number in range(len(others)):
        for side in range(2):
            ours, theirs = (others[number], g) if side else (g, others[number])
            rows, columns = len(order) - ours * GROUP, len(order) - theirs * GROUP
            for i in range(GROUP):
                thresholds[i] = -np.inf
                for j in range(GROUP):  # padding starts on top, or it would hold a threshold down
                    best[side, i, j] = -np.inf if (i < rows) & (j < columns) else np.inf
            for place in range(len(values)):
                k = by_promise[side, number, place]
                bounds = (high[ours, k], low[theirs, k], highest[ours, k], lowest[theirs, k])
                arrays = (best[side], values[ours, k], values[theirs, k], thresholds)
                for p in range(0, _screen((*bounds, thresholds, pending)), 2):
                    _update(arrays, pending[p], pending[p + 1])
        _write_blocks(best, order, g * GROUP, others[number] * GROUP, out)


@helper()
def _write_blocks(
    best: np.ndarray, order: np.ndarray, first: int, second: int, out: np.ndarray
) -> None:
    """The lowest A[i, k] - A[j, k] is minus the highest A[j, k] - A[i, k]."""
    for side in range(2):
        top, left = (second, first) if side else (first, second)
        for i in range(GROUP if top + GROUP < len(order) else len(order) - top):
            row = out[order[top + i], left:]
            for j in range(GROUP if len(row) > GROUP else len(row)):
                row[j] = best[side, i, j] + best[1 - side, j, i]
