"""Invented tweets, as Twitter v1.1 JSON. They exercise the daemon, and say nothing of its accuracy on real ones."""

import itertools
import json
import math
import random
import time
from collections.abc import Iterator, Sequence
from typing import Any

from .world import CITIES, DESCRIPTIONS, NOWHERE, SENTENCES, City

Tweet = dict[str, Any]

DEFAULT_START_MS = 1_704_067_200_000  # 2024-01-01T00:00Z
_TRAVELLING = 0.06
_NO_LOCATION = 0.25
_MENTIONS_PLACE = 0.45
_EXACT_POINTS = 0.5
_CITY_SPREAD_DEG = 0.09
_BOX_HALF_SIDE_DEG = 0.05


def synthetic_tweets(
    count: int | None = None,
    *,
    seed: int = 0,
    start_ms: int = DEFAULT_START_MS,
    interval_ms: int = 1000,
    geotagged: float = 1.0,
    cities: Sequence[City] = CITIES,
) -> Iterator[Tweet]:
    """`count` tweets, or no end of them, dated `interval_ms` apart. A share `geotagged` has a usable geotag.

    Each has an author of its own. Two seeds share no tweet id and no author.
    """
    chance = random.Random(seed)
    cumulative_shares = list(itertools.accumulate(city.share for city in cities))

    def any_city() -> City:
        return chance.choices(cities, cum_weights=cumulative_shares)[0]

    for number in itertools.count() if count is None else range(count):
        serial = seed * 10**10 + number
        created_at_ms = start_ms + number * interval_ms
        home = any_city()
        here = any_city() if chance.random() < _TRAVELLING else home
        yield {
            "created_at": time.strftime("%a %b %d %H:%M:%S +0000 %Y", time.gmtime(created_at_ms // 1000)),
            "timestamp_ms": str(created_at_ms),
            "id": 10**18 + serial,
            "id_str": str(10**18 + serial),
            "text": _text(chance, home, here),
            "lang": home.language,
            "user": _user(chance, 10**15 + serial, home),
            "coordinates": None,
            "place": None,
        } | (_geotag(chance, here) if chance.random() < geotagged else {})


def encode(tweet: Tweet) -> bytes:
    return json.dumps(tweet).encode()


def _text(chance: random.Random, home: City, here: City) -> str:
    sentences = SENTENCES[home.language]
    if chance.random() < _MENTIONS_PLACE:
        return chance.choice(sentences[:2]).format(chance.choice([here.name, *here.landmarks.split("|")]))
    return chance.choice(sentences[2:])


def _user(chance: random.Random, user_id: int, home: City) -> dict[str, Any]:
    locations = NOWHERE if chance.random() < _NO_LOCATION else home.profiles.split("|")
    return {
        "id": user_id,
        "id_str": str(user_id),
        "screen_name": f"synthetic_{user_id}",
        "location": chance.choice(locations) or None,
        "description": chance.choice(DESCRIPTIONS) or None,
    }


def _geotag(chance: random.Random, city: City) -> Tweet:
    lon = round(chance.gauss(city.lon, _CITY_SPREAD_DEG / math.cos(math.radians(city.lat))), 5)
    lat = round(chance.gauss(city.lat, _CITY_SPREAD_DEG), 5)
    if chance.random() < _EXACT_POINTS:
        return {"coordinates": {"type": "Point", "coordinates": [lon, lat]}}
    corners = [
        [round(lon + east * _BOX_HALF_SIDE_DEG, 5), round(lat + north * _BOX_HALF_SIDE_DEG, 5)]
        for east, north in ((-1, -1), (-1, 1), (1, 1), (1, -1))
    ]
    box = {"type": "Polygon", "coordinates": [corners]}
    return {"place": {"place_type": "city", "name": city.name, "bounding_box": box}}
