"""`geoloc count`."""

import gc
import signal
import sys
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..terminal.progress import remark
from .flags.config import config_path_option, settings_from, settings_path
from .flags.inputs import Inputs, input_files
from .flags.pictures import picture_option

if TYPE_CHECKING:
    from geoloc.counts.table import Count


@click.command()
@click.option(
    "--by",
    metavar="LEVEL",
    required=True,
    help="country, subdivision, county, or a GeoJSON or TopoJSON file of regions.",
)
@click.option(
    "--model",
    "model_paths",
    metavar="MODEL",
    multiple=True,
    help="The model that locates posts: by default the gazetteer. For records, give each of their models.",
)
@click.option("--every", metavar="DURATION", help="Count each period of this length, such as 1d, and flag surges.")
@click.option("--time-zone", default="UTC", show_default=True, help="Whose midnight starts a day, as in Europe/Paris.")
@click.option("--within", metavar="CODE", multiple=True, help="List only the places in this one, such as US or US-ME.")
@click.option("--keyword", "keywords", metavar="WORD", multiple=True, help="Count only posts with one of these words.")
@click.option("--name-property", metavar="NAME", help="The property that names each region.  [default: detected]")
@click.option("--min-count", type=float, default=0.0, metavar="N", help="List no place with fewer posts than this.")
@click.option("--follow", is_flag=True, help="Keep reading the output topic, and print each period as it closes.")
@click.option(
    "--lateness", metavar="DURATION", default="1m", show_default=True, help="How long --follow waits for late posts."
)
@click.option(
    "--format", "output_format", type=click.Choice(["csv", "jsonl", "parquet"]), default="csv", show_default=True
)
@picture_option("--map", "map_path", help="Draw the counts on a map, as PNG, SVG or PDF.")
@picture_option("--plot", "plot_path", help="Draw the main places' counts over time, likewise.")
@config_path_option
@input_files(required=False)
def command(
    inputs: Inputs,
    by: str,
    model_paths: tuple[str, ...],
    every: str | None,
    time_zone: str,
    within: tuple[str, ...],
    keywords: tuple[str, ...],
    name_property: str | None,
    min_count: float,
    follow: bool,
    lateness: str,
    output_format: str,
    map_path: Path | None,
    plot_path: Path | None,
    config_path: Path | None,
) -> None:
    """Print how many posts came from each place, with a 90% interval.

    FILE holds posts in any format, or saved records. With no FILE, it reads the output topic from its start.

    \b
    geoloc count --model model.geoloc --by subdivision --within US --every 1d month.jsonl
    geoloc count --by country --every 1h --follow
    """
    from geoloc.counts.counting import Locator, add_files, division_by, periods_of
    from geoloc.counts.ledger import Ledger
    from geoloc.counts.priors import Priors
    from geoloc.durations import parse_duration_ms
    from geoloc.models.model_file import load
    from geoloc.places.places import shipped_places
    from geoloc.posts.report import Report

    from ..offline.count_output import count_document
    from ..offline.count_topic import DaemonPriors, count_topic, follow_topic
    from ..offline.count_workers import digest_workers
    from ..offline.parquet import check_parquet_output

    if follow and (inputs.paths or every is None or output_format == "parquet"):
        raise click.UsageError("--follow reads the output topic: it needs --every, and takes no FILE and no Parquet")
    if plot_path and every is None:
        raise click.UsageError("--plot shows counts over time, so it needs --every")
    if output_format == "parquet":
        check_parquet_output()
    periods, lateness_ms = periods_of(every, time_zone), parse_duration_ms(lateness)
    division = division_by(shipped_places(), by, within, name_property, remark)
    # Each record makes a few short-lived lists, and collections by their count would walk all that is loaded.
    gc.set_threshold(50_000)

    with ExitStack() as stack:
        start_digest = stack.enter_context(digest_workers(division)) if inputs.paths else None
        models = [load(path) for path in model_paths]
        gc.freeze()
        # Saved records look to the daemon for their priors only where there are settings that name one.
        has_daemon = not inputs.paths or settings_path(config_path)
        daemon = stack.enter_context(DaemonPriors(lambda: settings_from(config_path))) if has_daemon else None
        priors = Priors(division, models, daemon.find if daemon else None)
        ledger, report = Ledger(division, priors, remark, periods, keywords, min_count), Report(say=remark)
        groups: Iterable[Iterable[Count]]
        if inputs.paths:
            with inputs.reader("Counting") as reader:
                add_files(ledger, reader, inputs.paths, Locator(models, remark), start_digest)
            groups = [ledger.close()]
        elif follow:
            ledger.refuse_keywords()
            signal.signal(signal.SIGTERM, signal.default_int_handler)
            stack.enter_context(suppress(KeyboardInterrupt))
            groups = follow_topic(settings_from(config_path), ledger, report, lateness_ms)
        else:
            ledger.refuse_keywords()
            count_topic(settings_from(config_path), ledger, report)
            groups = [ledger.close()]
        if map_path or plot_path:
            from geoloc.maps.count_pictures import CountPictures

            groups = CountPictures(division, shipped_places().tree, map_path, plot_path).drawing(groups)
        for piece in count_document(output_format, groups):
            sys.stdout.buffer.write(piece)
            sys.stdout.buffer.flush()
    remark(ledger.summary())
