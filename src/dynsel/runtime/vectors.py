"""Write LLVM's vector instructions, for the loops that Numba's own would leave scalar."""

from collections.abc import Callable
from functools import partial
from math import prod
from typing import Any

import numpy as np
from llvmlite.ir import FunctionType, IntType, IRBuilder, Value, VectorType, VoidType
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANE, INDEX = IntType(32), IntType(64)

_CACHE_LINE = 64  # bytes


def aligned(shape: tuple[int, ...], kind: type = np.float64) -> np.ndarray:
    """Make an empty array from which no vector load straddles two cache lines."""
    size = prod(shape) * np.dtype(kind).itemsize
    spare = np.empty(size + _CACHE_LINE, np.uint8)
    start = -spare.__array_interface__["data"][0] % _CACHE_LINE
    return spare[start : start + size].view(kind).reshape(shape)


def data(context: Any, ir: IRBuilder, kinds: Any, arrays: Any) -> list[Value]:
    """Return each contiguous array's pointer."""
    return [context.make_array(k)(context, ir, a).data for k, a in zip(kinds, arrays, strict=True)]


def vector_at(ir: IRBuilder, pointer: Value, offset: Value, width: int) -> Value:
    """Return a pointer to the vector of `width` items that starts at `offset`."""
    kind = VectorType(pointer.type.pointee, width)
    return ir.bitcast(ir.gep(pointer, [offset]), kind.as_pointer())


def load(ir: IRBuilder, pointer: Value, offset: Value, width: int) -> Value:
    """Load the vector of `width` items that starts at `offset`."""
    return ir.load(vector_at(ir, pointer, offset, width), align=4)


def broadcast(ir: IRBuilder, scalar: Value, width: int) -> Value:
    """Make a vector with the scalar in each of its `width` lanes."""
    first = ir.insert_element(VectorType(scalar.type, width)(None), scalar, LANE(0))
    return arranged(ir, first, [0] * width)


def arranged(ir: IRBuilder, vector: Value, lanes: list[int]) -> Value:
    """Make a vector of these lanes of another, in this order."""
    return ir.shuffle_vector(vector, vector, VectorType(LANE, len(lanes))(lanes))


def transposed(ir: IRBuilder, rows: list[Value]) -> list[Value]:
    """Transpose a square of vectors, by swapping ever larger blocks across its diagonal."""
    size, rows, step = len(rows), list(rows), 1
    while step < size:
        upper = [size + lane - step if lane & step else lane for lane in range(size)]
        masks = [VectorType(LANE, size)([lane + shift for lane in upper]) for shift in (0, step)]
        for i in (i for i in range(size) if not i & step):
            rows[i], rows[i + step] = [ir.shuffle_vector(rows[i], rows[i + step], m) for m in masks]
        step *= 2
    return rows


def pick(ir: IRBuilder, comparison: str, new: Value, held: Value) -> Value:
    """Take `new` in the lanes where it beats `held`, and else `held`. A NaN in `new` never does."""
    return ir.select(ir.fcmp_ordered(comparison, new, held), new, held)


def extreme(ir: IRBuilder, comparison: str, lanes: Value) -> Value:
    """Return the value of the lane that beats all others."""
    return _folded(ir, lanes, partial(pick, ir, comparison))


def total(ir: IRBuilder, lanes: Value) -> Value:
    """Sum the lanes."""
    return _folded(ir, lanes, ir.fadd)


def _folded(ir: IRBuilder, lanes: Value, combine: Callable[[Value, Value], Value]) -> Value:
    """Combine all the lanes into one. Halving keeps the chain of dependent steps short."""
    width = step = lanes.type.count
    while step := step // 2:
        lanes = combine(arranged(ir, lanes, [lane ^ step for lane in range(width)]), lanes)
    return ir.extract_element(lanes, LANE(0))


def call(ir: IRBuilder, name: str, *vectors: Value) -> Value:
    """Call one of LLVM's own functions, such as fabs or fmuladd."""
    kind = vectors[0].type
    suffix = f"v{kind.count}{kind.element.intrinsic_name}"
    signature = FunctionType(kind, [kind] * len(vectors))
    return ir.call(
        cgutils.get_or_insert_function(ir.module, signature, f"llvm.{name}.{suffix}"), vectors
    )


def lowest_bit(ir: IRBuilder, holder: Value) -> Value:
    """Clear the lowest bit of the mask that `holder` points to, and return its position."""
    bits = ir.load(holder)
    ir.store(ir.and_(bits, ir.sub(bits, bits.type(1))), holder)
    return ir.cttz(bits, cgutils.true_bit)


@intrinsic
def prefetch(_: Any, row: Any, start: Any, stop: Any) -> Any:
    """Ask for row[start:stop] ahead of its use. Short runs defeat the processor's guesses."""

    def emit(context: Any, ir: IRBuilder, signature: Any, args: Any) -> None:
        (pointer,) = data(context, ir, signature.args[:1], args[:1])
        kind = FunctionType(VoidType(), [cgutils.voidptr_t, LANE, LANE, LANE])
        fetch = cgutils.get_or_insert_function(ir.module, kind, "llvm.prefetch.p0")
        step = INDEX(_CACHE_LINE * 8 // row.dtype.bitwidth)
        with cgutils.for_range_slice(ir, args[1], args[2], step) as (j, _):
            line = ir.bitcast(ir.gep(pointer, [j]), cgutils.voidptr_t)
            ir.call(fetch, [line, LANE(0), LANE(2), LANE(1)])  # to read, from the second cache

    return types.void(row, types.int64, types.int64), emit
