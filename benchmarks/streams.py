"""Runs the daemon or the copy loop between two topics, feeds it, and reads its processes' clocks."""

import gc
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import Any

import psutil
from geolocd.kafka.clients import open_producer, open_topic
from geolocd.kafka.messages import Outgoing

from tests.support.daemon import Pipeline, wait_for

from .workbench import Workbench

WARM_UP_TWEETS = 3000
MEASURED_TWEETS = 30_000
_SEND_EVERY_S = 0.002

Tweets = list[tuple[bytes, bytes]]  # Keys and values.


class Stream(ExitStack):
    """It feeds with librdkafka, which leaves the most of a small machine to what is measured."""

    def __init__(self, pipeline: Pipeline, pid: int) -> None:
        super().__init__()
        self.pipeline, self.fed = pipeline, 0
        self._root = psutil.Process(pid)
        self._producer = self.enter_context(open_producer(pipeline.settings, "librdkafka", linger_ms=5))
        self._output = self.enter_context(open_topic(pipeline.settings, pipeline.settings.topics.output))

    def processes(self) -> list[psutil.Process]:
        return [self._root, *self._root.children(recursive=True)]

    def cpu_s(self) -> float:
        return sum(sum(process.cpu_times()[:4]) for process in self.processes())

    @contextmanager
    def frozen(self) -> Iterator[None]:
        processes = self.processes()
        for process in processes:
            process.suspend()
        try:
            yield
        finally:
            for process in processes:
                process.resume()

    def feed(self, tweets: Iterable[tuple[bytes, bytes]], per_second: float | None = None) -> None:
        records = [Outgoing(self.pipeline.settings.topics.input, key, value) for key, value in tweets]
        gc.freeze()  # A long collection would be made up for in a burst above the stated rate.
        at_once = max(1, round(per_second * _SEND_EVERY_S) if per_second else len(records))
        receipts, started = [], time.monotonic()
        for first in range(0, len(records), at_once):
            if per_second:
                time.sleep(max(0, started + first / per_second - time.monotonic()))
            receipts.append(self._producer.send(records[first : first + at_once]))
        assert not any(receipt.failures() for receipt in receipts)
        self.fed += len(records)

    def wait_until_answered(self) -> None:
        partitions = range(self.pipeline.settings.topics.partitions)
        wait_for(lambda: sum(self._output.ends(partitions).values()) >= self.fed)
        if self.pipeline.settings.kafka.delivery == "exactly_once":  # Transactions' markers take offsets too.
            wait_for(lambda: self.pipeline.committed() >= self.fed)


@contextmanager
def copy_loop(bench: Workbench, library: str = "kafka-python") -> Iterator[Stream]:
    with bench.pipeline() as pipeline:
        topics = pipeline.settings.topics
        arguments = [library, bench.kafka.address, topics.input, topics.output]
        with subprocess.Popen([sys.executable, "-m", "benchmarks.copy_loop", *arguments]) as process:
            try:
                with Stream(pipeline, process.pid) as stream:
                    yield _warm(bench, stream)
            finally:
                process.kill()


@contextmanager
def daemon(bench: Workbench, algorithm: str, role: str = "locator", **settings: Any) -> Iterator[Stream]:
    with bench.pipeline(model={"initial": bench.model_file(algorithm)}, **settings) as pipeline:
        running = pipeline.start("--role", role).wait_until_ready()
        with Stream(pipeline, running.process.pid) as stream:
            yield _warm(bench, stream)


def _warm(bench: Workbench, stream: Stream) -> Stream:
    stream.feed(islice(bench.tweets.items(), WARM_UP_TWEETS))
    stream.wait_until_answered()
    return stream


def fresh_tweets(bench: Workbench) -> Tweets:
    """Those that warming up did not use."""
    return list(bench.tweets.items())[-MEASURED_TWEETS:]


def drain_backlog(bench: Workbench, stream: Stream, tweets: Tweets | None = None) -> tuple[float, float]:
    """The CPU seconds a tweet, and the tweets a second by the wall clock, with every tweet already waiting."""
    tweets = tweets or fresh_tweets(bench)
    with stream.frozen():
        stream.feed(tweets)
        cpu_s, started = stream.cpu_s(), time.monotonic()
    stream.wait_until_answered()
    return (stream.cpu_s() - cpu_s) / len(tweets), len(tweets) / (time.monotonic() - started)
