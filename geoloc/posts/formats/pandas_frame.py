"""A whole table in one JSON object, as pandas' `to_json` writes it by columns, by index, split, or with a schema."""

from collections.abc import Iterator
from itertools import chain, repeat
from typing import Any, NamedTuple

from ..limits import MAX_COLUMNS
from ..named_fields import NamedFields
from ..values import Object, as_list, dig

_TIME_DIGITS = 13  # pandas writes a time in milliseconds.


class Frame(NamedTuple):
    columns: list[str]
    rows: Iterator[list[Any]]


def read(message: Object, fields: NamedFields) -> list[Any] | None:
    frame = frame_of(message, fields)
    return None if frame is None else [dict(zip(frame.columns, row, strict=False)) for row in frame.rows]


def frame_of(message: Object, fields: NamedFields) -> Frame | None:
    columns, data = message.get("columns"), message.get("data")
    if isinstance(data, list) and isinstance(columns, list) and all(isinstance(row, list) for row in data):
        return _indexed(Frame([str(column) for column in columns], iter(data)), as_list(message.get("index")))
    if isinstance(data, list) and dig(message, "schema", "fields"):
        return _of_rows(data)
    members = list(message.values())
    if not members or not all(isinstance(member, dict) and member.keys() == members[0].keys() for member in members):
        return None
    # Either the outer names are columns and the inner ones the index, or the other way round.
    inner, are_several = members[0], len(members) > 1
    outer_are_columns, inner_are_columns = _names_posts(message, fields), _names_posts(inner, fields)
    if all(map(_is_index, message)) or (are_several and inner_are_columns and not outer_are_columns):
        frame = _of_rows(members)
        return frame and _indexed(frame, list(message))
    if inner and (all(map(_is_index, inner)) or (are_several and outer_are_columns and not inner_are_columns)):
        rows = ([column[index] for column in members] for index in inner)
        return _indexed(Frame([str(name) for name in message], rows), list(inner))
    return None


def _of_rows(rows: list[Any]) -> Frame | None:
    if not rows or not all(isinstance(row, dict) and row.keys() == rows[0].keys() for row in rows):
        return None
    return Frame([str(name) for name in rows[0]], ([row[name] for name in rows[0]] for row in rows))


def _indexed(frame: Frame, index: list[Any]) -> Frame:
    """An index is mostly the rows' numbers. If it is their ids or times, it becomes a column."""
    first = str(index[0]) if index else ""
    name = "id" if first.isdigit() and len(first) > _TIME_DIGITS else "date" if len(first) >= _TIME_DIGITS else None
    if name is None or name in frame.columns or not _is_index(first):
        return frame
    return Frame(
        [name, *frame.columns], ([key, *row] for key, row in zip(chain(index, repeat(None)), frame.rows, strict=False))
    )


def _is_index(key: Any) -> bool:
    """A number or a date."""
    return str(key).lstrip("-")[:1].isdigit()


def _names_posts(names: Object, fields: NamedFields) -> bool:
    return len(names) <= MAX_COLUMNS and fields.is_post(fields.find(dict.fromkeys(names, "")))
