"""Compiled kernels, and the threads that run them side by side."""

import os
import tempfile
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

# Enough freedom to vectorise sums, while NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp", "nsz"}}


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It releases the interpreter lock, and checks no bounds.

    The machine code is cached beside the source or, where that is read-only, in the user's cache folder. The cache
    watches only the kernel's own file: after editing a `routine` that other files call, delete their `*.nbi`.
    """
    try:
        return cast(_Function, numba.njit(cache=True, no_cfunc_wrapper=True, **_OPTIONS)(function))
    except RuntimeError:  # Neither folder is writable, as in a container with no home.
        folder = _private_temporary_folder()
        if folder:
            numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
        return cast(_Function, numba.njit(cache=bool(folder), no_cfunc_wrapper=True, **_OPTIONS)(function))


def routine(function: _Function) -> _Function:
    """Compile a function that only kernels call."""
    return cast(_Function, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def _private_temporary_folder() -> Path | None:
    try:
        folder = Path(tempfile.gettempdir()) / f"geoloc-kernels-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    # A cache is code: never load one that someone else could have written.
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_in_threads(
    function: Callable[[_Item], _Result], items: Iterable[_Item], threads: int | None = None
) -> Iterator[_Result]:
    """Like `map`, on every core. Results keep their order, and only a few items are read ahead."""
    threads = threads or usable_cores()
    if threads == 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[_Result]] = deque()
        for item in items:
            running.append(pool.submit(function, item))
            if len(running) > 2 * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
