"""Real archives through `geoloc run --replay` on Apache Kafka: `python -m tests.support.archives world|covid`.

world: `world-2020-train` in ten-minute windows. No tweet may be missing, and each must name the right model.
covid: `covid-2021` on the default schedule. Its answers for April are scored beside those of `gazetteer`, and of a
model of the last day of March. It trains about 120 models. With `--quick`, the daemon skips all windows but those of
the first week and of the turn of March and April, whose last model then answers the rest.
"""

import argparse
import math
import tempfile
import time
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path

import msgspec
import numpy as np

import geoloc
from geoloc.density.mixtures import Mixtures
from geoloc.estimators.origins import origins, seeded_uniforms
from geoloc.evaluation.scores import score_mixtures
from geoloc.models.users import first_per_user
from geoloc.posts.files.reader import FileReader
from tests.support.brokers import ApacheKafka
from tests.support.daemon import Pipeline

MINUTE_MS, DAY_MS = 60_000, 86_400_000
ALL = [(math.inf, True)]


def day_ms(month, day, hour=0):
    return int(datetime(2021, month, day, hour, tzinfo=UTC).timestamp() * 1000)


def replay(path, legs, **schedule):
    """The posts, and each one's record by its id. A leg is the time to feed up to, and whether to train on the way."""
    posts, fed = list(geoloc.read_posts(path)), 0
    values = [value for value, _ in FileReader().messages([path])]
    assert len(values) == len(posts)
    with tempfile.TemporaryDirectory() as folder, ApacheKafka() as kafka, Pipeline(kafka.address, folder) as pipeline:
        pipeline.configure(model={"algorithm": "gmm-gate", "initial": "gazetteer"}, schedule=schedule)
        for until_ms, trains in legs:
            leg = values[fed : sum(post.created_at_ms < until_ms for post in posts)]
            fed += len(pipeline.produce(leg))
            daemon = pipeline.start("--replay", env={} if trains else {"GEOLOC_SCHEDULE__MIN_TWEETS": str(10**6)})
            while daemon.metric("geoloc_tweets_total") < len(leg):
                time.sleep(2)
            daemon.stop()
            print(*(line for line in daemon.log.splitlines() if "Skipped" not in line), sep="\n", flush=True)
        records = {record["id"]: record for record in pipeline.records(len(posts))}
    assert records.keys() == {post.id for post in posts}
    return posts, records


def world(folder):
    windows = dict.fromkeys(("training", "test", "stride"), "10m")
    posts, records = replay(folder / "world-2020-train.jsonl.gz", ALL, **windows)
    start_ms = posts[0].created_at_ms // DAY_MS * DAY_MS
    for post in posts:
        window = (post.created_at_ms - start_ms - MINUTE_MS) // (10 * MINUTE_MS) - 1
        assert records[post.id]["model"].startswith("gazetteer" if window < 0 else f"20200201T00{window}0Z"), post.id
    print(Counter(record["model"] for record in records.values()))


def covid(folder, quick):
    legs = [(day_ms(1, 7, 12), True), (day_ms(3, 31, 12), False), (day_ms(4, 2, 12), True), (math.inf, False)]
    posts, records = replay(folder / "covid-2021.csv.gz", legs if quick else ALL)
    first_ms = min(post.created_at_ms for post in posts)
    trained_ms = min(post.created_at_ms for post in posts if records[post.id]["model"] != "gazetteer")
    print(f"A trained model answers after {(trained_ms - first_ms) / DAY_MS:.1f} days.")

    april_ms = day_ms(4, 1)
    day = [post for post in posts if april_ms - DAY_MS <= post.created_at_ms < april_ms]
    rivals = {"gazetteer": geoloc.load("gazetteer"), "one day": geoloc.train(day)}
    firsts = first_per_user(posts)  # Each is its user's first, so no model that answers it has seen them.
    april = [post for post in firsts if post.created_at_ms >= april_ms]
    daemons = [msgspec.convert(records[post.id], geoloc.Record) for post in april]
    for name, answered in {"daemon": daemons, **{name: each.locate(april) for name, each in rivals.items()}}.items():
        mixtures = Mixtures.concatenate([record.mixtures() for record in answered])
        scores = score_mixtures(mixtures, mixtures.mean_points(), origins(april), seeded_uniforms(april, b"sample"))
        print(f"{name}: energy {np.nanmean(scores.energy_km):.0f} km, {scores.covered(0.9).mean():.2f} in 90% regions")
    print(f"On {len(april):,} new users of April.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("archive", choices=["world", "covid"])
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[3] / "shared" / "data")
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    if arguments.archive == "world":
        world(arguments.data)
    else:
        covid(arguments.data, arguments.quick)


if __name__ == "__main__":
    main()
