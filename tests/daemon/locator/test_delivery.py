"""Each delivery mode against a broker that refuses, falls silent or goes away."""

from collections import Counter

import pytest
from geolocd.locator.outbox import MAX_ANSWERS

from tests.support.brokers import PASSWORD
from tests.support.daemon import decode, tweets, wait_for

POLL_RECORDS = 500
POLL_INTERVAL_S = 6


@pytest.fixture
def pipeline(apache_kafka, kafka_pipeline, model_path, delivery, library):
    kafka_pipeline.use(library).log_in_as_limited_user(apache_kafka)
    return kafka_pipeline.configure(kafka={"delivery": delivery}, model={"initial": model_path})


def wait_for_failure(daemon, reason):
    wait_for(lambda: reason in daemon.get("/healthz")[1], f"health to say {reason!r}")
    assert (daemon.get("/healthz")[0], daemon.get("/readyz")[0]) == (503, 503)


def assert_all_answered(pipeline, ids):
    wait_for(lambda: pipeline.committed() == len(ids), "every offset to be committed")
    answered = Counter(decode(message.value)["id"] for message in pipeline.messages("output", len(ids)))
    assert answered.keys() == set(ids)
    assert pipeline.settings.kafka.delivery == "at_least_once" or set(answered.values()) == {1}


@pytest.mark.spare(library="librdkafka", delivery="at_least_once")
def test_without_permission_nothing_is_skipped_memory_is_bounded_and_no_secret_shows(apache_kafka, pipeline):
    client = {"max_poll_records": POLL_RECORDS, "max_poll_interval_ms": POLL_INTERVAL_S * 1000}
    output = pipeline.configure(kafka={"client": client}).settings.topics.output
    sent = tweets(MAX_ANSWERS + 4 * POLL_RECORDS)
    pipeline.produce(sent.values())

    with apache_kafka.denying("WRITE", "TOPIC", output):
        daemon = pipeline.start("--role", "locator", env={"GEOLOC_LOG__LEVEL": "debug"})
        wait_for_failure(daemon, f"Cannot write to {output} (TopicAuthorizationFailedError). Grant")
        wait_for(lambda: daemon.metric("geoloc_in_flight_messages") >= MAX_ANSWERS, "the outbox to fill")
        # Attempts are a second apart, so a locator that had stopped polling would by then have left its group.
        errors, rebalances = daemon.metric("geoloc_kafka_errors_total"), daemon.metric("geoloc_rebalances_total")
        wait_for(lambda: daemon.metric("geoloc_kafka_errors_total") > errors + POLL_INTERVAL_S, "more attempts")
        assert daemon.metric("geoloc_in_flight_messages") < MAX_ANSWERS + POLL_RECORDS
        assert daemon.metric("geoloc_consumer_lag_messages") == len(sent)
        assert pipeline.committed() == 0
        shown = [daemon.get(path)[1] for path in ("/healthz", "/metrics", "/page/state")]

    assert_all_answered(pipeline, sent)
    daemon.wait_until_ready()
    assert daemon.metric("geoloc_worker_restarts_total") == 0
    assert daemon.metric("geoloc_rebalances_total") == rebalances
    assert not any(PASSWORD in text for text in [*shown, daemon.log])


@pytest.mark.spare(library="librdkafka", delivery="exactly_once")
def test_failed_commits_end_nothing(apache_kafka, pipeline):
    group = pipeline.settings.kafka.group
    pipeline.create_topics()
    daemon = pipeline.start("--role", "locator")
    first, second = tweets(20), tweets(20, seed=2)
    pipeline.produce(first.values())
    assert_all_answered(pipeline, first)

    with apache_kafka.denying("READ", "GROUP", group):
        pipeline.produce(second.values())
        wait_for(lambda: daemon.metric("geoloc_kafka_errors_total", operation="commit"), "a commit to fail")
        wait_for_failure(daemon, "GroupAuthorizationFailedError")
        assert pipeline.committed() == len(first)

    assert_all_answered(pipeline, first | second)
    daemon.wait_until_ready()
    assert daemon.metric("geoloc_worker_restarts_total") == 0


@pytest.mark.spare(library="librdkafka", delivery="exactly_once")
def test_health_tells_a_silent_broker_from_an_idle_topic_and_sigterm_does_not_wait_for_it(apache_kafka, pipeline):
    daemon = pipeline.start("--role", "locator").wait_until_ready()
    wait_for(lambda: daemon.metric("geoloc_broker_up") == 1, "the idle daemon to report its broker")
    with apache_kafka.paused():
        wait_for_failure(daemon, "does not answer")
        assert daemon.metric("geoloc_broker_up") == 0

    first, second = tweets(20), tweets(20, seed=2)
    pipeline.produce(first.values())
    assert_all_answered(pipeline, first)
    daemon.wait_until_ready()

    with apache_kafka.denying("WRITE", "TOPIC", pipeline.settings.topics.output):
        pipeline.produce(second.values())
        wait_for_failure(daemon, "Cannot write to")
        with apache_kafka.paused():
            assert daemon.stop() == 0
    assert pipeline.committed() == len(first)
