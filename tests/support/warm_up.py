"""Compiles the kernels into their cache, on two cores: `python -m tests.support.warm_up`."""

from concurrent.futures import ProcessPoolExecutor

import geoloc
from geoloc.evaluation.summary import evaluate
from tests.support.synthetic import synthetic_posts


def train_gate():
    geoloc.train(synthetic_posts(300)).estimate([geoloc.Post()])


def locate_and_score():
    model = geoloc.train(synthetic_posts(300), "gmm-err-sae4")
    model.warm_up()
    evaluate(model, synthetic_posts(20, seed=2))


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        for task in [pool.submit(train_gate), pool.submit(locate_and_score)]:
            task.result()
