"""The forms in which `geoloc count` writes its rows."""

import csv
import io
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import lru_cache
from itertools import islice
from typing import Any

import msgspec

from geoloc.counts.table import Count

from .outputs import never_a_formula
from .parquet import parquet_document

_BATCH_ROWS = 10_000
_TYPES = (str, str, str, float, float, float, bool, str)
_as_text = lru_cache(100_000)(never_a_formula)  # The same places come in every period.


def count_document(output_format: str, groups: Iterable[Iterable[Count]]) -> Iterator[bytes]:
    """But for Parquet, each group of rows is given out as soon as it comes."""
    batches = _batches(groups)
    if output_format == "parquet":
        yield from parquet_document(list(zip(Count._fields, _TYPES, strict=True)), batches)
    elif output_format == "jsonl":
        for rows in batches:
            yield msgspec.json.Encoder().encode_lines([dict(zip(Count._fields, row, strict=True)) for row in rows])
    else:
        yield ",".join(Count._fields).encode() + b"\r\n"
        yield from map(_csv_lines, batches)


def _batches(groups: Iterable[Iterable[Count]]) -> Iterator[list[tuple[Any, ...]]]:
    for rows in map(iter, groups):
        while batch := [
            (_time_text(row.start, row.start and row.start.fold), *row[1:]) for row in islice(rows, _BATCH_ROWS)
        ]:
            yield batch


@lru_cache(1)
def _time_text(start: datetime | None, fold: int | None) -> str | None:
    """The two starts of an hour that comes twice compare equal, and differ only in `fold`."""
    return start.isoformat().replace("+00:00", "Z") if start else None


def _csv_lines(rows: list[tuple[Any, ...]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(
        (start, _as_text(code), _as_text(name), count, low, high, _flag(surge), method)
        for start, code, name, count, low, high, surge, method in rows
    )
    return text.getvalue().encode()


def _flag(surge: bool | None) -> int | None:
    return None if surge is None else int(surge)
