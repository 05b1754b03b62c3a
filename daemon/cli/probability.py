"""`geoloc probability`."""

import sys
from collections.abc import Iterator
from pathlib import Path

import click
import msgspec

from geoloc.errors import InputError
from geoloc.posts.report import Report

from ..terminal.progress import remark
from .flags.inputs import named_values

_MARKS_OF_TABLES = (b"geoloc_status", b"PAR1", b'{"type":"FeatureCollection"')


@click.command()
@click.option(
    "--region",
    "regions_given",
    metavar="[NAME=]FILE",
    multiple=True,
    required=True,
    help="A GeoJSON or TopoJSON file, whose features are merged. It is named after the file. May be repeated.",
)
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
def command(regions_given: tuple[str, ...], files: tuple[str, ...]) -> None:
    """Give the probability that each located record came from each region. It needs no model.

    FILE holds records as JSON lines, from `geoloc locate` or `geoloc tail`; - is standard input.

    \b
    geoloc probability --region ohio.geojson located.jsonl
    geoloc tail | geoloc probability --region coast=coast.geojson --region inland=inland.geojson -
    """
    from geoloc.posts.files.sources import list_files
    from geoloc.records.record import Record
    from geoloc.regions.region import Region

    pairs = tuple(
        given if "=" in given and not Path(given).exists() else f"{Path(given).stem.replace('=', '_')}={given}"
        for given in regions_given
    )
    regions = {name: Region.from_file(path) for name, path in named_values("--region", pairs).items()}
    if len(regions) < len(pairs):
        raise click.BadParameter("two regions have the same name: give each as NAME=FILE", param_hint="--region")
    list_files(files)
    report, answered = Report(say=remark), 0
    for source, number, line in _lines(files, report):
        try:
            record = Record.decode(line)
            mixtures = record.mixtures()
        except InputError as error:
            if number == 1 and any(mark in line for mark in _MARKS_OF_TABLES):
                raise InputError(
                    f"{source} is a table or map from `geoloc locate`, which has no densities: write records, with "
                    "`geoloc locate --format jsonl`, or put the probability in the table with `--region NAME=FILE`"
                ) from None
            report.bad_line(source, number, error)
            continue
        shares = {name: float(f"{region.probabilities(mixtures)[0]:.4g}") for name, region in regions.items()}
        answer = {"id": record.id, "status": record.status, "probabilities": shares if record.density else {}}
        sys.stdout.buffer.write(msgspec.json.encode(answer) + b"\n")
        sys.stdout.buffer.flush()
        answered += 1
    if report.bad_lines and not answered:
        raise InputError("no line is a located record: give the output of `geoloc locate` or `geoloc tail`")


def _lines(files: tuple[str, ...], report: Report) -> Iterator[tuple[str, int, bytes]]:
    from geoloc.posts.files.lines import as_utf8, split_lines
    from geoloc.posts.files.sources import open_sources

    for file in files:
        # A live stream is answered line by line, so nothing waits to detect its encoding.
        sources = (
            [("standard input", iter(sys.stdin.buffer))]
            if file == "-"
            else ((each.name, split_lines(as_utf8(each.chunks, None, remark))) for each in open_sources(file, report))
        )
        for name, lines in sources:
            yield from ((name, number, line) for number, line in enumerate(lines, 1) if line.strip())
