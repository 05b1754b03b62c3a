"""Feeds tweets through two workers while processes and the broker are crashed, and then checks every answer.

The full form, in one or both delivery modes:
`python -m tests.support.faults [MODE...] [--library NAME] [--brokers 3] [--seed N]`
"""

import argparse
import contextlib
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter, deque
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from geolocd.kafka.kafka_python.connect import make_consumer, make_producer
from kafka import TopicPartition

from geoloc.models import model_file

from .brokers import ApacheKafka
from .cluster import GROUPS_TOPIC, REPLICAS, TRANSACTIONS_TOPIC, Cluster
from .daemon import LIBRARIES, PATIENCE_S, Pipeline, decode, train_small_model, tweets, wait_for

MODES = ("at_least_once", "exactly_once")
_UNREADABLE_EVERY = 200
_PATIENCE_MS = PATIENCE_S * 1000
_SESSION_S = 3
_WINDOWS = 6
_BURSTS_PER_ROUND = 20


class Plan(NamedTuple):
    tweets: int
    faults: dict[str, int]  # How often each method of `_Injector` strikes.
    pause_s: float


FULL = Plan(
    100_000,
    {
        "kill_locator": 14,
        "kill_retrainer": 2,
        "kill_daemon": 2,
        "kill_daemon_while_writes_are_refused": 2,
        "freeze_locator": 1,
        "restart_broker": 2,
        "pause_broker": 1,
    },
    pause_s=40,  # Longer than a session, a transaction and a request may last.
)
SHORT = Plan(
    5_000,
    {"kill_locator": 1, "kill_daemon_while_writes_are_refused": 1, "restart_broker": 1, "pause_broker": 1},
    pause_s=4,
)
FULL_ON_CLUSTER = Plan(
    100_000,
    {
        "kill_leader": 3,
        "freeze_leader": 2,
        "kill_coordinator": 2,
        "freeze_coordinator": 2,
        "kill_locator": 4,
        "kill_daemon": 1,
        "freeze_locator": 1,
    },
    pause_s=15,  # Longer than a session and a transaction, and than the cluster takes to choose new leaders.
)
SHORT_ON_CLUSTER = Plan(3_000, {"kill_leader": 1, "freeze_coordinator": 1}, pause_s=6)


class Outcome(NamedTuple):
    messages: int
    missing: int
    repeated: int
    unasked: int
    models: int  # That answered, apart from the initial one.
    crashes: int  # Of workers that nobody killed.

    def check(self, delivery):
        assert not self.missing, f"{self.missing} messages have no answer"
        assert not self.unasked, f"{self.unasked} answers have no message"
        assert not self.crashes, f"workers crashed by themselves {self.crashes} times"
        assert delivery == "at_least_once" or not self.repeated, f"{self.repeated} answers are repeats"


def run(kafka, pipeline, model_path, delivery, plan, seed, env=None):
    """`kafka` is a secured broker, or a `Cluster`."""
    chance = random.Random(seed)
    faults = list(Counter(plan.faults).elements())
    chance.shuffle(faults)
    window = f"{plan.tweets // _WINDOWS}s"  # The tweets are a second apart.
    if isinstance(kafka, Cluster):
        pipeline.configure(kafka={"bootstrap_servers": kafka.addresses}, topics={"replication_factor": REPLICAS})
    else:
        pipeline.log_in_as_limited_user(kafka)
    pipeline.configure(
        kafka={"delivery": delivery, "client": {"session_timeout_ms": _SESSION_S * 1000, "heartbeat_interval_ms": 500}},
        model={"initial": model_path},
        schedule={"training": window, "stride": window, "test": window, "lateness": "10s", "min_tweets": 200},
    ).create_topics()
    values = {}
    for number, (tweet_id, tweet) in enumerate(tweets(plan.tweets, geotagged=0.5).items()):
        values[tweet_id] = tweet
        if number % _UNREADABLE_EVERY == 0:
            values[b"{unreadable %d" % number] = b"{unreadable %d" % number

    initial_id = model_file.load(model_path).id
    with (
        contextlib.closing(_Traffic(pipeline.settings, values.values())) as traffic,
        ThreadPoolExecutor(1) as background,
    ):
        injector = _Injector(kafka, pipeline, traffic, plan, chance, env)
        for fault in faults:
            injector.daemon.wait_until_ready()
            feeding = background.submit(traffic.trickle, len(values) // (len(faults) + 1))
            traffic.wait_for_answers()
            time.sleep(chance.uniform(0, 0.5))
            print(f"{time.strftime('%H:%M:%S')} {fault}", file=sys.stderr)
            getattr(injector, fault)()
            feeding.result()
        daemon = injector.daemon.wait_until_ready()
        wait_for(lambda: daemon.metric("geoloc_model_info", model=initial_id) == 0, "a model to roll")
        traffic.finish()
    wait_for(lambda: pipeline.committed() == len(values), "every offset to be committed")
    assert daemon.stop() == 0

    records = [decode(message.value) for message in pipeline.messages("output")]
    answers = Counter(record["id"] for record in records)
    answers.update(letter.value for letter in pipeline.messages("dead_letter"))
    return Outcome(
        messages=len(values),
        missing=len(values.keys() - answers.keys()),
        repeated=answers.total() - len(answers),
        unasked=len(answers.keys() - values.keys()),
        models=len({record["model"] for record in records} - {initial_id}),
        crashes=sum(daemon.log.count("ended with status") for daemon in pipeline.daemons),
    )


class _Traffic:
    """The input, given out a little at a time. Its producer is idempotent, so a broker's crash repeats nothing."""

    def __init__(self, settings, values):
        self._topics = settings.topics
        self._unsent, self._sent = deque(values), []
        self._producer = make_producer(settings, delivery_timeout_ms=_PATIENCE_MS, max_block_ms=_PATIENCE_MS)
        self._watcher = make_consumer(settings, isolation_level="read_uncommitted")

    def publish(self, count):
        with contextlib.suppress(IndexError):
            for _ in range(count):
                self._sent.append(self._producer.send(self._topics.input, self._unsent.popleft()))

    def trickle(self, count):
        for _ in range(_BURSTS_PER_ROUND):
            self.publish(count // _BURSTS_PER_ROUND)
            time.sleep(0.1)

    def wait_for_answers(self):
        """Return just as the output grows, so that a fault finds work in hand."""
        partitions = [TopicPartition(self._topics.output, number) for number in range(self._topics.partitions)]
        before = self._watcher.end_offsets(partitions, _PATIENCE_MS)
        wait_for(lambda: self.publish(1) or self._watcher.end_offsets(partitions, _PATIENCE_MS) != before, "answers")

    def finish(self):
        self.publish(len(self._unsent))
        for future in self._sent:
            future.get(PATIENCE_S)

    def close(self):
        self._producer.close()
        self._watcher.close()


class _Injector:
    def __init__(self, kafka, pipeline, traffic, plan, chance, env):
        self._kafka, self._pipeline, self._traffic = kafka, pipeline, traffic
        self._plan, self._chance, self._env = plan, chance, env
        is_transactional = pipeline.settings.kafka.delivery == "exactly_once"
        self._coordinator_topics = [TRANSACTIONS_TOPIC] * is_transactional + [GROUPS_TOPIC]
        self._start()

    def kill_locator(self):
        os.kill(self.daemon.worker_pid(self._chance.choice(["locator-0", "locator-1"])), signal.SIGKILL)

    def kill_retrainer(self):
        os.kill(self.daemon.worker_pid("retrainer-0"), signal.SIGKILL)

    def kill_daemon(self):
        self.daemon.kill()
        self._start()

    def kill_daemon_while_writes_are_refused(self):
        output = self._pipeline.settings.topics.output
        with self._kafka.denying("WRITE", "TOPIC", output):
            refusal = f"Cannot write to {output}"
            wait_for(lambda: self._traffic.publish(1) or refusal in self.daemon.get("/healthz")[1], "a refusal")
            self.daemon.kill()
        self._start()

    def freeze_locator(self):
        """It wakes with work in hand for partitions that have another owner."""
        pid = self.daemon.worker_pid("locator-0")
        os.kill(pid, signal.SIGSTOP)
        time.sleep(3 * _SESSION_S)
        os.kill(pid, signal.SIGCONT)

    def restart_broker(self):
        self._kafka.kill()
        self._kafka.start()

    def pause_broker(self):
        with self._kafka.paused():
            time.sleep(self._plan.pause_s)

    def kill_leader(self):
        self._crash(self._leader())

    def freeze_leader(self):
        self._freeze(self._leader())

    def kill_coordinator(self):
        self._crash(self._coordinator())

    def freeze_coordinator(self):
        self._freeze(self._coordinator())

    def _leader(self):
        topics = self._pipeline.settings.topics
        topic = self._chance.choice([topics.input, topics.output])
        return self._kafka.leader(topic, self._chance.randrange(topics.partitions))

    def _coordinator(self):
        """The groups', and in turn with it the transactions'."""
        self._coordinator_topics.reverse()
        return self._kafka.leader(self._coordinator_topics[0])

    def _crash(self, broker):
        with broker.down():
            time.sleep(self._plan.pause_s / 3)
        self._kafka.wait_until_in_sync()

    def _freeze(self, broker):
        with broker.paused():
            time.sleep(self._plan.pause_s)
        self._kafka.wait_until_in_sync()

    def _start(self):
        self.daemon = self._pipeline.start("--workers", "2", env=self._env)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("modes", nargs="*", metavar="MODE", default=MODES, help=" or ".join(MODES))
    parser.add_argument("--library", choices=LIBRARIES, default=LIBRARIES[0])
    parser.add_argument("--brokers", type=int, choices=(1, REPLICAS), default=1)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    alone = arguments.brokers == 1
    with ApacheKafka(secured=True) if alone else Cluster() as kafka:
        address, plan = (kafka.address, FULL) if alone else (kafka.addresses[0], FULL_ON_CLUSTER)
        for delivery in arguments.modes:
            with Pipeline(address, tempfile.mkdtemp(prefix="geolocd-faults-")) as pipeline:
                print(f"The daemon's logs are in {pipeline.folder}", file=sys.stderr)
                model_path = train_small_model(pipeline.folder / "initial.geoloc")
                outcome = run(kafka, pipeline.use(arguments.library), model_path, delivery, plan, arguments.seed)
            print(delivery, outcome, flush=True)
            outcome.check(delivery)
            assert outcome.models >= 3, "too few models rolled"


if __name__ == "__main__":
    main()
