"""Writes rows as a Parquet file, in pieces, so that it can go to a pipe."""

import io
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from geoloc.errors import InputError
from geoloc.posts.tables.extra import table_library

Column = tuple[str, type]  # Its name, and str, int, float or bool. Any cell may also be None.

_GROUP_BYTES = 32 * 2**20
_GROUP_ROWS = 100_000


def check_parquet_output() -> None:
    """Refuses, before any work is done, what would fail at the end."""
    table_library("pyarrow", "--format parquet")
    if sys.stdout.isatty():
        raise InputError("Parquet is not for a terminal. Send it to a file, with > NAME.parquet")


def parquet_document(columns: Sequence[Column], batches: Iterable[Sequence[Sequence[Any]]]) -> Iterator[bytes]:
    """If the batches end in an InputError, what came before it still makes a whole file."""
    import pyarrow
    import pyarrow.parquet

    types = {str: pyarrow.string(), int: pyarrow.int64(), float: pyarrow.float64(), bool: pyarrow.bool_()}
    names = _distinct([name for name, _ in columns])
    schema = pyarrow.schema(zip(names, (types[kind] for _, kind in columns), strict=True))
    sink, group, refusal = _Sink(), [], None
    with pyarrow.parquet.ParquetWriter(sink, schema, compression="zstd") as writer:
        try:
            for rows in filter(None, batches):
                group.append(pyarrow.record_batch(list(zip(*rows, strict=True)), schema=schema))
                if sum(each.nbytes for each in group) > _GROUP_BYTES or sum(map(len, group)) >= _GROUP_ROWS:
                    writer.write_table(pyarrow.Table.from_batches(group))
                    group.clear()
                    yield sink.take()
        except InputError as error:
            refusal = error
        if group:
            writer.write_table(pyarrow.Table.from_batches(group))
    yield sink.take()
    if refusal:
        raise refusal


def _distinct(names: list[str]) -> list[str]:
    """A CSV file may repeat a name, which most readers of Parquet refuse."""
    distinct: dict[str, None] = {}
    for number, name in enumerate(names, 1):
        while name in distinct:
            name = f"{name}_{number}"
        distinct[name] = None
    return list(distinct)


class _Sink(io.RawIOBase):
    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._pieces.append(bytes(data))
        return len(self._pieces[-1])

    def take(self) -> bytes:
        pieces, self._pieces = self._pieces, []
        return b"".join(pieces)
