"""Posts and messages from files."""

import codecs
from collections.abc import Iterator, Mapping

from ...errors import InputError
from ..field_names import names_by_field
from ..formats import table_row
from ..layout import Layout
from ..limits import UnreadableMessage
from ..post import Post
from ..report import Report, Tally
from ..tables.header import NoPostsError
from ..tables.table import Table
from ..times import DateOrder
from .json_records import is_json, split_records
from .lines import as_utf8, split_lines, with_newlines
from .parts import Part, RawRecord
from .sources import Paths, Source, open_sources
from .unpacking import CHUNK_BYTES, peek

_PART_RECORDS = 1000
_PART_BYTES = 4 * 2**20
_OTHER_KINDS = {
    b"PAR1": "Parquet",
    b"Obj\x01": "Avro",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"SQLite format": "a SQLite database",
    b"%PDF-": "a PDF",
}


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
        names_by_field(columns)  # Refuses a name that is no field of ours.
        self._columns, self._encoding, self._date_order = dict(columns or {}), _checked(encoding), date_order
        self.report = report or Report()

    def posts(self, paths: Paths) -> Iterator[Post]:
        for posts, _ in self._records(paths):
            yield from posts

    def messages(self, paths: Paths) -> Iterator[tuple[bytes, int | None]]:
        """What to publish, and its first post's time. JSON records go as they are, the unreadable ones too."""
        for posts, record in self._records(paths):
            value = record.removesuffix(b"\n") if isinstance(record, bytes) else table_row.encode(posts[0])
            yield value, posts[0].created_at_ms if posts else None

    def parts(self, paths: Paths) -> Iterator[Part]:
        """For a caller that reads them elsewhere, and then adds each one's tally to `report`, in order."""
        for source in open_sources(paths, self.report):
            yield from self._parts_of(source)

    def _records(self, paths: Paths) -> Iterator[tuple[list[Post], RawRecord]]:
        for part in self.parts(paths):
            tally = Tally(self.report.posts)
            records = list(part.read(tally))
            self.report.add(part.layout.source, tally)
            yield from records
        self.report.refuse_if_nothing_read()

    def _parts_of(self, source: Source) -> Iterator[Part]:
        name, report = source.name, self.report
        layout = Layout(name, self._columns, self._date_order)
        chunks = as_utf8(source.chunks, self._encoding, lambda doubt: report.doubt(name, None, "encoding", doubt))
        start, chunks = peek(with_newlines(chunks), CHUNK_BYTES)
        if len(start) < CHUNK_BYTES and not start.strip():
            return
        if is_json(start):
            yield from _in_parts(layout, _json_records(name, chunks, report))
            return
        try:
            _refuse_binary(name, start)
            table = Table(layout, split_lines(chunks), report)
        except NoPostsError as error:
            if source.named_by_user:
                raise
            report.skipped_file(error)
        else:
            yield from _in_parts(table.layout, table.rows)


def _json_records(source: str, chunks: Iterator[bytes], report: Report) -> Iterator[tuple[int, bytes]]:
    line = 0
    try:
        for line, record in split_records(chunks, lambda: report.damaged_file(source, "its array is never closed")):
            if not record.isspace():
                yield line, record
    except UnreadableMessage as error:
        raise InputError(f"{source}: the object after line {line} is {error}, one a line.") from None


def _in_parts(layout: Layout, records: Iterator[tuple[int, RawRecord]]) -> Iterator[Part]:
    """What comes before a refusal is still read."""
    taken, size, refusal = [], 0, None
    try:
        for numbered in records:
            taken.append(numbered)
            record = numbered[1]
            size += len(record) if isinstance(record, bytes) else len("".join(record)) + 8 * len(record)
            if len(taken) == _PART_RECORDS or size > _PART_BYTES:
                yield Part(layout, taken)
                taken, size = [], 0
    except InputError as error:
        refusal = error
    if taken:
        yield Part(layout, taken)
    if refusal:
        raise refusal


def _checked(encoding: str | None) -> str | None:
    try:
        return encoding and "".encode(encoding).decode(encoding) + codecs.lookup(encoding).name
    except (LookupError, ValueError):
        raise InputError(f"{encoding!r} is no text encoding. Use a name such as utf-8, cp1251 or shift_jis.") from None


def _refuse_binary(source: str, start: bytes) -> None:
    kind = next((kind for signature, kind in _OTHER_KINDS.items() if start.startswith(signature)), None)
    if kind or b"\0" in start.partition(b"\n")[0]:
        raise NoPostsError(
            f"{source}: this is {kind or 'binary data'}, which is not read. Save it as JSON lines or CSV."
        )
