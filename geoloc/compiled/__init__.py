"""Compiled kernels, and the threads that run them side by side."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from .cache import cache_for
from .first_use import allow_uncompiled

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

# Enough freedom to vectorise sums, while NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": _FAST_MATH, "no_cfunc_wrapper": True}
_IS_INTERPRETED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It releases the interpreter lock, and checks no bounds.

    Under `NUMBA_DISABLE_JIT=1` it stays plain Python, which a debugger can step through.
    """
    compiled = table_kernel(function)
    if not _IS_INTERPRETED:
        allow_uncompiled(compiled)
    return compiled


def table_kernel(function: _Function) -> _Function:
    """A small kernel that runs over a whole table however few the posts are, and so is always worth compiling."""
    if _IS_INTERPRETED:
        return np.errstate(all="ignore")(function)  # Hashes overflow on purpose.
    compiled: Any = numba.njit(**_OPTIONS)(function)
    compiled._cache = cache_for(function)
    return cast(_Function, compiled)


def routine(function: _Function) -> _Function:
    """Compile a function that only kernels call. It cannot allocate arrays, which spares it counting references.

    It is always inlined. A call would reach one copy when just compiled and another from the cache, and under fast
    arithmetic the two round differently.
    """
    return _routine(function, forceinline=True)


def exact_routine(function: _Function) -> _Function:
    """A routine with strict arithmetic. It need not be inlined, so one with many callers compiles sooner."""
    return _routine(function, fastmath=False)


def _routine(function: _Function, **options: Any) -> _Function:
    if _IS_INTERPRETED:
        return function
    options = {**_OPTIONS, "_nrt": False, "no_cpython_wrapper": True, **options}
    compiled: Any = numba.njit(**options)(function)
    # numba would compile it afresh for each constant that it is called with.
    find = compiled.get_call_template
    compiled.get_call_template = lambda types, keywords: find(tuple(map(numba.types.unliteral, types)), keywords)
    return cast(_Function, compiled)


def _prefetch(typing_context: Any, array: Any, row: Any) -> Any:
    """In compiled code, `prefetch(array, row)` starts to bring that row into the cache. It never faults."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        view, byte, word = context.make_array(array)(context, builder, arguments[0]), ir.IntType(8), ir.IntType(32)
        offset = builder.mul(
            builder.extract_value(view.strides, 0), context.cast(builder, arguments[1], row, numba.intp)
        )
        address = builder.gep(builder.bitcast(view.data, byte.as_pointer()), [offset])
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        builder.call(
            builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind),
            [address, word(0), word(3), word(1)],
        )

    return numba.void(array, row), generate


prefetch: Any = (lambda array, row: None) if _IS_INTERPRETED else intrinsic(_prefetch)
prefetch.py_func = lambda array, row: None  # Its plain form, under the name that a routine has for that.


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_in_threads(
    function: Callable[[_Item], _Result], items: Iterable[_Item], threads: int | None = None
) -> Iterator[_Result]:
    """Like `map`, on every core. Results keep their order."""
    threads = threads or usable_cores()
    if threads == 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(function, items)
