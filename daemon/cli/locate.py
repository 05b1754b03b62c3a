"""`geoloc locate`: files in, one record per post out."""

import sys
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import TYPE_CHECKING

import click

from .flags.inputs import Inputs, input_files, named_values

if TYPE_CHECKING:
    from geoloc.posts.files.parts import Part, Row
    from geoloc.posts.report import Report

    from ..offline.outputs import Output

_BATCH_CHARACTERS = 2**20  # Keeps a batch of long texts as small in memory as a batch of tweets.


@click.command()
@click.option("--model", "model_path", metavar="MODEL", required=True, help="A model file, or the word gazetteer.")
@click.option(
    "--format",
    "output_format",
    type=click.Choice(["jsonl", "csv", "geojson", "parquet"]),
    default="jsonl",
    show_default=True,
    help="Whole records; a table with your own columns, as CSV or Parquet; or the 50% and 90% regions, for a map.",
)
@click.option(
    "--region",
    "region_paths",
    metavar="NAME=FILE",
    multiple=True,
    help="Add the probability that each post came from the region in this GeoJSON file. May be repeated.",
)
@click.option(
    "--precision-floor-km",
    type=float,
    metavar="KM",
    default=0.0,
    help="Give no estimate or geotag that is finer than this.",
)
@input_files()
def command(
    inputs: Inputs, model_path: str, output_format: str, region_paths: tuple[str, ...], precision_floor_km: float
) -> None:
    """Locate the posts in files, and print one record for each, in order.

    FILE is JSON, CSV, TSV, Excel or Parquet, packed or not; a folder of them; or - for standard input.

    \b
    geoloc locate --model gazetteer tweets.jsonl.gz
    geoloc locate --model my.geoloc --format csv survey.csv > located.csv
    """
    import geoloc
    from geoloc.models.model import BATCH_POSTS, WARM_UP_POSTS
    from geoloc.records.writer import RecordWriter

    from ..offline.outputs import OUTPUTS, Tabular
    from ..offline.parquet import check_parquet_output
    from ..offline.workers import Workers

    if output_format == "parquet":
        check_parquet_output()
    regions = {name: geoloc.Region.from_file(path) for name, path in named_values("--region", region_paths).items()}
    writer = RecordWriter("json", regions, precision_floor_km)
    model = geoloc.load(model_path)

    def records_of(posts: Sequence[geoloc.Post]) -> list[bytes]:
        return writer.encode(model.id, posts, model.estimate(posts))

    def render(rows: Iterator["Row"], output: "Output") -> bytes:
        batches = _batches(rows, BATCH_POSTS)
        return b"".join(output.render(batch, records_of([row.post for row in batch])) for batch in batches)

    records_of(WARM_UP_POSTS)  # Once, and not in every worker.
    # Results that scroll by on the terminal are their own sign of progress.
    with Workers(render) as workers, inputs.reader("Locating", show_bar=not sys.stdout.isatty()) as reader:
        parts = reader.parts(inputs.paths)
        first = list(islice(parts, 1))
        output = OUTPUTS[output_format](list(regions), first[0].layout.columns if first else ())
        parts = chain(first, parts)
        if isinstance(output, Tabular):
            parts = _remarking_on_lost_columns(parts, output.kept_columns, reader.report)
        for piece in output.document(workers.render(parts, output, reader.report)):
            sys.stdout.buffer.write(piece)
            sys.stdout.buffer.flush()


def _remarking_on_lost_columns(parts: Iterator["Part"], kept: Sequence[str], report: "Report") -> Iterator["Part"]:
    for part in parts:
        if lost := [name for name in part.layout.columns if name not in kept and not name.startswith("geoloc_")]:
            message = f"columns that the first file lacks are left out: {lost}. To keep them, locate this file alone."
            report.doubt(part.layout.source, None, "lost columns", message)
        yield part


def _batches(rows: Iterator["Row"], most_rows: int) -> Iterator[list["Row"]]:
    batch, characters = [], 0
    for row in rows:
        batch.append(row)
        post = row.post
        characters += len(post.text) + len(post.description) + len(post.location)
        if len(batch) == most_rows or characters > _BATCH_CHARACTERS:
            yield batch
            batch, characters = [], 0
    if batch:
        yield batch
