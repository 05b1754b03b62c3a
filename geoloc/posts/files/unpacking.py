"""Decompression of a stream of chunks, in bounded memory. A stream that is cut off gives all it has, then raises."""

import bz2
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import Any

import zstandard
from isal import igzip_lib

CHUNK_BYTES = 2**18
PAUSE = b""  # A chunk that says that a live pipe has nothing more for now. Each stage passes it on.
DAMAGE: tuple[Any, ...] = (
    EOFError,
    NotImplementedError,
    OSError,
    OverflowError,
    ValueError,
    igzip_lib.IsalError,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    zstandard.ZstdError,
)

_WINDOW_BYTES = 2**28  # What xz and zstd may allocate; `xz -9` and `zstd --long` need less.


class ChunkFile(io.RawIOBase):
    """Chunks as a file."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(filter(None, self._chunks), b""))
        size = min(len(buffer), len(self._rest))
        buffer[:size], self._rest = self._rest[:size], self._rest[size:]
        return size


def peek(chunks: Iterator[bytes], size: int) -> tuple[bytes, Iterator[bytes]]:
    """At least `size` bytes from the start, and the whole stream again.

    There are fewer if the stream ends, or if it pauses once a line has come.
    """
    start = bytearray()
    for chunk in chunks:
        start += chunk
        if len(start) >= size or (chunk == PAUSE and _tells_enough(bytes(start))):
            break
    return bytes(start), chain([bytes(start)], chunks)


def _tells_enough(start: bytes) -> bool:
    return b"\n" in start or b"\r" in start or unpacker_for(start) is not None


class _ZstdDecompressor:
    """zstandard's decompressor with the interface of `bz2.BZ2Decompressor`."""

    _STEP_BYTES = 512  # zstandard can't bound its output, but so little input gives at most 16 MiB.

    def __init__(self) -> None:
        self._frame = zstandard.ZstdDecompressor(max_window_size=_WINDOW_BYTES).decompressobj()
        self._input = memoryview(b"")

    def decompress(self, data: bytes, max_length: int) -> bytes:
        self._input = memoryview(data) if data else self._input
        step, self._input = self._input[: self._STEP_BYTES], self._input[self._STEP_BYTES :]
        return self._frame.decompress(step)

    @property
    def needs_input(self) -> bool:
        return not self._input

    @property
    def eof(self) -> bool:
        return self._frame.eof

    @property
    def unused_data(self) -> bytes:
        return self._frame.unused_data + self._input


_DECOMPRESSORS: dict[bytes, Callable[[], Any]] = {
    rb"\x1f\x8b": partial(igzip_lib.IgzipDecompressor, flag=igzip_lib.DECOMP_GZIP),
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.BZ2Decompressor,
    rb"\xfd7zXZ\x00": partial(lzma.LZMADecompressor, memlimit=_WINDOW_BYTES),
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": _ZstdDecompressor,
}


def unpacker_for(start: bytes) -> Callable[[Iterator[bytes]], Iterator[bytes]] | None:
    for signature, new_decompressor in _DECOMPRESSORS.items():
        if re.match(signature, start):
            return partial(_unpack, new_decompressor)
    return None


def _unpack(new_decompressor: Callable[[], Any], chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Packed streams may follow one another, with zeros between them."""
    decompressor: Any = None
    for data in chunks:
        if data == PAUSE:
            yield PAUSE
        while decompressor or (data := data.lstrip(b"\0")):
            decompressor = decompressor or new_decompressor()
            unpacked, data = decompressor.decompress(data, CHUNK_BYTES), b""
            if unpacked:
                yield unpacked
            if decompressor.eof:
                data, decompressor = decompressor.unused_data, None
            elif decompressor.needs_input and not unpacked:
                break
    if decompressor:
        raise EOFError("the packed data ends early")
