"""From paths to streams of bytes: folders, standard input, and packed files, which are known by their content."""

import os
import re
import sys
import tarfile
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from functools import partial
from itertools import accumulate
from pathlib import Path, PurePath
from typing import IO, NamedTuple

from ...errors import InputError
from ..limits import MAX_PACKING_LAYERS, check_unpacked_size
from ..report import Report
from .pipes import is_pipe, pipe_chunks
from .unpacking import CHUNK_BYTES, DAMAGE, ChunkFile, peek, unpacker_for

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_STANDARD_INPUT = "-"
# What is read of a folder or an archive. A personal archive has many scripts, of which only these hold tweets.
_DATA_NAME = re.compile(
    r"(.*\.(jsonl?|ndjson|csv|tsv|tab|txt|xls[xm]?|parquet|pq|zip|tar|tgz|[0-9]+)|tweets?(-part[0-9]+)?\.js|[^.]+)"
    r"(\.(gz|bz2|xz|zstd?))?",
    re.IGNORECASE,
)


class Source(NamedTuple):
    name: str
    chunks: Iterator[bytes]
    named_by_user: bool  # If not, it was found in a folder or an archive, and may well hold no posts.
    is_live: bool = False  # It is a pipe, whose writer may pause for long.
    file: IO[bytes] | None = None  # The same bytes as `chunks`, where they lie on disk as they are.
    is_xlsx: bool = False
    beside: Callable[[str], Iterator["Source"]] = lambda name: iter(())  # Opens another file of its folder, by name.

    @contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        """For a format whose index is at its end. What comes from a pipe or an archive is first copied to disk."""
        with nullcontext(self.file) if self.file else tempfile.TemporaryFile() as file:
            if not self.file:
                file.writelines(self.chunks)
            file.seek(0)
            yield file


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
                raise InputError(f"{path}: this folder has no JSON file and no table. Name the files themselves.")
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
            unpacker, is_live = _Unpacker(report), is_pipe(file)
            chunks = unpacker.read_disk(pipe_chunks(file) if is_live else _chunks_of(file))
            source = Source(name, chunks, named_by_user, is_live)
            if path != _STANDARD_INPUT and not is_live:
                source = source._replace(file=file, beside=partial(_beside, Path(path)))
            yield from unpacker.sources(source, MAX_PACKING_LAYERS)
            if source.file:  # What was read in place, or passed over, is done too.
                report.advance(max(0, os.fstat(file.fileno()).st_size - unpacker.reported_bytes))


def _beside(path: Path, other_name: str) -> Iterator[Source]:
    if (other := path.with_name(other_name)).is_file():
        yield from open_sources(other, Report())


def _is_data(path: PurePath) -> bool:
    hidden = any(part.startswith((".", "__MACOSX", "~$")) and part != ".." for part in path.parts)
    return not hidden and _DATA_NAME.fullmatch(path.name) is not None


class _Unpacker:
    """Opens the layers of one file on disk, and holds them all to one limit."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self.reported_bytes = 0
        self._disk_bytes = 0
        self._unpacked_bytes = 0

    def read_disk(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            self.reported_bytes += len(chunk)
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
        source = source._replace(chunks=chunks)
        inner: Iterable[Source]
        if unpack:
            self._try_start(source.name, unpack(iter([start])))
            inner = [source._replace(chunks=unpack(chunks), file=None)]
        else:
            inner = self._zip_members(source) if is_zip else self._tar_members(source.name, chunks)
        for member in inner:
            if member.is_xlsx:
                yield member
            else:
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
        check_unpacked_size(name, unpacked_bytes, self._disk_bytes)

    def _zip_members(self, source: Source) -> Iterator[Source]:
        """A workbook is a zip too, and is its own only member."""
        name = source.name
        with source.seekable() as file:
            self._disk_bytes = max(self._disk_bytes, file.seek(0, os.SEEK_END) if source.file else 0)
            try:
                archive = zipfile.ZipFile(file)
            except DAMAGE:
                raise InputError(f"{name}: this zip is cut off or damaged. Copy it again.") from None
            members = {member.filename: member for member in archive.infolist()}
            if "[Content_Types].xml" in members or "META-INF/manifest.xml" in members:
                if not any(path.startswith("xl/") and path.endswith("workbook.xml") for path in members):
                    raise InputError(f"{name}: only .xlsx and .xls workbooks are read. Save the sheet as CSV UTF-8.")
                self._unpacked_bytes += sum(member.file_size for member in members.values())
                self._check_size(name, self._unpacked_bytes)
                yield source._replace(chunks=iter(()), file=file, is_xlsx=True)
                return
            paths = sorted(path for path in members if _is_data(PurePath(path)) and not path.endswith("/"))
            self._check_size(name, sum(members[path].file_size for path in paths))

            def member_at(path: str) -> Source:
                return Source(f"{name}/{_printable(path)}", _zip_chunks(name, archive, members[path]), False)

            def beside(path: str, other_name: str) -> Iterator[Source]:
                if (other := path.removesuffix(PurePath(path).name) + other_name) in members:
                    yield from self.sources(member_at(other)._replace(chunks=self._guarded(member_at(other))), 1)

            for path in paths:
                yield member_at(path)._replace(beside=partial(beside, path))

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
