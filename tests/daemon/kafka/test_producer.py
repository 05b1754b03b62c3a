import pytest
from geolocd.kafka.clients import open_group_member, open_producer
from geolocd.kafka.errors import KafkaFault, NotAllowed, Transient
from geolocd.kafka.messages import Commit, Outgoing

from tests.support.daemon import wait_for


def test_each_failed_send_is_reported(apache_kafka, kafka_pipeline, library):
    settings = kafka_pipeline.log_in_as_limited_user(apache_kafka).settings
    topics = settings.topics
    kafka_pipeline.create_topics()
    with apache_kafka.denying("WRITE", "TOPIC", topics.output), open_producer(settings, library) as producer:
        receipt = producer.send([Outgoing(topics.output, None, b"hello")] * 2)
        failures = receipt.failures()
        assert (receipt.has_succeeded(), receipt.is_in_trouble()) == (False, True)
    assert failures.keys() == {0, 1}
    assert (type(failures[0]), failures[0].name) == (NotAllowed, "TopicAuthorizationFailedError")


def test_a_transaction_and_a_close_end_although_the_broker_is_silent(apache_kafka, kafka_pipeline, library):
    settings = kafka_pipeline.settings
    topics, group = settings.topics, settings.kafka.group
    kafka_pipeline.create_topics()
    with open_group_member(settings, topics.input, group, library=library) as member:
        generation = wait_for(lambda: member.poll(0.1) or member.generation(), "the group")
        producer = open_producer(settings, library, transactional_id=group, transaction_timeout_ms=1500)
        producer.begin_transaction()
        assert not producer.send([Outgoing(topics.output, None, b"first")]).failures(60)
        with apache_kafka.paused():
            (failure,) = producer.send([Outgoing(topics.output, None, b"second")]).failures().values()
            assert isinstance(failure, Transient)
            with pytest.raises(KafkaFault):
                producer.commit_transaction(topics.input, {0: Commit(1, "")}, generation)
            producer.close()
