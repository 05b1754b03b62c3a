import time

from geolocd.kafka.kafka_python.connect import make_group_member

from tests.support.daemon import PATIENCE_S, wait_for


def test_a_member_that_dropped_out_claims_no_partition_when_it_comes_back(kafka_pipeline):
    settings = kafka_pipeline.settings
    kafka_pipeline.create_topics()
    with make_group_member(settings, settings.kafka.group, max_poll_interval_ms=2000) as consumer:
        (assignor,) = consumer.config["partition_assignment_strategy"]
        claims, assign = [], assignor.assign

        def noting_claims(cluster, members):
            claims.append(members[0].metadata.owned_partitions)
            return assign(cluster, members)

        assignor.assign = noting_claims
        consumer.subscribe([settings.topics.input])
        wait_for(lambda: consumer.poll(500) or consumer.assignment(), "the partitions")
        wait_for(lambda: not consumer.group_metadata().member_id, "it to drop out, for want of a poll")
        claims.clear()
        wait_for(lambda: consumer.poll(500) or claims, "it to join again")
    assert not claims[0]


def test_a_join_is_finished_however_short_the_polls(kafka_pipeline):
    settings = kafka_pipeline.settings
    kafka_pipeline.create_topics()
    with make_group_member(settings, settings.kafka.group, metadata_max_age_ms=100) as consumer:
        consumer.subscribe([settings.topics.input])
        for count in range(5, 9):
            with kafka_pipeline.admin() as admin:
                admin.create_partitions({settings.topics.input: count})
            deadline = time.monotonic() + PATIENCE_S
            while len(consumer.assignment()) < count:
                assert time.monotonic() < deadline
                consumer.poll(1)


def test_a_static_leader_that_has_restarted_still_notices_new_partitions(kafka_pipeline):
    settings = kafka_pipeline.settings
    kafka_pipeline.create_topics()

    def member():
        consumer = make_group_member(settings, settings.kafka.group, group_instance_id="a", metadata_max_age_ms=500)
        consumer.subscribe([settings.topics.input])
        wait_for(lambda: holds(consumer, 4), "the partitions")
        return consumer

    def holds(consumer, count):
        consumer.poll(100)
        return len(consumer.assignment()) == count

    member().close()  # A static member stays in its group.
    with member() as restarted, kafka_pipeline.admin() as admin:
        admin.create_partitions({settings.topics.input: 6})
        wait_for(lambda: holds(restarted, 6), "the new partitions")
