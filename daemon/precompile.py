"""Compiles the kernels for locating, training and scoring into their cache: `python -m geolocd.precompile`."""

from concurrent.futures import ProcessPoolExecutor

import geoloc
from geoloc.compiled import usable_cores
from geoloc.evaluation.summary import evaluate
from geoloc.posts.messages import MessageReader

from .demo.synthetic import encode, synthetic_tweets


def _posts(count: int, seed: int) -> list[geoloc.Post]:
    reader = MessageReader()
    items = (item for tweet in synthetic_tweets(count, seed=seed) for item in reader.read(encode(tweet)))
    return [item for item in items if isinstance(item, geoloc.Post)]


def _train_and_score(algorithm: str) -> None:
    evaluate(geoloc.train(_posts(300, seed=1), algorithm), _posts(20, seed=2))


def main() -> None:
    geoloc.load("gazetteer").warm_up()
    with ProcessPoolExecutor(min(usable_cores(), 2)) as pool:
        list(pool.map(_train_and_score, ["gmm-gate", "gmm-err-sae4"]))


if __name__ == "__main__":
    main()
