"""From a stream of bytes in any encoding to UTF-8 with "\\n" line ends, and on to lines of bounded length."""

import codecs
import io
from collections.abc import Callable, Iterator

from ...errors import InputError
from ..encoding import detect_encoding
from ..limits import MAX_MESSAGE_BYTES
from .unpacking import CHUNK_BYTES, PAUSE, peek


def as_utf8(chunks: Iterator[bytes], encoding: str | None, warn: Callable[[str], None]) -> Iterator[bytes]:
    """UTF-8 passes through unchecked, for speed: whoever reads a line deals with its stray bytes."""
    start, chunks = peek(chunks, CHUNK_BYTES)
    encoding = encoding or detect_encoding(start, warn)
    if codecs.lookup(encoding).name != "utf-8":
        chunks = _transcoded(chunks, encoding)
    start, chunks = peek(chunks, 16)
    next(chunks)
    while start.startswith(codecs.BOM_UTF8):
        start = start.removeprefix(codecs.BOM_UTF8)
    if start:
        yield start
    yield from chunks


def _transcoded(chunks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    try:
        decode = codecs.getincrementaldecoder(encoding)("replace").decode
        for chunk in chunks:
            yield decode(chunk).encode("utf-8", "replace")
        yield decode(b"", True).encode("utf-8", "replace")
    except UnicodeError as error:
        raise InputError(f"a file is not in {encoding} ({error}). Name another with --encoding.") from None


def with_newlines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Turns "\\r\\n" and a lone "\\r" into "\\n"."""
    after_return = False
    for chunk in chunks:
        if chunk == PAUSE:
            yield PAUSE
            continue
        ends_in_return = chunk.endswith(b"\r")
        if after_return:
            chunk = chunk.removeprefix(b"\n")
        after_return = ends_in_return
        yield chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in chunk else chunk


def split_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Each line with its newline, if it has one. A line over the limit is cut short, but is still over the limit."""
    rest = b""
    for chunk in filter(None, chunks):
        lines = io.BytesIO(chunk).readlines()  # Several times faster than `split`, as it uses memchr.
        if len(rest) <= MAX_MESSAGE_BYTES:
            lines[0] = rest + lines[0]
        else:
            lines[0] = rest + b"\n" if lines[0].endswith(b"\n") else rest
        rest = b"" if chunk.endswith(b"\n") else lines.pop()
        yield from lines
    if rest:
        yield rest
