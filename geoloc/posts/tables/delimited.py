"""The rows of a CSV or TSV file."""

import math
from collections.abc import Iterator
from itertools import chain, islice

from ..encoding import decode_utf8
from ..field_names import plain_name
from ..layout import Layout
from ..limits import UnreadableMessage
from ..report import Report
from .header import find_header, quiet_fields
from .rows import Line, split_rows, uses_quotes
from .table import SAMPLE_ROWS, NumberedRow, Table, held_in_memory

_SAMPLE_LINE_CHARACTERS = 2**17


def delimited_table(layout: Layout, lines: Iterator[bytes], report: Report, lines_at_hand: int | None = None) -> Table:
    """`lines_at_hand` is how many a live pipe has sent so far. Raises InputError if there is no header."""
    text = _DelimitedText(layout, lines, report, min(lines_at_hand or SAMPLE_ROWS, SAMPLE_ROWS))
    return Table(layout, text.columns, text.rows(), lambda: text.lines_split >= (lines_at_hand or math.inf))


class _DelimitedText:
    def __init__(self, layout: Layout, byte_lines: Iterator[bytes], report: Report, sample_lines: int) -> None:
        self._source, self._report, self._fields = layout.source, report, quiet_fields(layout)
        self.lines_split = 0
        self._unended_line: int | None = None
        lines = self._decoded(byte_lines)
        sample = list(held_in_memory(islice(lines, sample_lines)))
        texts = [text[:_SAMPLE_LINE_CHARACTERS] for _, text in sample]
        self.columns, self._delimiter, header_lines = find_header(self._source, texts, self._fields)
        quoted = header_lines > 0 and uses_quotes(texts, self._delimiter)
        self._split_rows = split_rows(self._counted(chain(sample[header_lines:], lines)), self._delimiter, quoted)
        self._names = [plain_name(column) for column in self.columns]

    def _counted(self, lines: Iterator[Line]) -> Iterator[Line]:
        for line in lines:
            self.lines_split = line[0]
            yield line

    def _decoded(self, byte_lines: Iterator[bytes]) -> Iterator[Line]:
        def warn(message: str) -> None:
            self._report.doubt(self._source, number, "encoding", message)

        for number, line in enumerate(byte_lines, 1):
            if not line.endswith(b"\n"):
                self._unended_line, line = number, line.rstrip(b"\x1a")
            yield number, decode_utf8(line, warn)

    def rows(self) -> Iterator[NumberedRow]:
        width = len(self.columns)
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
        return len(cells) > 1 and cells[1:] == self.columns[1:]

    def _lacks_only_its_end(self, number: int, cells: list[str]) -> bool:
        present = dict.fromkeys(self._names[: len(cells)], "")
        return number != self._unended_line and len(cells) > 1 and self._fields.is_post(present)
