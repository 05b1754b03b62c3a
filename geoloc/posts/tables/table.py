"""The rows of a CSV or TSV file, and what its first rows show about how to read the rest."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from ...errors import InputError
from .. import geotags
from ..encoding import decode_utf8
from ..field_names import UNORDERED_PAIRS, plain_name
from ..layout import Layout
from ..limits import UnreadableMessage
from ..named_fields import NamedFields, numbers_in, unordered_pair_advice
from ..report import Report
from ..times import DAY_AND_MONTH, order_shown_by
from .header import find_header
from .rows import Line, split_rows, uses_quotes

_Row = tuple[int, list[str]]

_SAMPLE_LINES = 200
_SAMPLE_LINE_CHARACTERS = 2**17
_LOOK_AHEAD_CHARACTERS = 2**25
# Hydrator and twarc, which write these columns, put the longitude first.
_HYDRATOR_COLUMNS = {"coordinates", "tweeturl", "userscreenname"}


class Table:
    """`rows` gives each row's line number and cells, and `layout` says how to read them."""

    def __init__(self, layout: Layout, byte_lines: Iterator[bytes], report: Report) -> None:
        """Raises InputError if there is no header, or if the table leaves open how to read it."""
        self._source, self._field_map, self._date_order = layout.source, dict(layout.field_map), layout.date_order
        self._report = report
        self._unended_line: int | None = None
        lines = self._decoded(byte_lines)
        sample = list(_up_to(islice(lines, _SAMPLE_LINES)))
        texts = [text[:_SAMPLE_LINE_CHARACTERS] for _, text in sample]
        self._fields = NamedFields(layout.field_map, layout.date_order, warn=lambda kind, message: None)
        self._columns, self._delimiter, header_lines = find_header(self._source, texts, self._fields)
        quoted = header_lines > 0 and uses_quotes(texts, self._delimiter)
        self._split_rows = split_rows(chain(sample[header_lines:], lines), self._delimiter, quoted)
        self._names = [plain_name(column) for column in self._columns]
        self._indexes = {name: self._names.index(name) for name in self._fields.known_names.intersection(self._names)}
        self.rows = self._settle_pair_order(self._settle_date_order(self._rows()))
        self.layout = Layout(self._source, self._field_map, self._date_order, self._columns)

    def _decoded(self, byte_lines: Iterator[bytes]) -> Iterator[Line]:
        def warn(message: str) -> None:
            self._report.doubt(self._source, number, "encoding", message)

        for number, line in enumerate(byte_lines, 1):
            if not line.endswith(b"\n"):
                self._unended_line, line = number, line.rstrip(b"\x1a")
            yield number, decode_utf8(line, warn)

    def _rows(self) -> Iterator[_Row]:
        width = len(self._columns)
        for number, cells in self._split_rows:
            if isinstance(cells, UnreadableMessage):
                self._report.bad_line(self._source, number, cells)
            elif not any(map(str.strip, cells)) or self._is_header(cells):
                continue
            elif width == 1:
                yield number, [self._delimiter.join(cells)]
            elif len(cells) >= width and not any(cells[width:]):
                yield number, cells[:width]
            elif len(cells) < width and self._lacks_only_its_end(number, cells):
                message = "this row is shorter than the header. In such rows the last cells are taken as empty."
                self._report.doubt(self._source, number, "short row", message)
                yield number, cells + [""] * (width - len(cells))
            else:
                cause = f"{len(cells)} cells where the header has {width}; the row is cut off, or lacks quotes"
                self._report.bad_line(self._source, number, cause)

    def _is_header(self, cells: list[str]) -> bool:
        """Files that were joined end to end repeat it."""
        return len(cells) > 1 and cells[1:] == self._columns[1:]

    def _lacks_only_its_end(self, number: int, cells: list[str]) -> bool:
        present = dict.fromkeys(self._names[: len(cells)], "")
        return number != self._unended_line and len(cells) > 1 and self._fields.is_post(present)

    def _settle_date_order(self, rows: Iterator[_Row]) -> Iterator[_Row]:
        name = next((name for name in self._fields.names["created_at"] if name in self._indexes), None)
        if self._date_order or name is None:
            return rows
        seen, unclear = [], None
        for number, cells in _up_to(rows):
            seen.append((number, cells))
            date = cells[self._indexes[name]].strip()
            shown = order_shown_by(date)
            if shown == "either":
                unclear = unclear or f"{self._source}:{number}: in {date[:40]!r} the day and the month"
            elif shown or (not unclear and len(seen) >= _SAMPLE_LINES and date and not DAY_AND_MONTH.match(date)):
                self._date_order, unclear = shown, None
                break
        if unclear:
            raise InputError(f"{unclear} could be either way round. Add --date-order day-first or month-first.")
        return chain(seen, rows)

    def _settle_pair_order(self, rows: Iterator[_Row]) -> Iterator[_Row]:
        name = next((name for name in UNORDERED_PAIRS if name in self._indexes), None)
        ordered = (name for field in ("lat", "lon_lat", "lat_lon") for name in self._fields.names[field])
        if name is None or name in self._fields.own_names or any(name in self._indexes for name in ordered):
            return rows
        if _HYDRATOR_COLUMNS.issubset(self._names):
            self._field_map["lon_lat"] = name
            return rows
        seen, unclear = [], None
        for number, cells in _up_to(rows):
            seen.append((number, cells))
            cell = cells[self._indexes[name]].strip()
            pair = [] if cell.startswith("{") else numbers_in(cell)
            lon_first, lat_first = geotags.point_of_pair(pair), geotags.point_of_pair(pair, lat_first=True)
            if lon_first and lat_first:
                unclear = unclear or f"{self._source}:{number}: {unordered_pair_advice(name)}"
            elif lon_first or lat_first:
                self._field_map["lon_lat" if lon_first else "lat_lon"], unclear = name, None
                break
        if unclear:
            raise InputError(unclear)
        return chain(seen, rows)


def _up_to(items: Iterator[Any]) -> Iterator[Any]:
    """As many numbered lines or rows as may be held in memory."""
    size = 0
    for item in items:
        yield item
        size += len(item[1]) if isinstance(item[1], str) else sum(map(len, item[1])) + 50 * len(item[1])
        if size > _LOOK_AHEAD_CHARACTERS:
            return
