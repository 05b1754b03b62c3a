"""Runs the retrainer's loop in the test's own process, a turn at a time, against a real broker."""

import math
import time
from contextlib import ExitStack, closing

from geolocd.demo.synthetic import DEFAULT_START_MS, synthetic_tweets
from geolocd.models.log import ModelLog
from geolocd.retrainer.roller import Roller
from geolocd.retrainer.sample import lot_of
from geolocd.retrainer.selection import read_posts
from geolocd.retrainer.state_folder import open_store
from geolocd.telemetry.metrics import CATALOGUE

from tests.support.daemon import PATIENCE_S

MINUTE_MS = 60_000
TWEETS_A_MINUTE = 60
YEAR_2099_MS = 4_070_908_800_000
FAR_AWAY = {"coordinates": {"type": "Point", "coordinates": [-150.0, -60.0]}, "place": None}
SCHEDULE = {
    "training": "10m",
    "test": "10m",
    "stride": "10m",
    "lateness": "10s",
    "idle_timeout": "1h",
    "min_tweets": 400,
}


def at(minute):
    return DEFAULT_START_MS + round(minute * MINUTE_MS)


def span(first_minute, last_minute):
    return at(first_minute), at(last_minute)


def minutes(first, last, seed=0):
    """A tweet a second, each by a new user. Calls that start at different minutes, or differ in seed, share none."""
    count = round((last - first) * TWEETS_A_MINUTE)
    return list(synthetic_tweets(count, seed=100 * (round(first) % 100_000) + seed, start_ms=at(first)))


def flooded(first, last):
    """Real tweets, and three times as many that use the same words and give a false geotag."""
    spam = [tweet | FAR_AWAY for seed in (1, 2, 3) for tweet in minutes(first, last, seed)]
    return sorted(minutes(first, last) + spam, key=lambda tweet: tweet["timestamp_ms"])


def delete(tweet):
    return {"delete": {"status": {"id_str": tweet["id_str"], "user_id_str": tweet["user"]["id_str"]}}}


def is_held_out(user_id):
    return lot_of(user_id).held_out


def dated(tweet, time_ms):
    undated = {key: value for key, value in tweet.items() if key not in ("created_at", "timestamp_ms")}
    return undated if time_ms is None else undated | {"timestamp_ms": str(time_ms)}


def scheduled(catalog):
    return sorted((each for each in catalog.listings.values() if each.kind == "scheduled"), key=lambda each: each.rank)


def windows(catalog):
    return [listing.training_span for listing in scheduled(catalog)]


def gauge(name, *labels):
    return CATALOGUE[name].series().get(labels)


class Retrainer:
    """It stands for no election, so it always believes that it is the active one."""

    def __init__(self, pipeline, worker, name="state"):
        self._pipeline, self._worker = pipeline, worker
        self.folder = pipeline.folder / name
        self.folder.mkdir(exist_ok=True)
        self._counts_before = {name: metric.series() for name, metric in CATALOGUE.items()}
        self._ends = {}
        pipeline.create_topics()
        self._open()

    def _open(self):
        settings, self._stack = self._pipeline.settings, ExitStack()
        self.store = self._stack.enter_context(closing(open_store(self.folder / "store.sqlite", settings.topics.input)))
        self.models = self._stack.enter_context(ModelLog(settings))
        self.roller = self._stack.enter_context(closing(Roller(settings, self.store, self.models, self._worker)))

    def close(self):
        self._stack.close()

    def restart(self):
        self.close()
        self._open()

    @property
    def catalog(self):
        return self.models.sync()

    @property
    def is_busy(self):
        return self.roller._runner.job is not None

    def count(self, name, *labels):
        """How far this counter has gone up since the retrainer was made."""
        return CATALOGUE[name].series()[labels] - self._counts_before[name][labels]

    def stored(self, held_out=None):
        return read_posts(self.store.path, [(-(2**62), 2**62)], held_out)

    def on_disk(self):
        return b"".join(path.read_bytes() for path in self.folder.iterdir())

    def feed(self, values, partition=None):
        """Publish these, and do all that they allow."""
        return self.expect(self._pipeline.produce(values, partition=partition)).settle()

    def expect(self, sent):
        """Make `settle` wait for these published messages."""
        for place in sent:
            self._ends[place.partition] = max(self._ends.get(place.partition, 0), place.offset + 1)
        return self

    def run_until(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            assert time.monotonic() < deadline, "the retrainer never got there"
            self.roller.turn()
        return self

    def recount(self):
        """Take a turn in which the users are counted. After a slow count, the retrainer puts the next one off."""
        self.roller._recount_s = -math.inf
        self.roller.turn()

    def settle(self):
        """Run until nothing more can happen without more tweets or a time-out."""
        self.roller._replan_s = -math.inf
        for _ in range(2):
            self.recount()
            self.run_until(self._is_at_rest)
        return self

    def _is_at_rest(self):
        roller, positions = self.roller, self.store.positions()
        if self.is_busy or roller._replan_s == -math.inf or roller._must_recount:
            return False
        step = roller._next_step()
        return all(
            (number in positions and positions[number].next_offset >= end)
            or (step and roller._intake.clock.partition_has_passed(number, step.mark_ms))
            for number, end in self._ends.items()
        )
