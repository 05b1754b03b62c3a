"""The sample files that the manual's examples start from. Every tweet in them is invented."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path

import geoloc
from geoloc.errors import InputError

from .synthetic import DEFAULT_START_MS, Tweet, encode, synthetic_tweets
from .world import CITIES

CONTENTS = {
    "tweets.jsonl": "3,000 geotagged tweets, one a minute from 1 January 2024",
    "test.jsonl": "300 later ones, from other users",
    "month.jsonl": "four weeks of tweets from the United States with no geotag, with an outbreak in Chicago",
    "region.geojson": "a box around London",
    "model.geoloc": "the default algorithm, trained on tweets.jsonl",
}

_MINUTE_MS, _DAY_MS = 60_000, 86_400_000
_AROUND_LONDON = {"type": "Polygon", "coordinates": [[[-1, 51], [1, 51], [1, 52], [-1, 52], [-1, 51]]]}
_IN_THE_US = {"New York", "Los Angeles", "Chicago", "Houston", "Portland", "Honolulu"}
_MONTH_START_MS = DEFAULT_START_MS + 31 * _DAY_MS
_TWEETS_A_DAY = 200
_OUTBREAK_TWEETS_BY_DAY = {24: 50, 25: 90, 26: 60}


def write_samples(folder: Path) -> None:
    """Write all of `CONTENTS`, or nothing if that would replace a file."""
    if taken := [name for name in CONTENTS if (folder / name).exists()]:
        raise InputError(f"{folder / taken[0]} exists, and the samples replace nothing: name another folder")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file: name a folder for the samples")
    folder.mkdir(parents=True, exist_ok=True)
    later_ms = DEFAULT_START_MS + 3000 * _MINUTE_MS
    try:
        _write(folder / "tweets.jsonl", synthetic_tweets(3000, seed=1, interval_ms=_MINUTE_MS))
        _write(folder / "test.jsonl", synthetic_tweets(300, seed=2, start_ms=later_ms))
        _write(folder / "month.jsonl", sorted(_month(), key=lambda tweet: tweet["timestamp_ms"]))
        (folder / "region.geojson").write_text(json.dumps(_AROUND_LONDON) + "\n")
        geoloc.save(geoloc.train(geoloc.read_posts(folder / "tweets.jsonl")), folder / "model.geoloc")
    except BaseException:  # Half a set, as after Ctrl-C, would block the next try.
        for name in CONTENTS:
            (folder / name).unlink(missing_ok=True)
        raise


def _write(path: Path, tweets: Iterable[Tweet]) -> None:
    path.write_bytes(b"".join(encode(tweet) + b"\n" for tweet in tweets))


def _month() -> Iterator[Tweet]:
    everywhere = [city for city in CITIES if city.name in _IN_THE_US]
    chicago = [city for city in CITIES if city.name == "Chicago"]
    spans = [(3, everywhere, 0, 28, _TWEETS_A_DAY)]
    spans += [(day, chicago, day, 1, tweets) for day, tweets in _OUTBREAK_TWEETS_BY_DAY.items()]
    for seed, cities, first_day, days, tweets_a_day in spans:
        yield from synthetic_tweets(
            days * tweets_a_day,
            seed=seed,
            start_ms=_MONTH_START_MS + first_day * _DAY_MS,
            interval_ms=_DAY_MS // tweets_a_day,
            geotagged=0,
            cities=cities,
        )
