"""Drives the daemon as an operator does: a settings file, the `geoloc` command, topics and HTTP."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import time
import urllib.error
import urllib.request
import uuid
from pathlib import Path

import msgpack
import pytest
import yaml
from geolocd.demo.broker import CLIENT_OPTIONS, end_with_parent
from geolocd.demo.synthetic import encode, synthetic_tweets
from geolocd.kafka.kafka_python.connect import make_admin, make_consumer, make_producer
from geolocd.kafka.options import client_keys
from geolocd.kafka.topics import ensure_topics
from geolocd.settings import load_settings
from kafka import TopicPartition
from kafka.admin import ConfigResource
from prometheus_client.parser import text_string_to_metric_families

from tests.support.ports import free_port

from .brokers import LIMITED_USER

GEOLOC = [sys.executable, "-m", "geolocd"]
LIBRARIES = ("kafka-python", "librdkafka")
PATIENCE_S = 180  # Generous, as a busy machine is slow. A passing test never waits this long.


def wait_for(condition, what="the condition", timeout_s=PATIENCE_S):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.1)
    return value


def require_tools(*programs):
    if missing := [program for program in programs if not shutil.which(program)]:
        give_up = pytest.fail if os.environ.get("GEOLOCTEST_REQUIRE_TOOLS") == "1" else pytest.skip
        give_up(f"this needs {' and '.join(missing)}")


def decode(value):
    return json.loads(value) if value.startswith(b"{") else msgpack.unpackb(value)


def tweets(count, seed=1, **options):
    """Synthetic tweets as they go on the topic, by their ids. Different seeds share no id."""
    return {tweet["id_str"]: encode(tweet) for tweet in synthetic_tweets(count, seed=seed, **options)}


def train_small_model(path):
    from geoloc.models import model_file
    from geoloc.models.training import train
    from geoloc.posts.messages import MessageReader

    posts = [post for value in tweets(600, seed=0).values() for post in MessageReader().read(value)]
    model_file.save(train(posts, "gmm-err-sae4"), path)
    return path


class Pipeline:
    """Topics, a group and a state folder of their own on one broker. Leaving the `with` block ends its daemons."""

    def __init__(self, address, folder):
        self.folder = Path(folder)
        self.config_file = self.folder / "config.yaml"
        self.daemons = []
        name = f"t{uuid.uuid4().hex[:8]}"
        self._config = {}
        self.configure(
            kafka={"bootstrap_servers": [address], "group": name, "client": CLIENT_OPTIONS},
            topics={role: f"{name}-{role}" for role in ("input", "output", "dead_letter", "models")},
            model={"algorithm": "gmm-err-sae4", "initial": None},
            state_dir=str(self.folder / "state"),
        )
        self.use(os.environ.get("GEOLOCTEST_LIBRARY", LIBRARIES[0]))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for daemon in self.daemons:
            daemon.kill()

    def configure(self, **sections):
        """Merge these into the settings file, as in `configure(schedule={"training": "30m"})`."""
        self._config = _merged(self._config, sections)
        self.config_file.write_text(yaml.safe_dump(json.loads(json.dumps(self._config, default=str))))
        self.settings = load_settings(self.config_file, {}, client_keys)
        return self

    def use(self, library):
        return self if library == self.settings.kafka.library else self.configure(kafka={"library": library})

    def create_topics(self):
        ensure_topics(self.settings)

    def delete_topic(self, role):
        name = getattr(self.settings.topics, role)
        with self.admin() as admin:
            admin.delete_topics([name])
            wait_for(lambda: name not in admin.list_topics(), f"{name} to go")

    def admin(self):
        return make_admin(self.settings)

    def configure_topic(self, role, configs):
        self.create_topics()
        with self.admin() as admin:
            admin.alter_configs([ConfigResource("topic", getattr(self.settings.topics, role), configs)])

    def log_in_as_limited_user(self, kafka):
        """Go through SASL and TLS, as a user to whom `kafka.denying` can refuse things."""
        kafka.allow(prefix=self.settings.kafka.group)
        return self.configure(kafka=kafka.secured_settings("PLAIN", LIMITED_USER))

    def start(self, *arguments, env=None):
        """Start `geoloc run`, without waiting for it."""
        log_file = self.folder / f"daemon-{len(self.daemons)}.log"
        self.daemons.append(Daemon(["run", "--config", self.config_file, *arguments], log_file, env or {}))
        return self.daemons[-1]

    def command(self, *arguments, env=None, **options):
        """Run a `geoloc` command with these settings to its end."""
        environment = os.environ | {"GEOLOC_CONFIG": str(self.config_file)} | (env or {})
        command = [*GEOLOC, *map(str, arguments)]
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=PATIENCE_S, **options)

    def produce(self, values, role="input", partition=None, **producer_options):
        """Publish bytes, None or dicts (as JSON), dealt in turn to the partitions unless one is given."""
        self.create_topics()
        topic = getattr(self.settings.topics, role)
        with contextlib.closing(make_producer(self.settings, **producer_options)) as producer:
            partitions = sorted(producer.partitions_for(topic)) if partition is None else [partition]
            sent = [
                producer.send(
                    topic,
                    json.dumps(value).encode() if isinstance(value, dict) else value,
                    key=b"tombstone" if value is None else None,
                    partition=partitions[index % len(partitions)],
                )
                for index, value in enumerate(values)
            ]
            producer.flush()
            return [future.get(PATIENCE_S) for future in sent]

    def messages(self, role, count=0, until=None):
        """Read a topic from its start, as a read-committed subscriber.

        Waits for `count` messages and for `until(messages)`, and then reads on to the end, so that extras show.
        """
        self.create_topics()
        topic = getattr(self.settings.topics, role)
        messages = []
        with make_consumer(self.settings, fetch_max_wait_ms=100, auto_offset_reset="earliest") as consumer:
            partitions = [TopicPartition(topic, number) for number in consumer.partitions_for_topic(topic)]
            consumer.assign(partitions)

            def finished():
                while batch := consumer.poll(300):
                    messages.extend(message for some in batch.values() for message in some)
                ends = [(consumer.position(each), consumer.highwater(each)) for each in partitions]
                at_end = all(end is not None and position >= end for position, end in ends)
                return at_end and len(messages) >= count and (until is None or until(messages))

            try:
                wait_for(finished, f"messages on {topic}")
            except AssertionError as error:
                error.add_note(f"There are {len(messages)}.")
                raise
        return messages

    def records(self, count=0):
        """The output topic's records, as dicts."""
        return [decode(message.value) for message in self.messages("output", count)]

    def committed(self):
        """The sum of the locators' committed offsets."""
        self.create_topics()
        topic = self.settings.topics.input
        with make_consumer(self.settings, group_id=self.settings.kafka.group) as consumer:
            return sum(consumer.committed(TopicPartition(topic, n)) or 0 for n in consumer.partitions_for_topic(topic))


class Daemon:
    def __init__(self, arguments, log_file, env):
        port = free_port()
        self.url = f"http://127.0.0.1:{port}"
        self._log_file = log_file
        with log_file.open("wb") as log:
            self.process = subprocess.Popen(
                [*GEOLOC, *map(str, arguments)],
                env=os.environ | {"GEOLOC_HTTP__PORT": str(port)} | env,
                stdout=log,
                stderr=log,
                preexec_fn=end_with_parent(),
            )

    @property
    def log(self):
        return self._log_file.read_text()

    def get(self, path):
        """The status and the body; status 0 while nothing listens."""
        try:
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(self.url + path, timeout=30) as got:
                return got.status, got.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()
        except OSError:
            assert self.process.poll() is None, f"the daemon ended with status {self.process.returncode}:\n{self.log}"
            return 0, ""

    def wait_until_ready(self):
        wait_for(lambda: self.get("/readyz")[0] == 200, "the daemon to be ready")
        return self

    def metric(self, name, **labels):
        """The sum of the samples that have this name and these labels."""
        return sum(
            sample.value
            for family in text_string_to_metric_families(self.get("/metrics")[1])
            for sample in family.samples
            if sample.name == name and labels.items() <= sample.labels.items()
        )

    def worker_pid(self, name):
        """The process id of a worker such as locator-0, once it runs."""

        def find():
            for folder in Path("/proc").glob("[0-9]*"):
                with contextlib.suppress(OSError):
                    parent = int((folder / "stat").read_text().rpartition(")")[2].split()[1])
                    if parent == self.process.pid and name in (folder / "cmdline").read_text().split("\0"):
                        return int(folder.name)
            return None

        return wait_for(find, f"{name} to run")

    def stop(self):
        """Send SIGTERM, and return the exit status, which is promised within 20 s."""
        self.process.terminate()
        return self.process.wait(20)

    def kill(self):
        self.process.kill()
        self.process.wait()


def _merged(base, changes):
    return base | {
        key: _merged(base.get(key, {}), value) if isinstance(value, dict) else value for key, value in changes.items()
    }
