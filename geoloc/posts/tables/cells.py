"""A post from the cells of a table's row."""

import ast
import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ..decoding import check_nesting
from ..field_names import plain_name
from ..formats.envelopes import is_post_in_json, parsed_object
from ..homes import with_stated_home
from ..layout import Layout
from ..limits import UnreadableMessage
from ..messages import checked_length
from ..named_fields import HAS_OWN_PLACE, NamedFields
from ..place_columns import names_own_place
from ..post import Notice, Post
from ..report import Warn
from ..survey import Survey
from ..values import Object

ReadMessage = Callable[[bytes], list[Post | Notice]]

_MISSING = frozenset(("NA", "N/A", "#N/A", "NaN", "nan", "NaT", "<NA>", "NULL", "null", "None", "\\N"))
_TOTALS = ("total", "totals", "grand total", "sum")
_TWARC_CSV_COLUMN = "_twarcretrievedat"  # twarc-csv writes a line break as a backslash and an n.
_OBJECT_COLUMNS = ("user", "author", "coordinates", "geo", "place", "extendedtweet", "retweetedstatus")
_LONGEST_OBJECT = 30_000  # In Python's spelling, whose parser is slow and takes much memory.


class CellReader:
    def __init__(self, layout: Layout, warn: Warn, survey: Survey, read_message: ReadMessage) -> None:
        self._columns, self._warn, self._survey, self._read_message = layout.columns, warn, survey, read_message
        self._fields = NamedFields(layout.field_map, layout.date_order, warn)
        names = [plain_name(column) for column in layout.columns]
        wanted = self._fields.known_names.union(_OBJECT_COLUMNS).intersection(names)
        objects = tuple(wanted.intersection(_OBJECT_COLUMNS))
        self._fields.keep_only(lambda name: name in wanted or name.startswith(objects))
        self._indexes = {name: names.index(name) for name in sorted(wanted, key=names.index)}
        self._text_name = next((name for name in self._fields.names["text"] if name in wanted), "")
        self._has_own_place = any(names_own_place(column[:200]) for column in layout.columns)
        self._has_location = not wanted.isdisjoint(self._fields.names["location"])
        self._escapes_line_breaks = _TWARC_CSV_COLUMN in names

    def read(self, cells: list[str]) -> list[Post | Notice]:
        """Raises UnreadableMessage if the row is past a limit, or is no post."""
        found: Object = {HAS_OWN_PLACE: True} if self._has_own_place else {}
        for name, index in self._indexes.items():
            cell = cells[index].strip()
            if cell.startswith("{") and name in _OBJECT_COLUMNS:
                found |= self._fields.find({name: _parse_object(cell)})
            else:
                found[name] = "" if cell in _MISSING else cell
        if is_post_in_json(text := found.get(self._text_name)):  # A table of logged or stored messages.
            with suppress(UnreadableMessage):
                return self._read_message(str(text).encode("utf-8", "replace"))
        if self._escapes_line_breaks and "text" in found:
            found["text"] = found["text"].replace("\\n", "\n")
        post = self._fields.post(found)
        if not checked_length(post):
            if cells[0].strip(" :").casefold() in _TOTALS:
                raise UnreadableMessage("unknown_format", "a row of totals is no post")
            self._warn("empty row", "this row has nothing to locate. If it is no post, delete it.")
        if not self._survey.is_full:
            self._survey.observe(
                post, (pair for pair in zip(self._columns, cells, strict=True) if pair[1] not in _MISSING)
            )
        return [post if self._has_location else with_stated_home(post)]


def _parse_object(cell: str) -> Any:
    """pandas writes an inner object as Python would print it; other tools write JSON."""
    if len(cell) > _LONGEST_OBJECT:
        return parsed_object(cell)
    for parse in (json.loads, ast.literal_eval):
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError, OverflowError):
            check_nesting(value := parse(cell))
            return value
    return None
