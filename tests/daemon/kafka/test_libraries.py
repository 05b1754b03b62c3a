"""What must be the same whichever library carries the streams."""

import random
import sys
from collections import Counter

import pytest
from geolocd.kafka.clients import check_library, open_consumer, open_producer
from geolocd.kafka.errors import TooLarge
from geolocd.kafka.kafka_python.murmur import partition_hash
from geolocd.kafka.messages import Outgoing
from geolocd.kafka.options import client_keys
from geolocd.settings import load_settings
from kafka.partitioner.default import murmur2

from geoloc.errors import InputError
from tests.support.daemon import LIBRARIES, decode, tweets, wait_for

# Those of kafka-python's options that librdkafka has no equal of.
REFUSED = {
    "api_version",
    "auto_commit_interval_ms",
    "enable_incremental_fetch_sessions",
    "exclude_internal_topics",
    "metric_group_prefix",
    "metrics_enabled",
    "metrics_num_samples",
    "metrics_sample_window_ms",
    "proxy_url",
    "sasl_kerberos_domain_name",
}


def read(consumer, count, paused=frozenset()):
    messages = []
    wait_for(lambda: [messages.extend(some) for some in consumer.poll(0.2, paused).values()] and len(messages) >= count)
    return messages


def test_our_hash_of_a_key_is_kafka_pythons():
    keys = [random.Random(length).randbytes(length % 40) for length in range(400)]
    assert list(map(partition_hash, keys)) == [murmur2(key) & 0x7FFFFFFF for key in keys]


def test_a_record_over_the_clients_limit_fails_alone_among_others_like_it(kafka_pipeline, library):
    kafka_pipeline.create_topics()
    topic, headers = kafka_pipeline.settings.topics.input, [("name", b"value")]
    records = [Outgoing(topic, b"key", b"x" * size, headers) for size in (10, 10, 5000, 10)]
    with open_producer(kafka_pipeline.settings, library, max_request_size=5000) as producer:
        assert {at: type(fault) for at, fault in producer.send(records).failures().items()} == {2: TooLarge}


@pytest.mark.parametrize("compression", [None, "gzip", "snappy", "lz4", "zstd"])
def test_each_reads_what_the_other_wrote_and_a_key_keeps_its_partition(kafka_pipeline, library, compression):
    settings = kafka_pipeline.settings
    topic, (other,) = settings.topics.input, set(LIBRARIES) - {library}
    kafka_pipeline.create_topics()
    shared_headers = [("name", b"\xff")]
    records = [Outgoing(topic, b"\xfe" * number, b"x" * number, shared_headers) for number in range(1, 40)]
    records += [Outgoing(topic, b"tombstone", None), Outgoing(topic, b"", b"empty key")]
    with open_producer(settings, library, compression_type=compression) as producer:
        assert not producer.send(records).failures()
    with open_consumer(settings, topic, other, fetch_max_wait_ms=50) as consumer:
        for partition in range(4):
            consumer.seek(partition, 0)
        messages = read(consumer, len(records))
    assert {each.key: (each.value, each.headers or [], each.partition) for each in messages} == {
        each.key: (each.value, each.headers, (murmur2(each.key) & 0x7FFFFFFF) % 4) for each in records
    }


def test_pausing_and_seeking_neither_skip_nor_repeat_and_aborted_messages_are_passed(kafka_pipeline, library):
    settings = kafka_pipeline.settings
    topic = settings.topics.input
    kafka_pipeline.produce([b"%d" % number for number in range(10)], partition=0)
    with open_producer(settings, library, transactional_id=settings.kafka.group) as producer:
        producer.begin_transaction()
        assert not producer.send([Outgoing(topic, None, b"aborted")], partition=0).failures()
    open_producer(settings, library, transactional_id=settings.kafka.group).close()

    with open_consumer(settings, topic, library, max_poll_records=3, fetch_max_wait_ms=50) as consumer:
        consumer.seek(0, 0)
        first = read(consumer, 1)
        assert consumer.poll(0.2, paused={0}) == {}
        assert [each.offset for each in first + read(consumer, 10 - len(first))] == list(range(10))
        wait_for(lambda: consumer.poll(0.1) == {} and consumer.position(0) == 12, "the marker to be passed")
        consumer.seek(0, 8)
        assert [each.value for each in read(consumer, 2)] == [b"8", b"9"]


def test_a_small_poll_does_not_hide_the_backlog_behind_it(kafka_pipeline, library):
    settings = kafka_pipeline.settings
    kafka_pipeline.produce([b"a"] * 10, partition=0)
    with open_consumer(settings, settings.topics.input, library, max_poll_records=1, fetch_max_wait_ms=50) as consumer:
        consumer.seek(0, 0)
        assert [consumer.backlog(wait_for(lambda: consumer.poll(0.1))) for _ in range(10)] == list(range(10, 0, -1))
        assert consumer.backlog({}) == 0


@pytest.mark.spare(delivery="at_least_once")
def test_a_running_group_changes_over_one_machine_at_a_time_and_back(kafka_pipeline, model_path, delivery):
    pipeline = kafka_pipeline.configure(kafka={"delivery": delivery}, model={"initial": model_path})
    sent, rounds = {}, iter(range(1, 100))

    def feed():
        more = tweets(40, seed=next(rounds))
        sent.update(more)
        pipeline.produce(more.values())

    def start(library):
        return pipeline.start("--role", "locator", env={"GEOLOC_KAFKA__LIBRARY": library})

    feed()
    earliest = list(sent)
    old = start("kafka-python")
    wait_for(lambda: pipeline.committed() == len(sent), "the first commits")
    for library in "librdkafka", "kafka-python":  # So each library leads a group that holds the other.
        new = start(library)
        wait_for(lambda pair=(old, new): [each.metric("geoloc_assigned_partitions") for each in pair] == [2, 2])
        feed()
        wait_for(lambda new=new: new.metric("geoloc_tweets_total"), "the newcomer to answer")
        feed()
        assert old.stop() == 0
        old = new

    wait_for(lambda: pipeline.committed() == len(sent), "every offset to be committed")
    answers = Counter(decode(message.value)["id"] for message in pipeline.messages("output", len(sent)))
    assert answers.keys() == sent.keys()
    assert {answers[each] for each in (sent if delivery == "exactly_once" else earliest)} == {1}


def settings_with(**client):
    variables = {f"GEOLOC_KAFKA__CLIENT__{key.upper()}": value for key, value in client.items()}
    return load_settings(None, variables | {"GEOLOC_KAFKA__LIBRARY": "librdkafka"}, client_keys)


def test_every_option_is_translated_or_else_refused_by_name():
    from geolocd.kafka.librdkafka.config import has_equal

    assert {key for key in client_keys().types if not has_equal(key)} == REFUSED
    with pytest.raises(InputError, match=r"no equal of kafka\.client\.api_version"):
        check_library(settings_with(api_version="3.0"))
    with pytest.raises(InputError, match=r"librdkafka refuses its options .*session\.timeout\.ms.*session_timeout_ms"):
        check_library(settings_with(session_timeout_ms="0"))


def test_without_the_extra_the_install_command_is_given(monkeypatch):
    monkeypatch.setitem(sys.modules, "confluent_kafka", None)
    with pytest.raises(InputError, match=r'pip install "\.\[fast\]"'):
        check_library(settings_with())
