"""`Vector`, a numba type for eight uint64 side by side, and a few hardware operations.

All of it is generic LLVM IR: one instruction on AVX-512, two on AVX2, four on NEON, and the
same result on each. Offsets count array elements from the start, and nothing checks them.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8

_I1, _I8, _I32, _I64 = (ir.IntType(bits) for bits in (1, 8, 32, 64))
_VECTOR = ir.VectorType(_I64, WIDTH)
_HALVES = ir.VectorType(_I32, 2 * WIDTH)

Vector = Any  # in annotations


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Vector")


_vector = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _operation(result: Any) -> Callable[[Callable[..., Any]], Any]:
    """Turn `emit(builder, *values)` into a function that kernels can call.

    Arrays reach `emit` as pointers to their data, and integers as 64 bits.
    """

    def decorate(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
            values = []
            for kind, value in zip(
                signature.args[0], cgutils.unpack_tuple(builder, packed[0]), strict=True
            ):
                if isinstance(kind, types.Array):
                    value = context.make_array(kind)(context, builder, value).data
                elif isinstance(kind, types.Integer):
                    value = context.cast(builder, value, kind, types.uint64)
                values.append(value)
            emitted = emit(builder, *values)
            return context.get_dummy_value() if result is types.void else emitted

        def resolve(_context: Any, *arguments: Any) -> Any:
            return result(types.StarArgTuple.from_types(arguments)), generate

        resolve.__name__, resolve.__doc__ = emit.__name__, emit.__doc__
        return intrinsic(resolve)

    return decorate


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    signature = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


def _pointer(builder: Any, data: Any, offset: Any, target: Any) -> Any:
    return builder.bitcast(builder.gep(data, [offset]), target.as_pointer())


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(ir.Undefined), value, _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, WIDTH)(None))


@_operation(_vector)
def spread(builder: Any, word: Any) -> Any:
    """Return `word` in every lane."""
    return _spread(builder, word)


@_operation(_vector)
def load(builder: Any, array: Any, offset: Any) -> Any:
    return builder.load(_pointer(builder, array, offset, _VECTOR), align=1)


@_operation(types.void)
def store(builder: Any, array: Any, offset: Any, lanes: Any) -> None:
    builder.store(lanes, _pointer(builder, array, offset, _VECTOR), align=1)


@_operation(types.void)
def prefetch(builder: Any, array: Any, offset: Any) -> None:
    address = _pointer(builder, array, offset, _I8)
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, _I32(0), _I32(3), _I32(1))


@_operation(_vector)
def count_bits(builder: Any, lanes: Any) -> Any:
    return _call(builder, "llvm.ctpop.v8i64", _VECTOR, lanes)


@_operation(types.int64)
def total(builder: Any, lanes: Any) -> Any:
    return _call(builder, "llvm.vector.reduce.add.v8i64", _I64, lanes)


@_operation(types.boolean)
def any_set(builder: Any, lanes: Any) -> Any:
    nonzero = builder.bitcast(builder.icmp_unsigned("!=", lanes, _VECTOR(None)), _I8)
    return builder.icmp_unsigned("!=", nonzero, _I8(0))


@_operation(_vector)
def add_chosen(builder: Any, sums: Any, array: Any, offset: Any, word: Any) -> Any:
    """Add the int32 array[offset + b], for each bit b set in `word`, into 16 int32 `sums`."""
    chosen = []
    for start in range(0, 64, _HALVES.count):
        bits = builder.trunc(builder.lshr(word, _I64(start)), ir.IntType(_HALVES.count))
        address = _pointer(builder, array, builder.add(offset, _I64(start)), _HALVES)
        flags = builder.bitcast(bits, ir.VectorType(_I1, _HALVES.count))
        chosen.append(builder.select(flags, builder.load(address, align=1), _HALVES(None)))
    result = builder.bitcast(sums, _HALVES)
    for part in chosen:
        result = builder.add(result, part)
    return builder.bitcast(result, _VECTOR)


@_operation(types.int64)
def total_chosen(builder: Any, sums: Any) -> Any:
    """Return the total of the sums that `add_chosen` made; it must fit an int32."""
    halves = builder.bitcast(sums, _HALVES)
    return builder.sext(_call(builder, "llvm.vector.reduce.add.v16i32", _I32, halves), _I64)


@_operation(types.int64)
def popcount(builder: Any, word: Any) -> Any:
    return builder.ctpop(word)


@_operation(types.int64)
def lowest_bit(builder: Any, word: Any) -> Any:
    return builder.cttz(word, _I1(0))


@_operation(types.uint64)
def high_product(builder: Any, left: Any, right: Any) -> Any:
    """Return the top 64 bits of the 128-bit product."""
    wide = ir.IntType(128)
    product = builder.mul(builder.zext(left, wide), builder.zext(right, wide))
    return builder.trunc(builder.lshr(product, wide(64)), _I64)


def _define_operator(symbol: Any, instruction: str) -> None:
    @type_callable(symbol)
    def resolve(_context: Any) -> Any:
        def typer(left: Any, right: Any) -> Any:
            fits = left == _vector and isinstance(right, _VectorType | types.Integer)
            return _vector if fits else None

        return typer

    @lower_builtin(symbol, _VectorType, _VectorType)
    @lower_builtin(symbol, _VectorType, types.Integer)
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = values
        if signature.args[1] != _vector:
            right = _spread(builder, context.cast(builder, right, signature.args[1], types.uint64))
        return getattr(builder, instruction)(left, right)


# Vector on the left; Vector or an integer on the right.
for _name, _instruction in {
    "add": "add",
    "sub": "sub",
    "mul": "mul",
    "and": "and_",
    "or": "or_",
    "xor": "xor",
    "lshift": "shl",
    "rshift": "lshr",
}.items():
    _define_operator(getattr(operator, f"__{_name}__"), _instruction)
    _define_operator(getattr(operator, f"__i{_name}__"), _instruction)
