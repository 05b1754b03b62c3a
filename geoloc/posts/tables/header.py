"""Finds a table's delimiter and header among its first lines."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ...errors import InputError
from ..field_names import plain_name
from ..layout import Layout
from ..named_fields import NamedFields
from .rows import split_line

_DELIMITERS = ",\t;|"
_NO_DELIMITER = "\x1f"  # In a table of one column, commas are text.
MAX_TITLE_LINES = 30
_EXCEL_DELIMITER_HINT = re.compile(r'"?sep=([^\w\s"]|\t)"?\s*', re.IGNORECASE)
# The GeoText corpus has no header: a user, a position, and all of that user's messages.
_GEOTEXT_ROW = re.compile(r"USER_\w+\t-?[0-9.]+\t-?[0-9.]+\t")
_GEOTEXT_COLUMNS = ["user_id", "lat", "lon", "text"]


class NoPostsError(InputError):
    """A file is not of posts at all, as many in a folder or an archive are not."""


class Header(NamedTuple):
    columns: list[str]
    delimiter: str
    line_count: int  # Of the title and the header together; 0 where there is no header.


def find_header(source: str, texts: list[str], fields: NamedFields) -> Header:
    """Among the first lines of a text, each split in each way."""
    if _GEOTEXT_ROW.match(texts[0]):
        return Header(_GEOTEXT_COLUMNS, "\t", 0)
    hint = _EXCEL_DELIMITER_HINT.fullmatch(texts[0])
    candidates = (
        Header([cell.strip() for cell in split_line(text, delimiter)], delimiter, number)
        for number, text in enumerate(texts[:MAX_TITLE_LINES], 1)
        for delimiter in (hint[1] if hint else _DELIMITERS)
    )
    if (best := best_header(candidates, fields)) is None:
        first_line = next((text.strip() for text in texts if text.strip()), "")
        raise no_header(f"{source}: neither JSON nor a table", first_line, fields)
    return best if len(best.columns) > 1 else best._replace(delimiter=_NO_DELIMITER)


def best_header(candidates: Iterable[Header], fields: NamedFields) -> Header | None:
    """The one that names the most columns that we know. One of them must be locatable."""
    best, best_merit = None, (0, 0, 0)
    for header in candidates:
        known = dict.fromkeys(fields.known_names.intersection(map(plain_name, header.columns)), "")
        merit = (len(known), -header.line_count, len(header.columns))
        if merit > best_merit and fields.is_post(known) and fields.own_names <= known.keys():
            best, best_merit = header, merit
    return best


def no_header(subject: str, first_line: str, fields: NamedFields) -> NoPostsError:
    wanted = "every column that --column names" if fields.own_names else "a text column"
    return NoPostsError(
        f"{subject} whose header has {wanted}; it starts {first_line[:60]!r}. "
        "Add a header, or name the column with --column text=NAME."
    )


def quiet_fields(layout: Layout) -> NamedFields:
    """For looking at a table before it is read."""
    return NamedFields(layout.field_map, layout.date_order, warn=lambda kind, message: None)
