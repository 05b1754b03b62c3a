from contextlib import closing

import pytest
from geolocd.kafka.clients import make_producer
from kafka import ConsumerGroupMetadata, OffsetAndMetadata, TopicPartition
from kafka.errors import KafkaTimeoutError, TopicAuthorizationFailedError


def test_a_failed_send_is_reported_although_flush_returns(apache_kafka, kafka_pipeline):
    settings = kafka_pipeline.log_in_as_limited_user(apache_kafka).settings
    topics = settings.topics
    kafka_pipeline.create_topics()
    with apache_kafka.denying("WRITE", "TOPIC", topics.output), closing(make_producer(settings)) as producer:
        sent = [producer.send(topics.output, b"hello")]
        producer.flush()
        (refused,) = producer.failures(sent)
    assert isinstance(refused, TopicAuthorizationFailedError)


def test_a_transaction_and_a_close_end_although_the_broker_is_silent(apache_kafka, kafka_pipeline):
    settings = kafka_pipeline.settings
    kafka_pipeline.create_topics()
    producer = make_producer(settings, transactional_id=settings.kafka.group)
    producer.init_transactions()
    producer.partitions_for(settings.topics.output)
    producer.config["transaction_timeout_ms"] = 500
    producer.begin_transaction()
    offsets = {TopicPartition(settings.topics.input, 0): OffsetAndMetadata(1, "", -1)}
    with apache_kafka.paused():
        (failure,) = producer.failures([producer.send(settings.topics.output, b"hello")])
        assert isinstance(failure, KafkaTimeoutError)
        with pytest.raises(KafkaTimeoutError):
            producer.commit_with_offsets(offsets, ConsumerGroupMetadata(settings.kafka.group))
        producer.close()
