"""`geoloc tail`"""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

import click
import msgspec

from geoloc.errors import InputError
from geoloc.records.record import Record

from ..terminal.progress import remark
from .flags.config import config_option

if TYPE_CHECKING:
    from geoloc.regions.region import Region

    from ..settings import Settings

_DEFAULT_MIN_PROBABILITY = 0.5


class _Found(NamedTuple):
    value: bytes
    record: Record
    probability: float | None


@click.command("tail")
@config_option
@click.option("--from-beginning", is_flag=True, help="Start at the oldest record, not at the next one.")
@click.option(
    "--region", "region_path", metavar="FILE", help="Only tweets that probably came from this GeoJSON region."
)
@click.option(
    "--min-probability",
    type=click.FloatRange(0, 1),
    metavar="P",
    help=f"How probable that must be.  [default: {_DEFAULT_MIN_PROBABILITY}]",
)
@click.option("--limit", type=click.IntRange(min=1), metavar="N", help="Stop after printing this many.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON lines on a terminal too.")
def command(
    settings: "Settings",
    from_beginning: bool,
    region_path: str | None,
    min_probability: float | None,
    limit: int | None,
    as_json: bool,
) -> None:
    """Print located records as they are published, until Ctrl-C: a table on a terminal, and JSON lines in a pipe.

    \b
    geoloc tail --from-beginning --limit 1000 > records.jsonl
    geoloc tail --region ohio.geojson --min-probability 0.8
    """
    region = None
    if region_path is not None:
        from geoloc.regions.region import Region

        region = Region.from_file(region_path)
    elif min_probability is not None:
        raise click.UsageError("--min-probability needs --region")
    least = _DEFAULT_MIN_PROBABILITY if min_probability is None else min_probability
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        line_of = _table_rows(region is not None) if sys.stdout.isatty() and not as_json else _json_line
        for found in islice(_records(settings, from_beginning, region, least), limit):
            sys.stdout.buffer.write(line_of(found) + b"\n")


def _records(settings: "Settings", from_beginning: bool, region: "Region | None", least: float) -> Iterator[_Found]:
    from ..kafka.subscription import follow_output

    for messages in follow_output(settings, from_beginning, remark):
        for message in messages:
            try:
                record = Record.decode(message.value or b"")
                probability = record.probability(region) if region and record.density else None
            except InputError:
                place = f"offset {message.offset} of partition {message.partition}"
                remark(f"Passed over {place}, which is no located record. Check what else writes to {message.topic}.")
                continue
            if region is None or (probability is not None and probability >= least):
                yield _Found(message.value or b"", record, probability)
        sys.stdout.buffer.flush()


def _json_line(found: _Found) -> bytes:
    """From the message and not from the `Record`, so that fields of a later release come through."""
    if found.value.lstrip().startswith(b"{"):
        return msgspec.json.format(found.value, indent=-1)
    return msgspec.json.encode(msgspec.msgpack.decode(found.value))


def _table_rows(with_probability: bool) -> Callable[[_Found], bytes]:
    from ..terminal.record_table import RecordTable

    table = RecordTable({"UTC": 8, "id": 19} | ({"in region": 9} if with_probability else {}), "evidence")
    click.echo(table.header())

    def row(found: _Found) -> bytes:
        record = found.record
        cells = [(record.created_at or "")[11:19], record.id]
        cells += [f"{found.probability:9.0%}"] if with_probability else []
        evidence = ", ".join(dict.fromkeys(item.ngram or f"({item.field})" for item in record.evidence))
        return table.row(record, cells, evidence).encode(sys.stdout.encoding, "replace")

    return row
