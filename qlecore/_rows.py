"""Compiled loops over one row of numbers, for other kernels to call."""

import numpy as np

from qlecore._jit import kernel_with
from qlecore.arrays import Floats

# For kernels that allocate nothing and that only other kernels call. Without reference counts a
# slice is free, and without wrappers they compile sooner.
_INNER = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
inner = kernel_with(fastmath={"contract"}, **_INNER)
_inlined = kernel_with(fastmath={"contract"}, forceinline=True, **_INNER)


@inner
def clear(row: Floats) -> None:
    for i in range(len(row)):
        row[i] = 0.0


@inner
def copy(target: Floats, source: Floats, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@_inlined
def add_product(total: Floats, left: Floats, right: Floats, count: int) -> None:
    for i in range(count):
        total[i] += left[i] * right[i]


@inner
def largest(row: Floats) -> float:
    """Return max |row|, or infinity if it holds a NaN."""
    # Sizes order like their bit patterns, whose maximum compiles to vector instructions.
    bits, top = row.view(np.int64), 0
    for i in range(len(bits)):
        top = max(top, bits[i] & 0x7FFF_FFFF_FFFF_FFFF)
    return np.int64(min(top, 0x7FF0_0000_0000_0000)).view(np.float64)
