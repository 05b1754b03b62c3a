"""Posts and messages from files."""

import codecs
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from msgspec.structs import replace

from ..errors import InputError
from .formats import table_row
from .json_records import is_json, split_objects, split_records
from .limits import UnreadableMessage
from .lines import as_utf8, with_newlines
from .messages import MessageReader
from .post import Notice, Post
from .report import Report
from .sources import Paths, Source, open_sources
from .tables import Table
from .times import DateOrder
from .unpacking import CHUNK_BYTES, peek

_OTHER_KINDS = {
    b"PAR1": "Parquet",
    b"Obj\x01": "Avro",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"SQLite format": "a SQLite database",
    b"%PDF-": "a PDF",
}

# A record's bytes, or a table's row under its columns.
_Original = bytes | tuple[list[str], list[str]]


class Row(NamedTuple):
    post: Post
    cells: list[tuple[str, str]]  # The user's own columns; none unless the post came from a table.


def read_posts(
    paths: Paths,
    *,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    date_order: DateOrder | None = None,
) -> Iterator[Post]:
    """The posts in one or more files or folders ("-" is standard input), in order, whatever their format.

    `columns` gives your own names for our fields, such as {"text": "msg"}. `encoding` and `date_order` ("day-first" or
    "month-first") settle what a file leaves open. Bad lines are skipped, with a warning to the logger "geoloc".
    A file that can't be read at all raises GeolocError.
    """
    return FileReader(columns, encoding, date_order).posts(paths)


class FileReader:
    """Streams files of any size, and tells `report` how it goes. Posts without an id are numbered from 1."""

    def __init__(
        self,
        columns: Mapping[str, str] | None = None,
        encoding: str | None = None,
        date_order: DateOrder | None = None,
        report: Report | None = None,
    ) -> None:
        if date_order not in (None, "day-first", "month-first"):
            raise InputError(f"{date_order!r} is no order of dates. Use day-first or month-first.")
        self._columns, self._encoding, self._date_order = columns or {}, _checked(encoding), date_order
        self._report = report or Report()
        self._messages = MessageReader(columns, date_order, self._warn)
        self._source, self._line = "", 0

    def posts(self, paths: Paths) -> Iterator[Post]:
        for posts, _ in self._records(paths):
            yield from posts

    def rows(self, paths: Paths) -> Iterator[Row]:
        for posts, original in self._records(paths):
            for post in posts:
                yield Row(post, [] if isinstance(original, bytes) else list(zip(*original, strict=True)))

    def messages(self, paths: Paths) -> Iterator[tuple[bytes, int | None]]:
        """What to publish, and its first post's time. JSON records go as they are, the unreadable ones too."""
        for posts, original in self._records(paths):
            value = original.removesuffix(b"\n") if isinstance(original, bytes) else table_row.encode(posts[0])
            yield value, posts[0].created_at_ms if posts else None

    def _records(self, paths: Paths) -> Iterator[tuple[list[Post], _Original]]:
        report = self._report
        for source in open_sources(paths, report):
            self._source, self._line = source.name, 0
            for items, original in self._read_source(source):
                posts = []
                for item in items:
                    if isinstance(item, Post):
                        report.posts += 1
                        posts.append(item if item.id else replace(item, id=str(report.posts)))
                    else:
                        report.notices += 1
                yield posts, original
        if not (report.posts or report.notices) and (report.bad_lines or report.damaged_files or report.skipped_files):
            raise InputError("nothing in the input could be read. Mend what the lines above name.")

    def _read_source(self, source: Source) -> Iterator[tuple[list[Post | Notice], _Original]]:
        chunks = as_utf8(source.chunks, self._encoding, lambda doubt: self._warn("encoding", doubt))
        start, chunks = peek(with_newlines(chunks), CHUNK_BYTES)
        if len(start) < CHUNK_BYTES and not start.strip():
            return iter(())
        if is_json(start):
            return self._read_json(split_records(chunks))
        try:
            _refuse_binary(source.name, start)
            table = Table(source.name, chunks, self._columns, self._date_order, self._report)
        except InputError as error:
            if source.named_by_user:
                raise
            self._report.skipped_file(error)
            return iter(())
        return (([post], (table.columns, cells)) for post, cells in table.posts())

    def _read_json(self, records: Iterator[tuple[int, bytes]]) -> Iterator[tuple[list[Post | Notice], _Original]]:
        read = self._messages.read
        try:
            for self._line, record in records:
                if record.isspace():
                    continue
                try:
                    yield read(record), record
                except UnreadableMessage as error:
                    yield from self._read_pieces(record, error)
        except UnreadableMessage as error:
            raise InputError(f"{self._source}: the object after line {self._line} is {error}, one a line.") from None

    def _read_pieces(self, record: bytes, error: UnreadableMessage) -> Iterator[tuple[list[Post | Notice], _Original]]:
        """An unreadable line may be objects run together, or one with a comma after it."""
        pieces = [piece for _, piece in split_objects(iter([record]))] if error.reason == "malformed" else [record]
        if pieces and not all(piece.startswith(b"{") for piece in pieces[:2]):
            pieces = [record]
        for piece in pieces:
            try:
                yield self._messages.read(piece), piece
            except UnreadableMessage as piece_error:
                self._report.bad_line(self._source, self._line, piece_error)
                yield [], record if len(pieces) == 1 else piece

    def _warn(self, kind: str, message: str) -> None:
        if kind == "encoding":
            message += " If that is wrong, add --encoding."
        self._report.doubt(self._source, self._line, kind, message)


def _checked(encoding: str | None) -> str | None:
    try:
        return encoding and "".encode(encoding).decode(encoding) + codecs.lookup(encoding).name
    except (LookupError, ValueError):
        raise InputError(f"{encoding!r} is no text encoding. Use a name such as utf-8, cp1251 or shift_jis.") from None


def _refuse_binary(source: str, start: bytes) -> None:
    kind = next((kind for signature, kind in _OTHER_KINDS.items() if start.startswith(signature)), None)
    if kind or b"\0" in start.partition(b"\n")[0]:
        raise InputError(f"{source}: this is {kind or 'binary data'}, which is not read. Save it as JSON lines or CSV.")
