"""A file that is one pandas frame. It is read whole, and so may be far larger than a message."""

import re
from collections.abc import Iterator
from itertools import chain, islice

import msgspec

from ...errors import InputError
from ..decoding import check_nesting
from ..formats.pandas_frame import frame_of
from ..layout import Layout
from ..limits import MAX_FRAME_CONTAINERS, MAX_HELD_BYTES, UnreadableMessage
from ..report import Report
from ..tables.header import quiet_fields
from ..tables.table import SAMPLE_ROWS, Table
from ..tables.typed import Messages, typed_table

_FRAME_START = re.compile(
    rb"""\s*+\{\s*+(?: "columns"\s*+:\s*+\[ | "schema"\s*+:\s*+\{\s*+"fields"
    | "[0-9][^"]*+"\s*+:\s*+\{ | "[^"]*+"\s*+:\s*+\{\s*+"[0-9] )""",
    re.VERBOSE,
)
_SECOND_OBJECT = re.compile(rb"\}\s*\n\{")
_ROWS_WITHOUT_NAMES = re.compile(rb'\s*+\[\s*+\[\s*+(?:"|-?[0-9]|null)')
_REMEDY = 'Save it with to_json(orient="records", lines=True).'


def may_be_frame(start: bytes) -> bool:
    return bool(_FRAME_START.match(start) and not _SECOND_OBJECT.search(start))


def refuse_rows_without_names(source: str, start: bytes) -> None:
    if _ROWS_WITHOUT_NAMES.match(start):
        raise InputError(f'{source}: its rows have no column names, as with pandas\' orient="values". {_REMEDY}')


def frame_table(
    layout: Layout, chunks: Iterator[bytes], report: Report
) -> tuple[Table | Messages | None, Iterator[bytes]]:
    """None if it is no frame after all, with the chunks to read again."""
    content = bytearray()
    for chunk in chunks:
        content += chunk
        if len(content) > MAX_HELD_BYTES:
            raise InputError(f"{layout.source}: this frame is over the limit of {MAX_HELD_BYTES >> 20} MiB. {_REMEDY}")
    if content.count(b"{") + content.count(b"[") > MAX_FRAME_CONTAINERS:
        raise InputError(f"{layout.source}: over the limit of {MAX_FRAME_CONTAINERS:,} objects and arrays. {_REMEDY}")
    try:
        check_nesting(message := msgspec.json.decode(content))
        frame = frame_of(message, quiet_fields(layout))
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError, UnreadableMessage):
        frame = None
    if frame is None:
        return None, iter([bytes(content)])
    sample = list(islice(frame.rows, SAMPLE_ROWS))
    nested = {
        name
        for row in sample
        for name, value in zip(frame.columns, row, strict=False)
        if isinstance(value, dict | list)
    }
    return typed_table(layout, frame.columns, nested, chain(sample, frame.rows), report), iter(())
