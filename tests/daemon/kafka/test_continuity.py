"""Input that is not as a client expects it: unparsable, removed before it was read, or in a topic made anew."""

import contextlib
import os
import signal
import subprocess
from collections import Counter

import pytest
from geolocd.demo.synthetic import DEFAULT_START_MS
from kafka import TopicPartition

from tests.support.daemon import PATIENCE_S, decode, require_tools, tweets, wait_for


@pytest.fixture
def pipeline(kafka_pipeline, model_path, library):
    return kafka_pipeline.use(library).configure(
        model={"initial": model_path}, topics={"partitions": 2}, schedule={"min_tweets": 10**6}
    )


def batch(count, number):
    return tweets(count, seed=number, start_ms=DEFAULT_START_MS + number * 200_000)


def answered(pipeline, ids):
    messages = pipeline.messages("output", until=lambda some: ids <= {each.key.decode() for each in some})
    return Counter(decode(message.value)["id"] for message in messages)


def wait_until_stored(daemon, count):
    wait_for(lambda: daemon.metric("geoloc_store_tweets") == count, f"the retrainer to hold {count} tweets")


@contextlib.contextmanager
def frozen(daemon):
    pids = [daemon.worker_pid(name) for name in ("locator-0", "retrainer-0")]
    for pid in pids:
        os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        for pid in pids:
            os.kill(pid, signal.SIGCONT)


def test_a_header_name_that_is_not_utf8_stops_nothing(apache_kafka, pipeline):
    require_tools("kcat")
    odd, rest = batch(1, 1), batch(20, 2)
    pipeline.create_topics()
    kcat = ["kcat", "-P", "-b", apache_kafka.address, "-t", pipeline.settings.topics.input, "-p", "0"]
    headers = ["-H", "first=1", "-H", b"r\xe9gion=eu", "-H", "last=2"]
    subprocess.run([*kcat, *headers], input=b"\n".join([*odd.values(), b"{broken"]), check=True, timeout=PATIENCE_S)
    pipeline.produce(rest.values())
    daemon = pipeline.start()

    assert answered(pipeline, {*odd, *rest}) == Counter([*odd, *rest])
    wait_until_stored(daemon, 21)
    (letter,) = pipeline.messages("dead_letter", 1)
    assert letter.headers[:3] == [("first", b"1"), ("r\ufffdgion", b"eu"), ("last", b"2")]


def test_a_damaged_batch_stops_only_its_partition_says_so_and_is_not_skipped(apache_kafka, pipeline):
    before, damaged, after, elsewhere = (batch(3, number) for number in range(1, 5))
    for sent in before, damaged, after:
        pipeline.produce(sent.values(), partition=0, linger_ms=1000)
    pipeline.produce(elsewhere.values(), partition=1)
    topic = pipeline.settings.topics.input
    segment = next((apache_kafka.folder / "data" / f"{topic}-0").glob("*.log"))
    place = segment.read_bytes().index(next(iter(damaged.values())))

    def overwrite(byte):
        with segment.open("r+b") as file:
            file.seek(place)
            file.write(byte)

    overwrite(b"?")
    daemon = pipeline.start()
    assert answered(pipeline, {*before, *elsewhere}) == Counter([*before, *elsewhere])
    stopped = f"Partition 0 of {topic} has stopped at offset 3"
    wait_for(lambda: daemon.get("/healthz")[1].count(stopped) == 2, "both roles to name the place")
    wait_for(lambda: daemon.metric("geoloc_consumer_lag_messages", role="locator") == 6, "the lag to show")

    overwrite(b"{")
    everything = [*before, *damaged, *after, *elsewhere]
    assert answered(pipeline, set(everything)) == Counter(everything)
    wait_until_stored(daemon, 12)
    daemon.wait_until_ready()


@pytest.mark.spare(library="kafka-python", delivery="at_least_once")
@pytest.mark.spare(library="librdkafka", delivery="exactly_once")
def test_a_topic_that_is_made_again_is_read_from_its_start(pipeline, delivery):
    pipeline.configure(kafka={"delivery": delivery})
    first, second, third = batch(20, 1), batch(60, 2), batch(100, 3)  # Each reaches past the offsets of the last.
    pipeline.produce(first.values())
    earlier = pipeline.start("--role", "locator")
    wait_for(lambda: pipeline.committed() == 20, "the offsets to be committed")
    assert earlier.stop() == 0
    pipeline.configure(kafka={"delivery": delivery, "client": {"auto_offset_reset": "latest"}})
    daemon = pipeline.start().wait_until_ready()
    wait_until_stored(daemon, 20)

    with frozen(daemon):
        pipeline.delete_topic("input")
        pipeline.produce(second.values())
    answered(pipeline, {*second})
    wait_until_stored(daemon, 80)
    wait_for(lambda: pipeline.committed() == 60, "the new offsets to be committed")
    assert daemon.stop() == 0

    pipeline.delete_topic("input")
    pipeline.produce(third.values())
    restarted = pipeline.start()
    counts = answered(pipeline, {*first, *second, *third})
    assert delivery == "at_least_once" or set(counts.values()) == {1}
    wait_until_stored(restarted, 180)
    for log in daemon.log, restarted.log:
        assert {line.split()[2] for line in log.splitlines() if "deleted and created again" in line} == {
            "locator-0:",
            "retrainer-0:",
        }
    assert restarted.metric("geoloc_lost_messages_total") == 0


@pytest.mark.spare(library="kafka-python", delivery="exactly_once")
@pytest.mark.spare(library="librdkafka", delivery="at_least_once")
def test_messages_removed_unread_are_counted_and_the_rest_are_read(pipeline, delivery):
    pipeline.configure(kafka={"delivery": delivery, "client": {"auto_offset_reset": "latest"}})
    pipeline.produce(batch(2, 1).values(), partition=1)
    daemon = pipeline.start().wait_until_ready()
    wait_until_stored(daemon, 2)
    wait_for(lambda: pipeline.committed() == 2, "the new group to note where it starts")
    assert daemon.stop() == 0

    unread = batch(30, 2)
    pipeline.produce(unread.values(), partition=0)  # No message of this partition has been answered yet.
    with pipeline.admin() as admin:
        admin.delete_records({TopicPartition(pipeline.settings.topics.input, 0): 4})
    daemon = pipeline.start()
    left = list(unread)[4:]
    assert answered(pipeline, set(left)) == Counter(left)
    wait_until_stored(daemon, 2 + 26)
    for role in "locator", "retrainer":
        wait_for(lambda role=role: daemon.metric("geoloc_lost_messages_total", role=role) == 4, f"the {role}'s count")
    assert daemon.log.count("Lost 4 messages of partition 0") == 2
