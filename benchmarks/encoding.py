"""The compiled encoder of records, against msgspec on the same arrays."""

from collections.abc import Iterator
from functools import partial

import geoloc
from geoloc.models.model import BATCH_POSTS
from geoloc.places.places import shipped_places
from geoloc.records.columns import columns_of
from geoloc.records.encoding import encode_records
from tests.support.plain_records import plain_records

from .workbench import ALGORITHMS, Workbench, least_seconds


def run(bench: Workbench) -> Iterator[str]:
    posts, places = list(geoloc.read_posts(bench.test_file))[:BATCH_POSTS], shipped_places()
    for algorithm in ALGORITHMS:
        model = geoloc.load(bench.model_file(algorithm))
        columns = columns_of(places, posts, model.estimate(posts), {}, 0.0)
        for form in "msgpack", "json":
            arguments = form == "json", places, model.id, posts, columns, []
            ours_us, plain_us = (
                1e6 * least_seconds(partial(encode, *arguments), runs=5) / len(posts)
                for encode in (encode_records, plain_records)
            )
            size = sum(map(len, encode_records(*arguments))) / len(posts)
            yield (
                f"{algorithm}, {form}: {plain_us / ours_us:.1f} times msgspec "
                f"({ours_us:.1f} µs against {plain_us:.1f}); {size:,.0f} bytes a record"
            )
