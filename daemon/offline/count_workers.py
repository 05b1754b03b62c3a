"""Spreads the reading of saved records, which is most of `geoloc count`, over the cores."""

import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial

from geoloc.compiled import usable_cores
from geoloc.counts.counting import StartDigest
from geoloc.counts.digests import digest_part
from geoloc.counts.division import Division

from .forked import Forked

_MOST_WORKERS = 4  # One process can't cut parts for more.


@contextmanager
def digest_workers(division: Division) -> Iterator[StartDigest | None]:
    """Enter it before any thread starts, since it forks. It gives None where workers would not help."""
    count = min(usable_cores(), _MOST_WORKERS)
    if count < 2 or sys.platform != "linux":
        yield None
        return
    with ThreadPoolExecutor(count) as threads, closing(Forked(partial(digest_part, division), count)) as forked:
        yield lambda part: threads.submit(forked, part).result
