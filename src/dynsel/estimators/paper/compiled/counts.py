"""The pseudo-distance of a history of zeros and ones, in whole numbers of one byte.

Centring adds the same number to A[i, k] - A[j, k] for every k, and so leaves its range alone. What
is left are counts: C[i, k] is the number of periods in which both units have a one. Such a history
is too noisy for `maxplus` to skip much, but a processor compares four times as many bytes at once.
"""

from typing import Any

import numpy as np
from llvmlite.ir import IntType, IRBuilder, VectorType
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy import uintp

from dynsel.runtime import vectors
from dynsel.runtime.compiling import compiled
from dynsel.runtime.threads import over_rows
from dynsel.runtime.vectors import INDEX

MOST_PERIODS = 127  # that a byte can count
MOST_UNITS = 5000  # this way skips nothing, and `maxplus` skips more as units are added

_ROWS, _WIDTH, _LOWEST = 8, 64, -128


def count_ranges(ones: np.ndarray, scale: float) -> np.ndarray:
    """`scale` times the range over k of C[i, k] - C[j, k], from a mask (units, periods)."""
    units = len(ones)
    padded = np.vstack([ones, np.zeros((-units % _WIDTH, ones.shape[1]))], dtype=np.float32)
    # Strips of columns, each of them contiguous: counts[s, k, r] is C[k, 64 s + r].
    counts = vectors.aligned((len(padded) // _WIDTH, units, _WIDTH), np.int8)
    for strip, columns in zip(counts, np.split(padded, len(counts)), strict=True):
        strip[:] = padded[:units] @ columns.T
    # An odd number of strips wide, or a column's entries would compete for the cache.
    highest = np.empty((len(padded), (len(counts) | 1) * _WIDTH), np.int8)

    def fill(firsts: np.ndarray) -> None:
        _fill_rows(firsts, counts, np.empty((units, _ROWS), np.uint32), highest)

    over_rows(fill, np.arange(0, units, _ROWS), units**2 // _ROWS)
    ranges = np.empty((units, units), np.float32)
    _add_mirror(highest, np.float32(scale), ranges)
    return ranges


@intrinsic
def _highest_gaps(_: Any, left: Any, right: Any, out: Any, units: Any, stride: Any) -> Any:
    """out[r * stride + j] = max over k of left[k, r] - right[k, j], for 8 rows r and 64 columns j.

    `left` has four copies of each byte, which a processor can spread over a vector as it loads.
    """

    def emit(context: Any, ir: IRBuilder, signature: Any, args: Any) -> None:
        left, right, out = vectors.data(context, ir, signature.args[:3], args[:3])
        kind = VectorType(IntType(8), _WIDTH)
        maxima = [cgutils.alloca_once_value(ir, kind([_LOWEST] * _WIDTH)) for _ in range(_ROWS)]
        with cgutils.for_range(ir, args[3]) as loop:
            theirs = vectors.load(ir, right, ir.mul(loop.index, INDEX(_WIDTH)), _WIDTH)
            for r, held in enumerate(maxima):
                own = ir.load(ir.gep(left, [ir.add(ir.mul(loop.index, INDEX(_ROWS)), INDEX(r))]))
                own = ir.bitcast(vectors.broadcast(ir, own, _WIDTH // 4), kind)
                gaps = vectors.call(ir, "ssub.sat", own, theirs)
                ir.store(vectors.call(ir, "smax", gaps, ir.load(held)), held)
        for r, held in enumerate(maxima):
            place = vectors.vector_at(ir, out, ir.mul(args[4], INDEX(r)), _WIDTH)
            ir.store(ir.load(held), place, align=1)

    return types.void(left, right, out, types.int64, types.int64), emit


@compiled()
def _fill_rows(
    firsts: np.ndarray, counts: np.ndarray, left: np.ndarray, highest: np.ndarray
) -> None:
    """highest[i, j] = max over k of C[i, k] - C[j, k], for eight units i from each of `firsts`.

    C[i, i] gives way to the lowest byte, which leaves out k = i. No k gives less than k = j does.
    """
    for first in firsts:
        for k in range(len(left)):
            for r in range(_ROWS):
                count = counts[first // _WIDTH, k, first % _WIDTH + r]
                left[k, r] = (-_LOWEST if k == first + r else count) * 0x01010101
        for strip in range(len(counts)):
            out = highest[first, strip * _WIDTH :]
            _highest_gaps(left, counts[strip], out, len(left), highest.shape[1])


@compiled()
def _add_mirror(highest: np.ndarray, scale: np.float32, out: np.ndarray) -> None:
    """d_ij = scale (highest[i, j] + highest[j, i]): a lowest is minus its mirror's highest."""
    for i in range(uintp(len(out))):
        for j in range(uintp(len(out))):
            out[i, j] = highest[j, i]
        for j in range(uintp(len(out))):
            out[i, j] = scale * (out[i, j] + np.float32(highest[i, j]))
