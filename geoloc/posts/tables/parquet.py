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
_BATCH_BYTES = 128 * 2**20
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
        chunks = list(_column_chunks(content.metadata))
    except InputError:
        raise
    except damage:
        raise InputError(f"{source}: this Parquet file is cut off or damaged. Copy it again.") from None
    check_unpacked_size(
        source, sum(max(chunk.total_uncompressed_size, chunk.num_values) for chunk in chunks), size_bytes
    )

    def rows() -> Iterator[Sequence[Any]]:
        unpacked_bytes = 0
        try:
            for batch in content.iter_batches(_batch_rows(chunks), use_threads=False):
                unpacked_bytes += batch.nbytes
                check_unpacked_size(source, unpacked_bytes, size_bytes)
                yield from zip(*(column.to_pylist() for column in batch.cast(schema, safe=False).columns), strict=True)
        except InputError:
            raise
        except damage as error:
            report.damaged_file(source, ascii(str(error)[:80]))

    nested = [field.name for field in schema if arrow.types.is_nested(field.type)]
    return typed_table(layout, schema.names, nested, rows(), report)


def _column_chunks(metadata: Any) -> Iterator[Any]:
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        yield from map(group.column, range(group.num_columns))


def _batch_rows(chunks: list[Any]) -> int:
    """Every row may repeat the longest value of a dictionary, so a large dictionary makes for small batches."""
    largest_bytes = 1
    for chunk in chunks:
        if chunk.has_dictionary_page:
            share = (chunk.data_page_offset - chunk.dictionary_page_offset) / max(1, chunk.total_compressed_size)
            largest_bytes = max(largest_bytes, int(share * chunk.total_uncompressed_size))
    return max(1, min(_BATCH_ROWS, _BATCH_BYTES // largest_bytes))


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
