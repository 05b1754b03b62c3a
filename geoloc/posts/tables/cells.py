"""A post from the cells of a table's row."""

import ast
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from ..decoding import check_nesting
from ..field_names import plain_name
from ..limits import UnreadableMessage
from ..messages import checked_length
from ..named_fields import NamedFields, Warn
from ..post import Post
from ..times import DateOrder
from ..values import Object

_MISSING = frozenset(("NA", "N/A", "#N/A", "NaN", "nan", "NaT", "<NA>", "NULL", "null", "None", "\\N"))
_TOTALS = ("total", "totals", "grand total", "sum")
_TWARC_CSV_COLUMN = "_twarcretrievedat"  # twarc-csv writes a line break as a backslash and an n.
_OBJECT_COLUMNS = ("user", "author", "coordinates", "geo", "place", "extendedtweet", "retweetedstatus")
_LONGEST_OBJECT = 30_000


class CellReader:
    def __init__(
        self, columns: Sequence[str], field_map: Mapping[str, str], date_order: DateOrder | None, warn: Warn
    ) -> None:
        self._warn = warn
        self._fields = NamedFields(field_map, date_order, warn)
        names = [plain_name(column) for column in columns]
        wanted = self._fields.known_names.union(_OBJECT_COLUMNS).intersection(names)
        self._indexes = {name: names.index(name) for name in sorted(wanted, key=names.index)}
        self._escapes_line_breaks = _TWARC_CSV_COLUMN in names

    def read(self, cells: list[str]) -> Post:
        """Raises UnreadableMessage if the row is past a limit, or is no post."""
        found: Object = {}
        for name, index in self._indexes.items():
            cell = cells[index].strip()
            if cell.startswith("{") and name in _OBJECT_COLUMNS:
                found |= self._fields.find({name: _parse_object(cell)})
            else:
                found[name] = "" if cell in _MISSING else cell
        if self._escapes_line_breaks and "text" in found:
            found["text"] = found["text"].replace("\\n", "\n")
        post = self._fields.post(found)
        if not checked_length(post):
            if cells[0].strip(" :").casefold() in _TOTALS:
                raise UnreadableMessage("unknown_format", "a row of totals is no post")
            self._warn("empty row", "this row has nothing to locate. If it is no post, delete it.")
        return post


def _parse_object(cell: str) -> Any:
    """pandas writes an inner object as Python would print it; other tools write JSON."""
    if len(cell) > _LONGEST_OBJECT:
        return None
    for parse in (json.loads, ast.literal_eval):
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError, OverflowError):
            check_nesting(value := parse(cell))
            return value
    return None
