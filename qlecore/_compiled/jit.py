"""The one place that sets numba's options, and that keeps its cache from going stale.

numba watches only the file that defines a kernel, yet builds in every function and constant that
the kernel takes from other files. So each kernel is cached under a fingerprint of its module and
of all that this module imports, directly or not, from this package.

numba also optimises a function anew within each caller, and each caller's caller, so the time to
compile grows with the depth of calls. A `Part` stops that: it is compiled alone, when first needed,
and kernels call it by its address.

No index is checked. Some loops use that to run over many rows as `array[row, offset]`, or to read
a word past the end, for which `_engine.memory.aligned` leaves room.
"""

import hashlib
import re
from collections.abc import Callable
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts for kernels. numba turns a mix of the two into a float, and an unsigned index saves the
# test for a negative one.
i64: Any = np.int64
u64: Any = np.uint64

_COMMON = {"error_model": "numpy", "no_cfunc_wrapper": True}
# For code that allocates nothing, where reference counts on array arguments would be pure cost.
_NO_ALLOCATION = {"_nrt": False}
# A pattern, since parsing whole files would add to every start. A false match does no harm.
_IMPORT = re.compile(r"^[ \t]*(?:from (\.*)([\w.]*) )?import (\([^)]*\)|.*)", re.MULTILINE)
_NAME = re.compile(r"\w[\w.]*")
_PACKAGE = Path(__file__).parents[1]


def kernel_with(**options: Any) -> Callable[[Function], Function]:
    """Return a decorator like `kernel` that passes extra options to numba."""

    def decorate(function: Function) -> Function:
        _name_by_fingerprint(function)
        return _cached(numba.njit, function, **{"nogil": True, **_COMMON, **options})

    return decorate


kernel = kernel_with()
# A kernel that Python calls and that allocates nothing.
entry = kernel_with(**_NO_ALLOCATION)
# The same, but it keeps the GIL.
brief_entry = kernel_with(nogil=False, **_NO_ALLOCATION)


def fixed_entry(function: Function) -> Function:
    """Compile an `entry` that Python calls often, and always with the same types.

    Calls after the first skip numba's look-up by types, which costs more than a generation of
    100 individuals.
    """
    dispatcher: Any = entry(function)
    compiled = None

    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = dispatcher.compile(tuple(map(numba.typeof, arguments)))
        return compiled(*arguments)

    return cast(Function, call)


def inner(function: Function, **options: Any) -> Function:
    """Compile a function that only kernels call, and that allocates nothing."""
    _fingerprint_of(function)  # reads its file now, as imported, whatever is edited later
    return cast(Function, register_jitable(**_COMMON, **_NO_ALLOCATION, **options)(function))


def inlined(function: Function) -> Function:
    """Compile a small `inner` function into each kernel that calls it."""
    return inner(function, forceinline=True)


class Part:
    """A function that is compiled alone. It must allocate nothing, and it cannot raise."""

    def __init__(self, function: Callable[..., Any], signature: Any, options: dict) -> None:
        _name_by_fingerprint(function)
        self._function, self._signature = function, signature
        self._options = {**_COMMON, **_NO_ALLOCATION, **options}

    @cached_property
    def address(self) -> int:
        """What a `caller` takes. Reading it compiles the function, or loads it from the cache."""
        self._code = _cached(partial(numba.cfunc, self._signature), self._function, **self._options)
        return self._code.address


def part(signature: Any, **options: Any) -> Callable[[Callable[..., Any]], Part]:
    """Return a decorator that makes a `Part` with these numba types."""
    return lambda function: Part(function, signature, options)


def caller(signature: Any) -> Any:
    """Return `call(address, *arguments)`, by which kernels run any part of that signature."""

    def generate(context: Any, builder: Any, given: Any, packed: Any) -> Any:
        address, values = packed
        arguments = [
            context.cast(builder, builder.extract_value(values, k), kind, wanted)
            for k, (kind, wanted) in enumerate(zip(given.args[1], signature.args, strict=True))
        ]
        result = context.get_value_type(signature.return_type)
        function = ir.FunctionType(result, [argument.type for argument in arguments])
        return builder.call(builder.inttoptr(address, function.as_pointer()), arguments)

    def call(_context: Any, address: Any, *values: Any) -> Any:
        return signature.return_type(types.intp, types.StarArgTuple.from_types(values)), generate

    return intrinsic(call)


def _cached(compiler: Any, function: Callable[..., Any], **options: Any) -> Any:
    try:
        return compiler(cache=True, **options)(function)
    except RuntimeError:
        # No writable cache folder: a read-only install run without a home.
        return compiler(**options)(function)


def _name_by_fingerprint(function: Callable[..., Any]) -> None:
    # The name of the cache's file follows the function's.
    function.__qualname__ += f"_{_fingerprint_of(function)}"


def _fingerprint_of(function: Callable[..., Any]) -> str:
    path = Path(function.__code__.co_filename)
    return _fingerprint(path) if path.is_file() else ""  # without a file there is no cache


@cache
def _fingerprint(path: Path) -> str:
    """Return a digest of a file and of all that it imports from this package."""
    found, waiting = {path}, [path]
    while waiting:
        new = _imported_files(waiting.pop()) - found
        found |= new
        waiting += new
    return hashlib.sha256("".join(map(_source, sorted(found))).encode()).hexdigest()[:12]


@cache
def _imported_files(path: Path) -> frozenset[Path]:
    modules = []
    for dots, origin, names in _IMPORT.findall(_source(path)):
        base = (path.parents[len(dots) - 1] if dots else _PACKAGE.parent) / origin.replace(".", "/")
        modules += [base, *(base / name.replace(".", "/") for name in _NAME.findall(names))]
    ours = [module for module in modules if module.is_relative_to(_PACKAGE)]
    files = [file for module in ours for file in (Path(f"{module}.py"), module / "__init__.py")]
    return frozenset(filter(Path.is_file, files))


@cache
def _source(path: Path) -> str:
    return path.read_text("utf-8")
