"""What live accuracy costs. That is less than two runs of the daemon differ by, so it is timed inside one loop."""

import time
from collections.abc import Iterator

from geolocd.telemetry.observer import Observer

import geoloc
from geoloc.posts.messages import MessageReader
from geoloc.records.writer import RecordWriter

from .memory import remixed_tweets
from .workbench import ALGORITHMS, Workbench

BATCH_POSTS = 1000


def run(bench: Workbench) -> Iterator[str]:
    values, reader, writer = [value for _, value in remixed_tweets(bench, 0)], MessageReader(), RecordWriter()
    for algorithm in ALGORITHMS:
        model, observer, turns = geoloc.load(bench.model_file(algorithm)), Observer(), []
        for first in range(0, len(values), BATCH_POSTS):
            started = time.thread_time()
            posts = [post for value in values[first : first + BATCH_POSTS] for post in reader.read(value)]
            writer.encode(model.id, posts, estimates := model.estimate(posts))
            answered = time.thread_time()
            observer.observe(model, posts, estimates)
            turns.append((answered - started, time.thread_time() - answered))
            if not first:  # That one loaded compiled code, and would rest for longer.
                observer, turns = Observer(), []
        answering_s, observing_s = map(sum, zip(*turns, strict=True))
        yield f"{algorithm}: {observing_s / answering_s:.1%} of the CPU time of reading, locating and encoding"
