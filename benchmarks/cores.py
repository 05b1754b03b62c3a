"""Two cores against one, by the wall clock."""

import os
import time
from collections.abc import Iterator
from functools import partial
from statistics import median

from tests.support.daemon import GEOLOC

from .memory import remixed_tweets
from .training import ngram_fitting
from .workbench import Workbench, least_seconds, run_quietly


def run(bench: Workbench) -> Iterator[str]:
    _, fit_all = ngram_fitting(bench)
    # A fit is so short that the machine's speed drifts between runs, so the two take turns.
    pairs = [[least_seconds(partial(fit_all, n), time.monotonic, runs=1) for n in (1, 2)] for _ in range(31)]
    yield f"fitting: {median(one_s / two_s for one_s, two_s in pairs):.2f} times one core"

    tweets = bench.folder / "tweets.jsonl"
    tweets.write_bytes(b"".join(value + b"\n" for turn in range(4) for _, value in remixed_tweets(bench, turn)))
    locate = [*GEOLOC, "locate", "--model", bench.model_file("gmm-gate"), tweets]
    first, second, *_ = sorted(os.sched_getaffinity(0))
    one_s, two_s = (
        least_seconds(lambda cores=cores: run_quietly(["taskset", "-c", cores, *locate]), time.monotonic, runs=2)
        for cores in (f"{first}", f"{first},{second}")
    )
    yield f"locate, 200,000 tweets, start-up included: {one_s / two_s:.2f} times ({two_s:.1f} s against {one_s:.1f} s)"
