"""The cache of compiled kernels, keyed on every source file that a kernel can take code or constants from.

numba's own watches only the kernel's file. This subclasses its private cache classes, so numba has an upper bound.
"""

import inspect
import os
import re
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache, IndexDataCacheFile, NullCache

_RELATIVE_IMPORT = re.compile(rb"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_DIGEST_CHARACTERS = 12
# An image's build may fill this, as a NUMBA_CACHE_DIR. It is read when the cache in use has no code, and never written.
PREBUILT_FOLDER = Path(sys.prefix) / "share" / "geolocd" / "kernels"


def cache_for(function: Callable[..., Any]) -> Any:
    """Beside the source or, where that is read-only, in the user's cache folder, or else in a temporary one."""
    try:
        return _Cache(function)
    except RuntimeError:  # Neither folder is writable, as in a container with no home.
        folder = _private_temporary_folder()
        if not folder:
            return _NoCache()
        numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
        return _Cache(function)


class _Naming(CompileResultCacheImpl):
    """The digest is in the files' names, because numba unpickles an index before it sees that it is stale."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.digest = _sources_digest(Path(inspect.getfile(function)))
        super().__init__(function)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        checked = ".checked" if numba.config.BOUNDSCHECK else ""  # type: ignore[attr-defined]
        self.stem = fullname.replace("<", "").replace(">", "")
        return f"{super().get_filename_base(fullname, abiflags)}{checked}.{self.digest}"


class _NoCache(NullCache):
    is_writable = False

    def has_code(self, context: Any) -> bool:
        return False


class _Cache(FunctionCache):
    _impl_class = _Naming
    is_writable = True

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        locator = self._impl.locator
        folder = PREBUILT_FOLDER / locator.get_suitable_cache_subpath(inspect.getfile(function))
        self._prebuilt = IndexDataCacheFile(str(folder), self._impl.filename_base, locator.get_source_stamp())

    def has_code(self, context: Any) -> bool:
        """For this processor, and any types of arguments."""
        indexes = (file._load_index() for file in (self._cache_file, self._prebuilt))
        return any(processor == context.codegen().magic_tuple() for index in indexes for _, processor, _ in index)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        found = super().load_overload(sig, target_context)
        if found is None and (data := self._prebuilt.load(self._index_key(sig, target_context.codegen()))):
            return self._impl.rebuild(target_context, data)
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        for path in Path(self.cache_path).glob(f"{self._impl.stem}-*.nb[ic]"):
            if self._impl.digest not in path.name:
                with suppress(OSError):
                    path.unlink()
        super().save_overload(sig, data)


@cache
def _sources_digest(path: Path) -> str:
    """Of this file and of all that it imports from its package, however indirectly."""
    found, waiting = {path}, [path]
    while waiting:
        imported = _read_source(waiting.pop())[1]
        waiting += imported - found
        found |= imported
    return sha256(b"".join(sorted(_read_source(each)[0] for each in found))).hexdigest()[:_DIGEST_CHARACTERS]


@cache
def _read_source(path: Path) -> tuple[bytes, frozenset[Path]]:
    """Its hash, and the files that it imports."""
    try:
        source = path.read_bytes()
    except OSError:
        return b"", frozenset()
    candidates = []
    for dots, module, names in _RELATIVE_IMPORT.findall(source):
        base = path.parents[len(dots) - 1].joinpath(*module.decode().split("."))
        candidates += [base.with_suffix(".py"), base / "__init__.py"]
        if base.is_dir():
            candidates += [base / f"{name}.py" for name in re.findall(r"\w+", names.decode())]
    return sha256(source).digest(), frozenset(filter(Path.is_file, candidates))


def _private_temporary_folder() -> Path | None:
    try:
        folder = Path(tempfile.gettempdir()) / f"geoloc-kernels-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    # A cache is code: never load one that someone else could have written.
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None
