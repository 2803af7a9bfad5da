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


def operation(result: Any) -> Callable[[Callable[..., Any]], Any]:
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


def call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    signature = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


def pointer(builder: Any, data: Any, offset: Any, target: Any) -> Any:
    return builder.bitcast(builder.gep(data, [offset]), target.as_pointer())


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(ir.Undefined), value, _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, WIDTH)(None))


@operation(_vector)
def spread(builder: Any, word: Any) -> Any:
    """Return `word` in every lane."""
    return _spread(builder, word)


@operation(_vector)
def load(builder: Any, array: Any, offset: Any) -> Any:
    return builder.load(pointer(builder, array, offset, _VECTOR), align=1)


@operation(types.void)
def store(builder: Any, array: Any, offset: Any, lanes: Any) -> None:
    builder.store(lanes, pointer(builder, array, offset, _VECTOR), align=1)


@operation(types.void)
def store_low_halves(builder: Any, array: Any, offset: Any, lanes: Any) -> None:
    narrow = ir.VectorType(_I32, WIDTH)
    builder.store(builder.trunc(lanes, narrow), pointer(builder, array, offset, narrow), align=1)


@operation(types.void)
def prefetch(builder: Any, array: Any, offset: Any) -> None:
    address = pointer(builder, array, offset, _I8)
    call(builder, "llvm.prefetch.p0", ir.VoidType(), address, _I32(0), _I32(3), _I32(1))


@operation(_vector)
def count_bits(builder: Any, lanes: Any) -> Any:
    return call(builder, "llvm.ctpop.v8i64", _VECTOR, lanes)


@operation(types.int64)
def total(builder: Any, lanes: Any) -> Any:
    return call(builder, "llvm.vector.reduce.add.v8i64", _I64, lanes)


@operation(types.boolean)
def any_set(builder: Any, lanes: Any) -> Any:
    merged = call(builder, "llvm.vector.reduce.or.v8i64", _I64, lanes)
    return builder.icmp_unsigned("!=", merged, _I64(0))


def _shuffle(builder: Any, left: Any, right: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(left, right, ir.VectorType(_I32, WIDTH)(lanes))


@operation(_vector)
def even_lanes(builder: Any, first: Any, second: Any) -> Any:
    return _shuffle(builder, first, second, list(range(0, 2 * WIDTH, 2)))


@operation(types.uint64)
def nonzero_lanes(builder: Any, lanes: Any) -> Any:
    """Return a word whose bit k says whether lane k is not zero."""
    flags = builder.icmp_unsigned("!=", lanes, _VECTOR(None))
    return builder.zext(builder.bitcast(flags, _I8), _I64)


@operation(types.void)
def transpose(builder: Any, array: Any, offset: Any) -> None:
    """Transpose in place the 8×8 words from `offset` on."""
    places = [
        pointer(builder, array, builder.add(offset, _I64(WIDTH * row)), _VECTOR)
        for row in range(WIDTH)
    ]
    rows = [builder.load(place, align=1) for place in places]
    for size in (1, 2, 4):
        upper = [k + WIDTH - size if k & size else k for k in range(WIDTH)]
        lower = [k + size for k in upper]
        rows = [
            _shuffle(builder, rows[k & ~size], rows[k | size], lower if k & size else upper)
            for k in range(WIDTH)
        ]
    for place, row in zip(places, rows, strict=True):
        builder.store(row, place, align=1)


@operation(_vector)
def where_below(builder: Any, lanes: Any, limit: Any, if_below: Any, otherwise: Any) -> Any:
    """Pick lane by lane, comparing with a signed `limit`."""
    is_below = builder.icmp_signed("<", lanes, _spread(builder, limit))
    return builder.select(is_below, if_below, otherwise)


@operation(types.uint64)
def choose(builder: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """Pick without a branch, which LLVM would otherwise make even of arithmetic on masks."""
    chosen = builder.select(condition, if_true, if_false)
    chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
    return chosen


def _kept(builder: Any, halves: Any, bits: Any) -> Any:
    flags = builder.trunc(bits, ir.IntType(_HALVES.count))
    flags = builder.bitcast(flags, ir.VectorType(_I1, _HALVES.count))
    return builder.select(flags, halves, _HALVES(None))


@operation(_vector)
def add_halves(builder: Any, left: Any, right: Any) -> Any:
    """Add two vectors read as 16 int32."""
    sums = builder.add(builder.bitcast(left, _HALVES), builder.bitcast(right, _HALVES))
    return builder.bitcast(sums, _VECTOR)


@operation(_vector)
def keep_halves(builder: Any, lanes: Any, bits: Any) -> Any:
    """Of 16 int32, zero those whose bit among the lowest of `bits` is clear."""
    return builder.bitcast(_kept(builder, builder.bitcast(lanes, _HALVES), bits), _VECTOR)


@operation(_vector)
def widen(builder: Any, lanes: Any) -> Any:
    """Return eight int64 with the same total as 16 int32."""
    wide = builder.sext(builder.bitcast(lanes, _HALVES), ir.VectorType(_I64, 2 * WIDTH))
    low, high = (_shuffle(builder, wide, wide, list(range(k, k + WIDTH))) for k in (0, WIDTH))
    return builder.add(low, high)


@operation(_vector)
def add_chosen(builder: Any, sums: Any, array: Any, offset: Any, word: Any) -> Any:
    """Add the int32 array[offset + b], for each bit b set in `word`, into 16 int32 `sums`."""
    result = builder.bitcast(sums, _HALVES)
    for start in range(0, 64, _HALVES.count):
        address = pointer(builder, array, builder.add(offset, _I64(start)), _HALVES)
        terms = builder.load(address, align=1)
        result = builder.add(result, _kept(builder, terms, builder.lshr(word, _I64(start))))
    return builder.bitcast(result, _VECTOR)


@operation(types.int64)
def total_chosen(builder: Any, sums: Any) -> Any:
    """Return the total of the sums that `add_chosen` made; it must fit an int32."""
    halves = builder.bitcast(sums, _HALVES)
    return builder.sext(call(builder, "llvm.vector.reduce.add.v16i32", _I32, halves), _I64)


@operation(types.int64)
def popcount(builder: Any, word: Any) -> Any:
    return builder.ctpop(word)


@operation(types.int64)
def lowest_bit(builder: Any, word: Any) -> Any:
    return builder.cttz(word, _I1(0))


@operation(types.uint64)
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
