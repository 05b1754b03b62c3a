"""Splits the lines of a CSV or TSV file into rows of cells, so that one broken row never takes others with it."""

import csv
from collections import deque
from collections.abc import Iterator
from typing import Final

from ..limits import MAX_MESSAGE_BYTES, UnreadableMessage, too_large

Line = tuple[int, str]
_MAX_LINES_IN_ROW = 1000


def split_line(text: str, delimiter: str) -> list[str]:
    """The cells of one line, leniently."""
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def uses_quotes(texts: list[str], delimiter: str) -> bool:
    """Spreadsheets quote the cells of a TSV file as they do in CSV; scripts mostly leave quotes as plain text."""
    starts = [cell for text in texts for cell in text.rstrip("\n").split(delimiter) if cell.startswith('"')]
    return delimiter != "\t" or not any('"' in cell[1:].replace('""', "").removesuffix('"') for cell in starts)


def split_rows(
    lines: Iterator[Line], delimiter: str, quoted: bool
) -> Iterator[tuple[int, list[str] | UnreadableMessage]]:
    """Each row's first line number, and its cells or what is wrong with it."""
    put_back: deque[Line] = deque()
    taken: list[Line] = []

    def take() -> Iterator[str]:
        size = 0
        while len(taken) < _MAX_LINES_IN_ROW and (line := put_back.popleft() if put_back else next(lines, None)):
            size = size + len(line[1]) if taken else len(line[1])
            taken.append(line)
            if size > MAX_MESSAGE_BYTES:
                raise too_large()
            yield line[1]

    quoting: Final = csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE
    while True:
        try:
            for cells in csv.reader(take(), delimiter=delimiter, quoting=quoting, skipinitialspace=True, strict=True):
                yield taken[0][0], cells
                taken.clear()
            return
        except UnreadableMessage as error:
            yield taken[0][0], error
        except csv.Error as error:
            yield taken[0][0], _second_try(taken[0][1], delimiter, error)
        put_back.extendleft(reversed(taken[1:]))
        taken.clear()


def _second_try(text: str, delimiter: str, error: csv.Error) -> list[str] | UnreadableMessage:
    if text.count('"') % 2 == 0 and (cells := split_line(text, delimiter)):
        return cells  # Something follows a closing quote, such as a space.
    if "limit" in str(error) and len(text) > csv.field_size_limit():
        return UnreadableMessage("text_too_long", f"a cell is over the limit of {csv.field_size_limit():,} characters")
    return UnreadableMessage("malformed", "a quote is never closed, so the row is broken or cut off")
