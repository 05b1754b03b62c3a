"""The baseline of `geoloc train`: GMM-Err-SAE4 written plainly. Takes a file of tweets and the file to write."""

import gzip
import html
import json
import math
import random
import sys
import unicodedata
import warnings
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np
from sklearn.mixture import GaussianMixture
from tinysegmenter import TinySegmenter

SEGMENTER = TinySegmenter()
warnings.filterwarnings("ignore", module="sklearn")


@cache
def script(char: str) -> str | None:
    name = unicodedata.name(char, "?").split()[0]
    if not char.isalpha() or name in ("THAI", "LAO", "KHMER", "MYANMAR"):
        return None
    return "JAPANESE" if name in ("CJK", "HIRAGANA", "KATAKANA") else name


def ngrams(text: str) -> list[str]:
    words = []
    for name, run in groupby(html.unescape(text).lower(), script):
        word = "".join(run)
        if name:
            words += SEGMENTER.tokenize(word) if name == "JAPANESE" else [word]
    return words + [" ".join(pair) for pair in pairwise(words)]


def distances_km(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    (lon, lat), (other_lon, other_lat) = np.radians(first).T, np.radians(second).T
    north, east = np.sin((lat - other_lat) / 2), np.sin((lon - other_lon) / 2)
    return 2 * 6371.0088 * np.arcsin(np.sqrt(np.minimum(north**2 + np.cos(lat) * np.cos(other_lat) * east**2, 1)))


def geotagged(path: str) -> Iterator[tuple[dict, list[float]]]:
    with gzip.open(path) as lines:
        for tweet in map(json.loads, lines):
            if tweet.get("coordinates"):
                yield tweet, tweet["coordinates"]["coordinates"]
            elif box := (tweet.get("place") or {}).get("bounding_box"):
                low, high = np.min(box["coordinates"][0], axis=0), np.max(box["coordinates"][0], axis=0)
                if distances_km(low, high) <= 100:
                    yield tweet, list(map(random.uniform, low, high))


def fit(points: np.ndarray) -> GaussianMixture:
    components = min(max(math.floor(math.log2(len(points)) / 2 + 0.5), 1), 20)
    return GaussianMixture(components, reg_covar=0.001, max_iter=1000, random_state=0).fit(points)


def main(path: str, output: str) -> None:
    users, origins = set(), defaultdict(list)
    for tweet, origin in geotagged(path):
        user = tweet["user"]
        if user["id_str"] not in users:
            users.add(user["id_str"])
            text = (tweet.get("extended_tweet") or {}).get("full_text") or tweet["text"]
            found = {("ln", tweet["lang"]), *(("tx", ngram) for ngram in ngrams(text))}
            for ngram in found | {("lo", ngram) for ngram in ngrams(user.get("location") or "")}:
                origins[ngram].append(origin)
    model = []
    for ngram, listed in origins.items():
        if len(listed) >= 3:
            mixture = fit(points := np.array(listed))
            weight = 1 / (1 + distances_km(points, mixture.weights_ @ mixture.means_).mean() ** 4)
            model.append(
                [ngram, weight, *(part.tolist() for part in (mixture.weights_, mixture.means_, mixture.covariances_))]
            )
    Path(output).write_text(json.dumps(model))


if __name__ == "__main__":
    main(*sys.argv[1:])
