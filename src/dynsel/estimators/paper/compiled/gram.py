"""The Gram matrix A, cut into tiles of similar units, with bounds on each tile's entries.

A tile is eight units, and a group is eight tiles. `values[g, h, a, k, r]` is A between unit r of
tile a of group g, and unit k of group h. So all that two groups share is contiguous.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite.ir import FloatType, IRBuilder, Value, VectorType
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from dynsel.runtime import vectors
from dynsel.runtime.compiling import compiled
from dynsel.runtime.threads import over_rows
from dynsel.runtime.vectors import INDEX

TILE = 8
GROUP = TILE * TILE

_LEADING_AXES = 6  # enough to tell which units are alike


class TiledGram(NamedTuple):
    """Entries are NaN where k is the unit itself, or either is padding. The bounds ignore those."""

    values: np.ndarray  # [g, h, a, k, r]
    high: np.ndarray  # [g, h, a, k]: the extremes over a tile's units
    low: np.ndarray
    highest: np.ndarray  # [g, h, a]: the extremes over k as well
    lowest: np.ndarray


def similar_first(centred: np.ndarray) -> np.ndarray:
    """An order in which a tile's units have like rows of A, which makes its bounds tight.

    Each range of units is cut across its widest axis, between two groups or else two tiles.
    """
    variances, axes = np.linalg.eigh(centred.T @ centred)
    points = centred @ (axes * np.sqrt(np.abs(variances)))[:, -_LEADING_AXES:]
    order, edges = np.arange(len(points)), np.array([0, len(points)])
    while (sizes := np.diff(edges)).max() > TILE:
        firsts, part = edges[:-1], np.repeat(np.arange(len(sizes)), sizes)
        squares = (
            np.add.reduceat(points**2, firsts)
            - np.add.reduceat(points, firsts) ** 2 / sizes[:, None]
        )
        by_axis = np.lexsort((points[np.arange(len(part)), squares.argmax(axis=1)[part]], part))
        order, points, unit = order[by_axis], points[by_axis], np.where(sizes > GROUP, GROUP, TILE)
        edges = np.union1d(edges, firsts + (sizes + unit - 1) // unit // 2 * unit)
    return order


def tiled_gram(centred: np.ndarray) -> TiledGram:
    """Products are in double precision. Only those on or above the diagonal are computed."""
    n, periods = centred.shape
    padded = np.vstack([centred, np.full((-n % GROUP, periods), np.nan)])
    groups = len(padded) // GROUP
    shape = (groups, groups, TILE, GROUP, TILE)
    gram = TiledGram(*(vectors.aligned(shape[:axes], np.float32) for axes in (5, 4, 4, 3, 3)))

    def fill(some: np.ndarray) -> None:
        for g in some:
            strip = padded[g * GROUP :] @ padded[g * GROUP : (g + 1) * GROUP].T
            strip[np.arange(GROUP), np.arange(GROUP)] = np.nan
            _place_strip(strip.reshape(-1, GROUP, GROUP), g, 1 / periods, *gram)

    by_turns = np.argsort(np.arange(groups) % 8, kind="stable")  # so that threads get like shares
    over_rows(fill, by_turns, GROUP * n)
    return gram


@intrinsic
def _place_tile(_: Any, source: Any, first: Any, mirror: Any, scale: Any, targets: Any) -> Any:
    """Fill one tile's values[k, r], high[k] and low[k]; return the highest and the lowest.

    They come from a square of `source`: its columns from `first` on or, with `mirror`, those rows.
    """

    def emit(context: Any, ir: IRBuilder, signature: Any, args: Any) -> Value:
        (square,) = vectors.data(context, ir, signature.args[:1], args[:1])
        values, high, low = vectors.data(context, ir, targets, cgutils.unpack_tuple(ir, args[4]))
        kind = VectorType(FloatType(), TILE)
        extremes = [cgutils.alloca_once_value(ir, kind([x] * TILE)) for x in (-np.inf, np.inf)]
        with cgutils.for_range_slice(ir, INDEX(0), INDEX(GROUP), INDEX(TILE)) as (k, _):
            row, column = ir.select(args[2], args[1], k), ir.select(args[2], k, args[1])
            corner, factor = (
                ir.add(ir.mul(row, INDEX(GROUP)), column),
                vectors.broadcast(ir, args[3], TILE),
            )
            rows = [
                vectors.load(ir, square, ir.add(corner, INDEX(i * GROUP)), TILE)
                for i in range(TILE)
            ]
            rows = [ir.fptrunc(ir.fmul(each, factor), kind) for each in rows]
            both = list(zip(rows, vectors.transposed(ir, rows), strict=True))
            for i, (plain, turned) in enumerate(both):
                place = vectors.vector_at(
                    ir, values, ir.mul(ir.add(k, INDEX(i)), INDEX(TILE)), TILE
                )
                ir.store(ir.select(args[2], turned, plain), place, align=4)
            by_unit = [ir.select(args[2], plain, turned) for plain, turned in both]
            for sign, bounds, extreme in zip("><", (high, low), extremes, strict=True):
                bound = kind([-np.inf if sign == ">" else np.inf] * TILE)
                for each in by_unit:
                    bound = vectors.pick(ir, sign, each, bound)
                ir.store(bound, vectors.vector_at(ir, bounds, k, TILE), align=4)
                ir.store(vectors.pick(ir, sign, bound, ir.load(extreme)), extreme)
        found = [vectors.extreme(ir, s, ir.load(x)) for s, x in zip("><", extremes, strict=True)]
        return context.make_tuple(ir, signature.return_type, found)

    return types.UniTuple(types.float32, 2)(
        source, types.int64, types.boolean, scale, targets
    ), emit


@compiled()
def _place_strip(
    strip: np.ndarray,
    g: int,
    scale: float,
    values: np.ndarray,
    high: np.ndarray,
    low: np.ndarray,
    highest: np.ndarray,
    lowest: np.ndarray,
) -> None:
    """A[i, k] = Z_i'Z_k / T0, into the tiles, with each tile's highest and lowest entries.

    `strip` has group g's products with itself and all later groups: (groups, GROUP, GROUP).
    """
    for number in range(2 * len(strip) - 1):
        later, mirror = (number + 1) // 2, number % 2 == 1
        ours, theirs = (g + later, g) if mirror else (g, g + later)
        for a in range(TILE):
            targets = (values[ours, theirs, a], high[ours, theirs, a], low[ours, theirs, a])
            found: Any = _place_tile(strip[later], a * TILE, mirror, scale, targets)
            highest[ours, theirs, a], lowest[ours, theirs, a] = found[0], found[1]
