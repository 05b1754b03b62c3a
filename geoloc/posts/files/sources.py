"""From paths to streams of bytes: folders, standard input, and packed files, which are known by their content."""

import os
import re
import sys
import tarfile
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from itertools import accumulate
from pathlib import Path, PurePath
from typing import IO, NamedTuple

from ...errors import InputError
from ..limits import FREELY_UNPACKED_BYTES, MAX_PACKING_LAYERS, MAX_UNPACKING_RATIO
from ..report import Report
from .unpacking import CHUNK_BYTES, DAMAGE, ChunkFile, peek, unpacker_for

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_STANDARD_INPUT = "-"
# What is read of a folder or an archive. A personal archive has many scripts, of which only these hold tweets.
_DATA_NAME = re.compile(
    r"(.*\.(jsonl?|ndjson|csv|tsv|tab|txt|zip|tar|tgz|[0-9]+)|tweets?(-part[0-9]+)?\.js|[^.]+)(\.(gz|bz2|xz|zstd?))?",
    re.IGNORECASE,
)


class Source(NamedTuple):
    name: str
    chunks: Iterator[bytes]
    named_by_user: bool  # If not, it was found in a folder or an archive, and may well hold no posts.


def list_files(paths: Paths) -> list[tuple[str, bool]]:
    """Each file to read, and whether the user named it. A wrong path is refused before any work is done."""
    files = []
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        path = os.fspath(given)
        if path != _STANDARD_INPUT and Path(path).is_dir():
            found = [
                file for file in sorted(Path(path).rglob("*")) if _is_data(file.relative_to(path)) and file.is_file()
            ]
            if not found:
                raise InputError(f"{path}: this folder has no JSON, CSV or TSV file. Name the files themselves.")
            files += [(str(file), False) for file in found]
        elif path == _STANDARD_INPUT or Path(path).exists():
            files.append((path, True))
        else:
            raise InputError(f"{path}: no such file or folder. Check the path.")
    return files


def total_bytes(paths: Paths) -> int | None:
    """The size on disk, or None if one of the files is a pipe."""
    files = [Path(path) for path, _ in list_files(paths)]
    if any(str(file) == _STANDARD_INPUT or not file.is_file() for file in files):
        return None
    return sum(file.stat().st_size for file in files)


def open_sources(paths: Paths, report: Report) -> Iterator[Source]:
    """Each source must be read before the next is taken."""
    for path, named_by_user in list_files(paths):
        with ExitStack() as stack:
            try:
                file = sys.stdin.buffer if path == _STANDARD_INPUT else stack.enter_context(Path(path).open("rb"))
            except OSError as error:
                raise InputError(f"{path}: {error.strerror}. Check the path and its permissions.") from None
            name = "standard input" if path == _STANDARD_INPUT else path
            unpacker = _Unpacker(report)
            yield from unpacker.sources(Source(name, unpacker.read_disk(file), named_by_user), MAX_PACKING_LAYERS)


def _is_data(path: PurePath) -> bool:
    hidden = any(part.startswith((".", "__MACOSX")) and part != ".." for part in path.parts)
    return not hidden and _DATA_NAME.fullmatch(path.name) is not None


class _Unpacker:
    """Opens the layers of one file on disk, and holds them all to one limit."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._disk_bytes = 0
        self._unpacked_bytes = 0

    def read_disk(self, file: IO[bytes]) -> Iterator[bytes]:
        for chunk in _chunks_of(file):
            self._disk_bytes += len(chunk)
            self._report.advance(len(chunk))
            yield chunk

    def sources(self, source: Source, layers_left: int) -> Iterator[Source]:
        start, chunks = peek(source.chunks, 512)
        unpack = unpacker_for(start)
        is_zip, is_tar = start.startswith((b"PK\3\4", b"PK\5\6")), start[257:263] in (b"ustar\0", b"ustar ")
        if not (unpack or is_zip or is_tar):
            yield source._replace(chunks=chunks)
            return
        if not layers_left:
            raise InputError(f"{source.name}: packed more than {MAX_PACKING_LAYERS} times over. Unpack it first.")
        inner: Iterable[Source]
        if unpack:
            self._try_start(source.name, unpack(iter([start])))
            inner = [source._replace(chunks=unpack(chunks))]
        else:
            inner = (self._zip_members if is_zip else self._tar_members)(source.name, chunks)
        for member in inner:
            yield from self.sources(member._replace(chunks=self._guarded(member)), layers_left - 1)

    def _guarded(self, source: Source) -> Iterator[bytes]:
        try:
            for chunk in source.chunks:
                self._unpacked_bytes += len(chunk)
                self._check_size(source.name, self._unpacked_bytes)
                yield chunk
        except DAMAGE as error:
            self._report.damaged_file(source.name, error)

    def _try_start(self, name: str, unpacked: Iterator[bytes]) -> None:
        """A bomb is refused before any time goes into parsing it."""
        with suppress(*DAMAGE):
            for size in accumulate(map(len, unpacked)):
                self._check_size(name, size)

    def _check_size(self, name: str, unpacked_bytes: int) -> None:
        if unpacked_bytes > max(FREELY_UNPACKED_BYTES, MAX_UNPACKING_RATIO * self._disk_bytes):
            raise InputError(
                f"{name}: unpacks to over {MAX_UNPACKING_RATIO} times its size, which is the limit. "
                "If you trust it, unpack it first."
            )

    def _zip_members(self, name: str, chunks: Iterator[bytes]) -> Iterator[Source]:
        # A zip's index is at its end, and the zip may come from a pipe or from inside another archive.
        with tempfile.TemporaryFile() as copy:
            copy.writelines(chunks)
            try:
                archive = zipfile.ZipFile(copy)
            except DAMAGE:
                raise InputError(f"{name}: this zip is cut off or damaged. Copy it again.") from None
            if {"[Content_Types].xml", "META-INF/manifest.xml"} & set(archive.namelist()):
                raise InputError(f"{name}: a workbook is not read. Save the sheet as CSV UTF-8.")
            members = [member for member in archive.infolist() if _is_data(PurePath(member.filename))]
            self._check_size(name, sum(member.file_size for member in members))
            for member in sorted(members, key=lambda member: member.filename):
                if not member.filename.endswith("/"):
                    yield Source(f"{name}/{_printable(member.filename)}", _zip_chunks(name, archive, member), False)

    def _tar_members(self, name: str, chunks: Iterator[bytes]) -> Iterator[Source]:
        try:
            with tarfile.open(fileobj=ChunkFile(chunks), mode="r|") as archive:
                for member in archive:
                    if member.isfile() and _is_data(PurePath(member.name)) and (file := archive.extractfile(member)):
                        yield Source(f"{name}/{_printable(member.name)}", _chunks_of(file), False)
        except DAMAGE as error:
            self._report.damaged_file(name, error)


def _zip_chunks(name: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    # zipfile unpacks bzip2 and LZMA members with no bound on memory.
    if member.flag_bits & 0x61 or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{name}: this zip has a password or an unusual compression method. Unpack it first.")
    with archive.open(member) as file:
        yield from _chunks_of(file)


def _chunks_of(file: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: file.read(CHUNK_BYTES), b"")


def _printable(name: str) -> str:
    return name if name.isprintable() else repr(name)
