"""Tables whose cells have types, as in a workbook, a Parquet file or a pandas frame. Their cells become text."""

import datetime
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import msgspec

from ..field_names import plain_name
from ..layout import Layout
from ..limits import MAX_COLUMNS, MAX_MESSAGE_BYTES, too_large
from ..report import Report
from .header import Header, NoPostsError, best_header, no_header, quiet_fields
from .table import NumberedRow, Table

_EXACT_FLOATS = 2**53
# A row that has an object or a list under one of these names is a whole message, which its format must read.
_MESSAGE_COLUMNS = frozenset(
    (
        *("account", "actor", "commit", "record", "post", "legacy", "data", "after", "payload"),
        *("referencedtweets", "referencedposts", "retweetedtweet"),
    )
)
_encode = msgspec.json.Encoder(enc_hook=str).encode


class Messages(NamedTuple):
    """Stands in for a `Table` whose rows are messages in JSON."""

    layout: Layout
    rows: Iterator[tuple[int, bytes]]


def typed_table(
    layout: Layout, columns: list[str], nested_columns: Iterable[str], rows: Iterator[Sequence[Any]], report: Report
) -> Table | Messages:
    """For a table that names its columns apart from its rows, which are numbered from 1."""
    if len(columns) > MAX_COLUMNS:
        raise NoPostsError(f"{layout.source}: over the limit of {MAX_COLUMNS:,} columns. Save only those needed.")
    fields, nested = quiet_fields(layout), set(map(plain_name, nested_columns))
    has_header = best_header([Header(columns, "", 0)], fields) is not None
    if nested & _MESSAGE_COLUMNS or (nested and not has_header):
        messages = (_encode(dict(zip(columns, row, strict=False))) for row in rows)
        return Messages(layout, enumerate(messages, 1))
    if not has_header:
        raise no_header(f"{layout.source}: no table", ",".join(columns), fields)
    return Table(layout, columns, text_rows(layout.source, len(columns), enumerate(rows, 1), report))


def text_rows(
    source: str, width: int, rows: Iterable[tuple[int, Sequence[Any]]], report: Report
) -> Iterator[NumberedRow]:
    """Each row that has a value, as wide as the header."""
    for number, values in rows:
        cells = [as_cell(value) for value in values[:width]]
        if sum(map(len, cells)) > MAX_MESSAGE_BYTES:
            report.bad_line(source, number, too_large())
        elif any(map(str.strip, cells)):
            yield number, cells + [""] * (width - len(cells))


def as_cell(value: Any) -> str:
    """As a CSV file would have it."""
    if isinstance(value, str):
        return value
    if value is None or value != value:
        return ""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < _EXACT_FLOATS else _number_text(value)
    if isinstance(value, datetime.datetime):
        # A spreadsheet has no type for a date alone, whose time may then stand in the next column.
        return value.date().isoformat() if value.time() == datetime.time() and not value.tzinfo else value.isoformat()
    if isinstance(value, bytes):
        return value.decode("utf-8", "replace")
    return _encode(value).decode() if isinstance(value, dict | list) else str(value)


def _number_text(value: float) -> str:
    """With an exponent where digits may be lost, so that such an id is never taken for a whole one."""
    return f"{value:.15e}" if _EXACT_FLOATS <= abs(value) < 1e16 else repr(value)
