"""Compiled operations on one row of numbers, for other kernels to call."""

from functools import partial
from typing import Any

import numpy as np
from numba import extending, types
from numba.core import cgutils

from qlecore._compiled.jit import kernel_with
from qlecore.arrays import Floats

FAST = {"fastmath": {"contract"}}
# For kernels that allocate nothing and that only other kernels call. Without reference counts a
# slice is free, and without wrappers they compile sooner.
_INNER = {"_nrt": False, "no_cpython_wrapper": True, **FAST}
inner = kernel_with(**_INNER)
_inlined = kernel_with(forceinline=True, **_INNER)
# The same with reference counts.
allocating = kernel_with(no_cpython_wrapper=True, _nrt=True, **FAST)
# For a function with one caller: numba pastes it in, and so compiles it once and not twice.
pasted = kernel_with(inline="always")

_ROW = types.float64[::1]
# Untyped, since callers leave out the first argument of such a function.
_intrinsic: Any = extending.intrinsic


@_intrinsic
def never_inline(_context: Any) -> Any:
    """Keep LLVM from copying the calling function, vector loops and all, into its callers."""

    def generate(_context: Any, builder: Any, _signature: Any, _values: Any) -> None:
        builder.function.attributes.add("noinline")

    return types.void(), generate


@inner
def clear(row: Floats) -> None:
    for i in range(len(row)):
        row[i] = 0.0


@_intrinsic
def copy(_context: Any, target: Any, source: Any, count: Any) -> Any:
    """Copy the first `count` numbers of a row. A loop would be vectorised anew at each call."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        to, start = (context.make_array(_ROW)(context, builder, row).data for row in values[:2])
        cgutils.raw_memmove(builder, to, start, values[2], 8)

    return types.void(_ROW, _ROW, types.intp), generate


@_intrinsic
def cut_matrix(_context: Any, room: Any, rows: Any, columns: Any) -> Any:
    """Return a matrix that lies at the start of the row `room`, and the rest of that row."""
    results = types.Tuple((types.float64[:, ::1], _ROW))

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        whole, shape = context.make_array(_ROW)(context, builder, values[0]), values[1:]
        size, item = builder.mul(*shape), whole.itemsize
        matrix, rest = (context.make_array(kind)(context, builder) for kind in results)
        fill = partial(context.populate_array, itemsize=item, meminfo=None)
        fill(matrix, data=whole.data, shape=shape, strides=[builder.mul(item, shape[1]), item])
        after, left = builder.gep(whole.data, [size]), builder.sub(whole.nitems, size)
        fill(rest, data=after, shape=[left], strides=[item])
        return context.make_tuple(builder, results, [matrix._getvalue(), rest._getvalue()])

    return results(_ROW, types.intp, types.intp), generate


# It allocates nothing, but numba's `dot` will not compile without reference counts.
@allocating
def times_transposed(left: Floats, right: Floats, out: Floats) -> None:
    np.dot(left, right.T, out)


@_inlined
def add_product(total: Floats, left: Floats, right: Floats, count: int) -> None:
    for i in range(count):
        total[i] += left[i] * right[i]


@_intrinsic
def read_only(_context: Any, row: Any) -> Any:
    """Return a row with the type of a constant one, so that one compiled function takes both."""
    return row.copy(readonly=True)(row), lambda _context, _builder, _signature, values: values[0]


@_intrinsic
def _same_bits(_context: Any, number: Any) -> Any:
    """Read a float as an integer, or the reverse. NumPy's `view` is slow to compile."""
    other = types.int64 if number == types.float64 else types.float64

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(other))

    return other(number), generate


@inner
def largest(row: Floats) -> float:
    """Return max |row|, or infinity if it holds a NaN."""
    never_inline()
    # Sizes order like their bit patterns, whose maximum compiles to vector instructions.
    top = 0
    for i in range(len(row)):
        top = max(top, _same_bits(row[i]) & 0x7FFF_FFFF_FFFF_FFFF)
    return _same_bits(min(top, 0x7FF0_0000_0000_0000))
