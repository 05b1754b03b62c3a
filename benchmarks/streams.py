"""Runs the daemon or the copy loop between two topics, feeds it, and reads its processes' clocks."""

import gc
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any

import psutil
from geolocd.kafka.kafka_python.connect import make_consumer, make_producer
from kafka import TopicPartition

from tests.support.daemon import Pipeline, wait_for

from .workbench import Workbench

WARM_UP_TWEETS = 3000
MEASURED_TWEETS = 30_000


class Stream:
    def __init__(self, pipeline: Pipeline, pid: int) -> None:
        self.pipeline, self.fed = pipeline, 0
        self._root = psutil.Process(pid)

    def processes(self) -> list[psutil.Process]:
        return [self._root, *self._root.children(recursive=True)]

    def cpu_s(self) -> float:
        return sum(sum(process.cpu_times()[:4]) for process in self.processes())

    def feed(self, tweets: Iterable[tuple[bytes, bytes]], per_second: float = float("inf")) -> None:
        with closing(make_producer(self.pipeline.settings, linger_ms=5)) as producer:
            # Waiting for metadata, or a long collection, would be made up for in a burst above the stated rate.
            producer.partitions_for(self.pipeline.settings.topics.input)
            gc.freeze()
            started = time.monotonic()
            for count, (key, value) in enumerate(tweets):
                if (early_s := started + count / per_second - time.monotonic()) > 0.002:
                    time.sleep(early_s)
                producer.send(self.pipeline.settings.topics.input, value, key)
                self.fed += 1
            producer.flush()

    def wait_until_answered(self) -> None:
        topic = self.pipeline.settings.topics.output
        with make_consumer(self.pipeline.settings) as consumer:
            partitions = [TopicPartition(topic, number) for number in consumer.partitions_for_topic(topic)]
            if self.pipeline.settings.kafka.delivery == "exactly_once":  # Transactions' markers take offsets too.
                wait_for(lambda: self.pipeline.daemons[0].metric("geoloc_tweets_total") >= self.fed)
            wait_for(lambda: sum(consumer.end_offsets(partitions).values()) >= self.fed)


@contextmanager
def copy_loop(bench: Workbench) -> Iterator[Stream]:
    with bench.pipeline() as pipeline:
        topics = pipeline.settings.topics
        command = [sys.executable, "-m", "benchmarks.copy_loop", bench.kafka.address, topics.input, topics.output]
        with subprocess.Popen(command) as process:
            try:
                yield _warm(bench, Stream(pipeline, process.pid))
            finally:
                process.kill()


@contextmanager
def daemon(bench: Workbench, algorithm: str, role: str = "locator", **settings: Any) -> Iterator[Stream]:
    with bench.pipeline(model={"initial": bench.model_file(algorithm)}, **settings) as pipeline:
        running = pipeline.start("--role", role).wait_until_ready()
        yield _warm(bench, Stream(pipeline, running.process.pid))


def _warm(bench: Workbench, stream: Stream) -> Stream:
    stream.feed(islice(bench.tweets.items(), WARM_UP_TWEETS))
    stream.wait_until_answered()
    return stream


def fresh_tweets(bench: Workbench) -> list[tuple[bytes, bytes]]:
    """Those that warming up did not use."""
    return list(bench.tweets.items())[-MEASURED_TWEETS:]


def drain_backlog(bench: Workbench, stream: Stream) -> tuple[float, float]:
    """The CPU seconds a tweet, and the tweets a second by the wall clock, with every tweet already waiting."""
    tweets, frozen = fresh_tweets(bench), stream.processes()
    for process in frozen:
        process.suspend()
    try:
        stream.feed(tweets)
        cpu_s, started = stream.cpu_s(), time.monotonic()
    finally:
        for process in frozen:
            process.resume()
    stream.wait_until_answered()
    return (stream.cpu_s() - cpu_s) / len(tweets), len(tweets) / (time.monotonic() - started)
