"""Parquet files, streamed a few rows at a time."""

import os
from collections.abc import Iterator, Sequence
from typing import IO, Any

from ...errors import InputError
from ..layout import Layout
from ..limits import MAX_NESTING, check_unpacked_size
from ..report import Report
from .extra import table_library
from .table import Table
from .typed import Messages, typed_table

_BATCH_ROWS = 1000
_BATCH_BYTES = 256 * 2**20
_USUAL_LEAST_ROWS = 32  # Smaller batches are slow.
_USUAL_RATIO = 50  # Real posts never pack so well.
_BUFFER_BYTES = 2**20


def parquet_table(layout: Layout, file: IO[bytes], report: Report) -> Table | Messages:
    source = layout.source
    arrow = table_library("pyarrow", f"{source}: Parquet")
    parquet = table_library("pyarrow.parquet", f"{source}: Parquet")
    size_bytes = file.seek(0, os.SEEK_END)
    damage = (arrow.ArrowException, OSError, ValueError, OverflowError)
    try:
        # With a buffer, a column is read page by page, and not a whole row group at once.
        content = parquet.ParquetFile(
            file, buffer_size=_BUFFER_BYTES, pre_buffer=False, coerce_int96_timestamp_unit="us"
        )
        schema = arrow.schema(field.with_type(_plain_type(arrow, field.type, source)) for field in content.schema_arrow)
        # Only of whole row groups: pyarrow ends the process if it is asked about a damaged column.
        groups = [content.metadata.row_group(number) for number in range(content.num_row_groups)]
    except InputError:
        raise
    except damage:
        raise InputError(f"{source}: this Parquet file is cut off or damaged. Copy it again.") from None
    stated_bytes = sum(max(group.total_byte_size, group.num_rows * group.num_columns) for group in groups)
    check_unpacked_size(source, stated_bytes, size_bytes)
    batch_rows = _batch_rows(max((group.total_byte_size for group in groups), default=0), size_bytes)

    def rows() -> Iterator[Sequence[Any]]:
        unpacked_bytes = row_count = 0
        try:
            for batch in content.iter_batches(batch_rows, use_threads=False):
                unpacked_bytes, row_count = unpacked_bytes + batch.nbytes, row_count + batch.num_rows
                check_unpacked_size(source, unpacked_bytes, size_bytes)
                yield from zip(*(column.to_pylist() for column in batch.cast(schema, safe=False).columns), strict=True)
            if row_count < content.metadata.num_rows:
                report.damaged_file(source, "it has fewer rows than it states")
        except InputError:
            raise
        except damage as error:
            report.damaged_file(source, ascii(str(error)[:80]))

    nested = [field.name for field in schema if arrow.types.is_nested(field.type)]
    return typed_table(layout, schema.names, nested, rows(), report)


def _batch_rows(group_bytes: int, file_bytes: int) -> int:
    """Every row may repeat one value of a dictionary, which may be as large as its row group."""
    least = 1 if group_bytes > _USUAL_RATIO * file_bytes else _USUAL_LEAST_ROWS
    return max(least, min(_BATCH_ROWS, _BATCH_BYTES // max(1, group_bytes)))


def _plain_type(arrow: Any, kind: Any, source: str, depth: int = 1) -> Any:
    """Times in UTC and in microseconds, which Python can hold; and a dictionary's values in place of their numbers."""
    if depth > MAX_NESTING:
        raise InputError(f"{source}: a column is nested beyond the limit of {MAX_NESTING} levels. Leave it out.")
    if arrow.types.is_timestamp(kind):
        return arrow.timestamp("us")
    if arrow.types.is_time64(kind) or arrow.types.is_duration(kind):
        return arrow.time64("us") if arrow.types.is_time64(kind) else arrow.duration("us")
    if arrow.types.is_struct(kind):
        return arrow.struct(field.with_type(_plain_type(arrow, field.type, source, depth + 1)) for field in kind)
    if arrow.types.is_list(kind) or arrow.types.is_large_list(kind):
        return arrow.large_list(_plain_type(arrow, kind.value_type, source, depth + 1))
    return kind.value_type if arrow.types.is_dictionary(kind) else kind
