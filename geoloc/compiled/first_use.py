"""Ways not to wait for the compiler on a new machine: running kernels as plain Python, and compiling on all cores."""

import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from importlib import import_module
from types import FunctionType
from typing import Any

import numpy as np

# The module and name of a kernel, and the types of its arguments.
Signature = tuple[str, str, tuple[Any, ...]]

_skipped: ContextVar[list[Signature] | None] = ContextVar("skipped", default=None)
_MAX_PROCESSES = 4  # Each takes about 300 MB, and the largest kernel sets the pace anyway.
_WORKER = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


@contextmanager
def uncompiled_unless_cached() -> Iterator[list[Signature]]:
    """Within it, a kernel that would have to be compiled runs as plain Python, which is sooner done for a post or two.

    It gives the list to which those kernels are added.
    """
    skipped: list[Signature] = []
    token = _skipped.set(skipped)
    try:
        with np.errstate(all="ignore"):  # Hashes overflow on purpose.
            yield skipped
    finally:
        _skipped.reset(token)


def allow_uncompiled(dispatcher: Any) -> None:
    """numba calls `_compile_for_args` when it has no code for the arguments, and then calls what that returns."""
    compile_for = dispatcher._compile_for_args

    def choose(*arguments: Any) -> Any:
        skipped, function = _skipped.get(), dispatcher.py_func
        if skipped is None or dispatcher._cache.has_code(dispatcher.targetctx):
            return compile_for(*arguments)
        signature = function.__module__, function.__name__, tuple(map(dispatcher.typeof_pyval, arguments))
        if signature not in skipped:
            skipped.append(signature)
        return _plain(function)

    dispatcher._compile_for_args = choose


@cache
def _plain(function: Any) -> Callable[..., Any]:
    """A copy of it that calls the plain forms of routines."""
    names = function.__globals__
    routines = {
        name: _plain(names[name].py_func) for name in function.__code__.co_names if _is_routine(names.get(name))
    }
    return FunctionType(function.__code__, names | routines, function.__name__, function.__defaults__)


def _is_routine(value: Any) -> bool:
    return isinstance(getattr(value, "py_func", None), FunctionType)


def compile_together(small_job: Callable[[], object], cores: int) -> None:
    """Do the job uncompiled, to see which kernels it needs, and have other processes compile those into the cache.

    numba compiles one function at a time in a process. Whatever they fail to do is compiled here on first use.
    """
    if cores < 2 or not sys.executable:
        return
    with uncompiled_unless_cached() as needed, suppress(Exception):  # The caller's own run reports any fault.
        small_job()
    needed = [each for each in needed if getattr(import_module(each[0]), each[1])._cache.is_writable]
    shares: list[list[Signature]] = [[] for _ in range(min(cores, len(needed), _MAX_PROCESSES))]
    for signature in sorted(needed, key=_code_bytes, reverse=True):
        min(shares, key=lambda share: sum(map(_code_bytes, share))).append(signature)
    workers = []
    with suppress(OSError):
        for share in shares if len(shares) > 1 else []:
            command = [sys.executable, "-c", _WORKER, *sys.path]
            workers.append(subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL))
            assert workers[-1].stdin
            with workers[-1].stdin as pipe:
                pickle.dump(share, pipe)
    for worker in workers:
        worker.wait()


def _code_bytes(signature: Signature) -> int:
    """Of a kernel and its routines, as a guess at the time that it takes to compile."""

    def size(function: Any) -> int:
        values: Iterator[Any] = map(function.__globals__.get, function.__code__.co_names)
        return len(function.__code__.co_code) + sum(size(value.py_func) for value in values if _is_routine(value))

    return size(getattr(import_module(signature[0]), signature[1]).py_func)


def serve() -> None:
    """Compile the kernels that the parent process names."""
    for module, name, types in pickle.load(sys.stdin.buffer):
        getattr(import_module(module), name).compile(types)
