"""The time from a tweet's sending to the broker's storing its record, at half the daemon's top rate."""

import threading
from collections.abc import Callable, Iterator

import numpy as np

from tests.support.daemon import decode

from .streams import Stream, copy_loop, daemon, drain_backlog, fresh_tweets
from .swapping import swapper
from .workbench import ALGORITHMS, Workbench

ROUNDS = 5
FEED_S = 7
SWAP_AFTER_S = 2


def run(bench: Workbench) -> Iterator[str]:
    for algorithm in ALGORITHMS:
        rate, limit, steady, swapping = (
            f"{np.median(each):,.0f} ({min(each):,.0f} to {max(each):,.0f})"
            for each in zip(*(_round(bench, algorithm) for _ in range(ROUNDS)), strict=True)
        )
        yield (
            f"{algorithm} at {rate} a second, 99th percentile in ms: {steady}, and {swapping} with a model swap; "
            f"the copy loop {limit}"
        )


def _round(bench: Workbench, algorithm: str) -> tuple[float, float, float, float]:
    with daemon(bench, algorithm) as stream:  # The top rate drifts with the machine, so each round finds its own.
        rate = drain_backlog(bench, stream)[1] / 2
    with copy_loop(bench) as stream:
        limit_ms = _percentile_ms(bench, stream, rate)
    with daemon(bench, algorithm) as stream:
        steady_ms = _percentile_ms(bench, stream, rate)
    with daemon(bench, algorithm) as stream, swapper(bench, stream, algorithm) as swap:
        swapping_ms = _percentile_ms(bench, stream, rate, swap)
        assert len({decode(message.value)["model"] for message in stream.pipeline.messages("output")}) == 2
    return rate, limit_ms, steady_ms, swapping_ms


def _percentile_ms(bench: Workbench, stream: Stream, rate: float, midway: Callable[[], object] = lambda: None) -> float:
    stream.pipeline.configure_topic("output", {"message.timestamp.type": "LogAppendTime"})
    tweets, timer = fresh_tweets(bench)[: round(FEED_S * rate)], threading.Timer(SWAP_AFTER_S, midway)
    timer.start()
    stream.feed(tweets, rate)
    stream.wait_until_answered()
    timer.join()
    sent, stored = (
        {each.key: each.timestamp for each in stream.pipeline.messages(role)} for role in ("input", "output")
    )
    return float(np.percentile([stored[key] - sent[key] for key, _ in tweets], 99))
