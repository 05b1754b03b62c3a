"""Swaps a running daemon's model through the models topic."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import cycle

from geolocd.models import choosing
from geolocd.models.description import describe
from geolocd.models.log import ModelLog

import geoloc

from .streams import Stream
from .workbench import Workbench


@contextmanager
def swapper(bench: Workbench, stream: Stream, algorithm: str) -> Iterator[Callable[[], str]]:
    """Publishes two full-size models. Each call of the result pins the other one, and returns its id."""
    with ModelLog(stream.pipeline.settings) as models:
        listings = []
        for path in bench.model_file(algorithm, users=-100), bench.model_file(algorithm):
            listings.append(
                choosing.publish(models, path.read_bytes(), 0, kind="published", **describe(geoloc.load(path)))
            )
        models.sync()
        turns = cycle(listings)

        def swap() -> str:
            choosing.pin(models, listing := next(turns))
            return listing.model_id

        yield swap
