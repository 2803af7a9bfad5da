"""`Numbers`, a numba type for eight float64 side by side: one number of each of eight paths.

It takes the arithmetic operators, `<`, and the few NumPy functions listed here. So a formula that
is written for arrays also compiles, and then stays in registers.
"""

import itertools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from qlecore._engine.simd import WIDTH, call, operation, pointer

Numbers = Any  # in annotations: this type, or a NumPy array

_I32, _I64 = ir.IntType(32), ir.IntType(64)
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_MAY_FUSE = ("contract",)


class _Lanes(types.Type):
    def __init__(self, name: str, layout: Any) -> None:
        super().__init__(name=name)
        self.layout = layout


_numbers, _flags = _Lanes("Numbers", _DOUBLES), _Lanes("Flags", ir.VectorType(ir.IntType(1), WIDTH))


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.layout)


def _in_every_lane(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_DOUBLES(ir.Undefined), value, _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, WIDTH)(None))


def _row(builder: Any, array: Any, row: Any) -> Any:
    return pointer(builder, array, builder.mul(row, _I64(WIDTH)), _DOUBLES)


@operation(_numbers)
def constant(builder: Any, value: Any) -> Any:
    return _in_every_lane(builder, value)


@operation(_numbers)
def get(builder: Any, array: Any, row: Any) -> Any:
    """Return a row of a C-ordered float64 array with eight columns."""
    return builder.load(_row(builder, array, row), align=8)


@operation(types.void)
def put(builder: Any, array: Any, row: Any, numbers: Any) -> None:
    builder.store(numbers, _row(builder, array, row), align=8)


@operation(_numbers)
def as_numbers(builder: Any, words: Any) -> Any:
    """Convert a `simd.Vector` of whole numbers below 2⁵³."""
    return builder.sitofp(words, _DOUBLES)


def _define(function: Any, count: int, emit: Callable[..., Any], result: Any = _numbers) -> None:
    """Let `function` take `count` arguments, of which any but one may be a plain number."""

    def accept(*kinds: Any) -> Any:
        fits = all(isinstance(kind, _Lanes | types.Number) for kind in kinds)
        return result if fits and any(isinstance(kind, _Lanes) for kind in kinds) else None

    # numba reads the number of arguments from the signature.
    typers = [lambda a: accept(a), lambda a, b: accept(a, b), lambda a, b, c: accept(a, b, c)]
    typer: Any = typers[count - 1]
    type_callable(function)(lambda _context: typer)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = [
            value
            if isinstance(kind, _Lanes)
            else _in_every_lane(builder, context.cast(builder, value, kind, types.float64))
            for kind, value in zip(signature.args, values, strict=True)
        ]
        return emit(builder, *vectors)

    for kinds in itertools.product((_Lanes, types.Number), repeat=count):
        if _Lanes in kinds:
            lower_builtin(function, *kinds)(generate)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_MAY_FUSE)


def _intrinsic(name: str) -> Callable[..., Any]:
    return lambda builder, a: call(builder, f"llvm.{name}.v8f64", _DOUBLES, a)


def _pick(comparison: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), 2, _arithmetic(_instruction))
    _define(getattr(operator, f"i{_name}"), 2, _arithmetic(_instruction))
_define(operator.neg, 1, lambda builder, a: builder.fneg(a))
_define(operator.lt, 2, lambda builder, a, b: builder.fcmp_ordered("<", a, b), _flags)
_define(np.abs, 1, _intrinsic("fabs"))
_define(np.sqrt, 1, _intrinsic("sqrt"))
_define(np.minimum, 2, _pick("<"))
_define(np.maximum, 2, _pick(">"))
_define(np.where, 3, lambda builder, flags, a, b: builder.select(flags, a, b))
