"""Files are cut into parts, which is quick. Each part is then read on its own, on any core."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from msgspec.structs import replace

from ..layout import Layout
from ..limits import UnreadableMessage
from ..messages import MessageReader
from ..post import Notice, Post
from ..report import Tally
from ..tables.cells import CellReader
from .json_records import split_objects

RawRecord = bytes | list[str]  # A JSON record, or the cells of a table's row.


class Row(NamedTuple):
    post: Post
    columns: Sequence[str] = ()  # The user's own, if the post came from a table.
    cells: Sequence[str] = ()


@dataclass(frozen=True)
class Part:
    layout: Layout
    records: list[tuple[int, RawRecord]]  # Each with the number of its first line.
    is_urgent: bool = False  # A live pipe has no more for now, so no result should wait for later ones.

    def rows(self, tally: Tally) -> Iterator[Row]:
        columns = self.layout.columns
        for posts, record in self.read(tally):
            for post in posts:
                yield Row(post) if isinstance(record, bytes) else Row(post, columns, record)

    def read(self, tally: Tally) -> Iterator[tuple[list[Post], RawRecord]]:
        """Each record with its posts. A post without an id is numbered by its place among all the posts."""
        for items, record in _RecordReader(self.layout, tally).read(self.records):
            posts = []
            for item in items:
                if isinstance(item, Notice):
                    tally.notices += 1
                    continue
                tally.posts += 1
                if not item.id:
                    item, tally.numbered = replace(item, id=str(tally.posts_before + tally.posts)), True
                posts.append(item)
            yield posts, record


class _RecordReader:
    def __init__(self, layout: Layout, tally: Tally) -> None:
        self._tally, self._line = tally, 0
        self._read_message = MessageReader(layout.field_map, layout.date_order, self._warn, tally.survey).read
        self._read_cells = CellReader(layout, self._warn, tally.survey, self._read_message).read

    def read(self, records: list[tuple[int, RawRecord]]) -> Iterator[tuple[list[Post | Notice], RawRecord]]:
        for self._line, record in records:
            try:
                yield self._read_message(record) if isinstance(record, bytes) else self._read_cells(record), record
            except UnreadableMessage as error:
                if isinstance(record, bytes):
                    yield from self._read_pieces(record, error)
                else:
                    self._tally.bad_lines.append((self._line, str(error)))

    def _warn(self, kind: str, message: str) -> None:
        self._tally.doubts.setdefault(kind, (self._line, message))

    def _read_pieces(self, record: bytes, error: UnreadableMessage) -> Iterator[tuple[list[Post | Notice], bytes]]:
        """An unreadable line may be objects run together, or one with a comma or a separator beside it."""
        splits = error.reason in ("malformed", "avro_or_protobuf")
        pieces = [piece for _, piece in split_objects(iter([record]))] if splits else [record]
        if pieces == [record] or not all(piece.startswith(b"{") for piece in pieces[:2]):
            self._tally.bad_lines.append((self._line, str(error)))
            yield [], record
            return
        for piece in pieces:
            try:
                yield self._read_message(piece), piece
            except UnreadableMessage as piece_error:
                self._tally.bad_lines.append((self._line, str(piece_error)))
                yield [], record if len(pieces) == 1 else piece
