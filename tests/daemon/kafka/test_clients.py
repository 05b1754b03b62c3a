import ssl
import threading
from contextlib import suppress
from functools import partial

import pytest
from geolocd.kafka.errors import BrokerError
from geolocd.kafka.kafka_python.connect import make_admin, make_consumer, make_producer
from kafka import TopicPartition
from kafka.errors import KafkaConnectionError

from tests.support.brokers import PASSWORD
from tests.support.daemon import PATIENCE_S, Pipeline, wait_for
from tests.support.ports import free_port
from tests.support.round_trip import round_trip

QUICKLY = {"bootstrap_timeout_ms": 3000}


@pytest.mark.parametrize("mechanism", [None, "PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"])
def test_every_client_works_over_tls_and_sasl(apache_kafka, kafka_pipeline, mechanism, library):
    kafka_pipeline.configure(kafka=apache_kafka.secured_settings(mechanism)).produce([b"hello"])
    assert [message.value for message in kafka_pipeline.messages("input", 1)] == [b"hello"]
    assert round_trip(kafka_pipeline.settings, library, b"again") == b"again"


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-512"])
def test_a_wrong_password_is_named_as_the_cause_and_not_shown(apache_kafka, kafka_pipeline, mechanism):
    kafka_pipeline.configure(kafka=apache_kafka.secured_settings(mechanism))
    kafka_pipeline.configure(kafka={"client": {"sasl_plain_password": f"not-{PASSWORD}"} | QUICKLY})
    with pytest.raises(BrokerError, match="refused the login") as refusal:
        make_admin(kafka_pipeline.settings)
    assert PASSWORD not in str(refusal.value)


def test_a_broker_with_an_unknown_certificate_is_refused(apache_kafka, kafka_pipeline):
    kafka_pipeline.configure(kafka=apache_kafka.secured_settings(None))
    kafka_pipeline.configure(kafka={"client": {"ssl_cafile": None} | QUICKLY})
    with pytest.raises(BrokerError, match=r"TLS with Kafka .* failed .*certificate"):
        make_admin(kafka_pipeline.settings)


@pytest.mark.parametrize("make", [make_admin, make_consumer, make_producer])
def test_an_unreachable_cluster_is_an_error_that_leaves_no_thread_behind(tmp_path, make):
    pipeline = Pipeline(f"127.0.0.1:{free_port()}", tmp_path).configure(kafka={"client": {"bootstrap_timeout_ms": 200}})
    before = set(threading.enumerate())
    with pytest.raises(BrokerError, match=r"Cannot reach Kafka at 127\.0\.0\.1"):
        make(pipeline.settings)
    wait_for(lambda: set(threading.enumerate()) <= before, "the client's thread to end")


def test_a_consumer_starts_at_the_beginning_skips_what_was_aborted_and_commits_nothing_by_itself(kafka_pipeline):
    settings = kafka_pipeline.configure(topics={"partitions": 1}).settings
    kafka_pipeline.produce([b"first"])
    producer = make_producer(settings, transactional_id=settings.kafka.group)
    producer.init_transactions()
    producer.begin_transaction()
    producer.send(settings.topics.input, b"aborted").get(PATIENCE_S)
    producer.abort_transaction()
    producer.close()
    kafka_pipeline.produce([b"last"])

    values = []
    with make_consumer(settings, group_id=settings.kafka.group) as consumer:
        consumer.subscribe([settings.topics.input])
        wait_for(
            lambda: values.extend(m.value for some in consumer.poll(500).values() for m in some) or b"last" in values
        )
    assert values == [b"first", b"last"]
    assert kafka_pipeline.committed() == 0


def test_a_reset_as_tls_starts_is_a_passing_kafka_error(apache_kafka, kafka_pipeline, monkeypatch):
    settings = kafka_pipeline.configure(kafka=apache_kafka.secured_settings(None)).settings
    kafka_pipeline.create_topics()
    wrap_socket, resets = ssl.SSLContext.wrap_socket, [ConnectionResetError()] * 2

    def resetting(context, *arguments, **options):
        if resets:
            raise resets.pop()
        return wrap_socket(context, *arguments, **options)

    with make_consumer(settings, group_id=settings.kafka.group) as consumer:
        monkeypatch.setattr(ssl.SSLContext, "wrap_socket", resetting)
        ask = partial(consumer.committed, TopicPartition(settings.topics.input, 0), timeout_ms=PATIENCE_S * 1000)
        for _ in range(len(resets)):
            with suppress(KafkaConnectionError):
                ask()
        assert ask() is None
    assert not resets
