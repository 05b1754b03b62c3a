"""Posts and messages from files."""

import codecs
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

from ...errors import InputError
from ..field_names import FieldMap, names_by_field
from ..formats import table_row
from ..layout import Layout
from ..limits import UnreadableMessage
from ..post import Post
from ..report import Report, Tally
from ..tables.delimited import delimited_table
from ..tables.header import MAX_TITLE_LINES, NoPostsError, find_header, quiet_fields
from ..tables.parquet import parquet_table
from ..tables.workbooks import xls_tables, xlsx_tables
from ..times import DateOrder
from .cutting import Records, in_live_parts, in_parts
from .frames import frame_table, may_be_frame, refuse_rows_without_names
from .json_records import is_json, split_records
from .lines import as_utf8, split_lines, with_newlines
from .paired_files import is_companion, with_profiles
from .parts import Part, RawRecord
from .sources import Paths, Source, open_sources
from .unpacking import CHUNK_BYTES, peek

_PARQUET = b"PAR1"
_XLS = b"\xd0\xcf\x11\xe0"
_OTHER_KINDS = {
    b"Obj\x01": "Avro",
    b"ARROW1": "Arrow or Feather",
    b"SQLite format": "a SQLite database",
    b"%PDF-": "a PDF",
}


def read_posts(
    paths: Paths,
    *,
    columns: FieldMap | None = None,
    encoding: str | None = None,
    date_order: DateOrder | None = None,
) -> Iterator[Post]:
    """The posts in one or more files or folders ("-" is standard input), in order, whatever their format.

    `columns` gives your own names for our fields, such as {"text": "msg", "location": ["town", "state"]}. `encoding`
    and `date_order` ("day-first" or "month-first") settle what a file leaves open. Bad lines are skipped, with a
    warning to the logger "geoloc". A file that can't be read at all raises GeolocError.
    """
    return FileReader(columns, encoding, date_order).posts(paths)


class FileReader:
    """Streams files of any size, and tells `report` how it goes. Posts without an id are numbered from 1."""

    def __init__(
        self,
        columns: FieldMap | None = None,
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
            if isinstance(record, bytes):
                yield record.removesuffix(b"\n"), posts[0].created_at_ms if posts else None
            else:
                yield from ((table_row.encode(post), post.created_at_ms) for post in posts)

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
        self.report.finish()

    def _parts_of(self, source: Source) -> Iterator[Part]:
        try:
            for layout, records in self._contents(source):
                yield from (in_live_parts if source.is_live else in_parts)(layout, records)
        except NoPostsError as error:
            if source.named_by_user:
                raise
            self.report.skipped_file(error)

    def _contents(self, source: Source) -> Iterator[tuple[Layout, Records]]:
        """One layout with its records; but one for each sheet of a workbook."""
        layout = Layout(source.name, self._columns, self._date_order)
        start, chunks = peek(source.chunks, len(_PARQUET))
        source = source._replace(chunks=chunks)
        if start.startswith(_PARQUET):
            with source.seekable() as file:
                table = parquet_table(layout, file, self.report)
                yield table.layout, table.rows
        elif source.is_xlsx or start.startswith(_XLS):
            with source.seekable() as file:
                for sheet in (xlsx_tables if source.is_xlsx else xls_tables)(layout, file, self.report):
                    yield sheet.layout, sheet.rows
        elif contents := self._text_contents(source, layout):
            yield contents

    def _text_contents(self, source: Source, layout: Layout) -> tuple[Layout, Records] | None:
        name, report = source.name, self.report
        chunks = as_utf8(source.chunks, self._encoding, lambda doubt: report.doubt(name, None, "encoding", doubt))
        start, chunks = _telling_start(layout, with_newlines(chunks), source.is_live)
        if (len(start) < CHUNK_BYTES and not start.strip()) or is_companion(source, start, report):
            return None
        refuse_rows_without_names(name, start)
        # A live pipe may go on after a line that is a frame. That is then read as a message.
        if may_be_frame(start) and not (source.is_live and start.rstrip(b" ").endswith(b"}\n")):
            frame, chunks = frame_table(layout, chunks, report)
            if frame:
                return frame.layout, frame.rows
        if is_json(start):
            return layout, with_profiles(source, _json_records(name, chunks, report), report)
        _refuse_binary(name, start)
        lines_at_hand = start.rstrip().count(b"\n") + 1 if source.is_live and len(start) < CHUNK_BYTES else None
        table = delimited_table(layout, split_lines(chunks), report, lines_at_hand)
        return table.layout, table.rows


def _telling_start(layout: Layout, chunks: Iterator[bytes], is_live: bool) -> tuple[bytes, Iterator[bytes]]:
    """Enough to tell the format by. A live pipe may first send blank lines, a banner or a title, and then pause."""
    start, chunks = peek(chunks, CHUNK_BYTES)
    while is_live and len(start) < CHUNK_BYTES and not _shows_format(layout, start):
        next(chunks)
        more, chunks = peek(chunks, 1)
        if not more:
            return start, iter([start])
        start, chunks = peek(chain([start], chunks), CHUNK_BYTES)
    return start, chunks


def _shows_format(layout: Layout, start: bytes) -> bool:
    texts = start.decode("utf-8", "replace").splitlines(keepends=True)
    with suppress(NoPostsError):
        is_hopeless = len(start.strip().splitlines()) > MAX_TITLE_LINES
        return bool(texts) and (is_json(start) or is_hopeless or bool(find_header("", texts, quiet_fields(layout))))
    return False


def _json_records(source: str, chunks: Iterator[bytes], report: Report) -> Iterator[tuple[int, bytes]]:
    line = 0
    try:
        for line, record in split_records(chunks, lambda: report.damaged_file(source, "its array is never closed")):
            if not record.isspace():
                yield line, record
    except UnreadableMessage as error:
        raise InputError(f"{source}: the object after line {line} is {error}, one a line.") from None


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
