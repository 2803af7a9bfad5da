"""The one place that sets numba's options, and that keeps its cache from going stale.

numba watches only the file that defines a kernel, yet builds in every function and constant that
the kernel takes from other files. So each kernel is cached under a fingerprint of its module and
of all that this module imports, directly or not, from this package.

No index is checked. Some loops use that to run over many rows as `array[row, offset]`, or to read
a word past the end, for which `_engine.memory.aligned` leaves room.
"""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts for kernels. numba turns a mix of the two into a float, and an unsigned index saves the
# test for a negative one.
i64: Any = np.int64
u64: Any = np.uint64

_COMMON = {"error_model": "numpy"}
# For code that allocates nothing, where reference counts on array arguments would be pure cost.
_NO_ALLOCATION = {"_nrt": False, "no_cfunc_wrapper": True}
# A pattern, since parsing whole files would add to every start. A false match does no harm.
_IMPORT = re.compile(r"^[ \t]*(?:from (\.*)([\w.]*) )?import (\([^)]*\)|.*)", re.MULTILINE)
_NAME = re.compile(r"\w[\w.]*")
_PACKAGE = Path(__file__).parent


def kernel_with(**options: Any) -> Callable[[Function], Function]:
    """Return a decorator like `kernel` that passes extra options to numba."""

    def decorate(function: Function) -> Function:
        # The name of the cache's file follows the function's.
        function.__qualname__ += f"_{_fingerprint_of(function)}"
        settings = {"nogil": True, **_COMMON, **options}
        try:
            return cast(Function, numba.njit(cache=True, **settings)(function))
        except RuntimeError:
            # No writable cache folder: a read-only install run without a home.
            return cast(Function, numba.njit(**settings)(function))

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
