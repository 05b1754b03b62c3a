"""Clusters as others run them: odd bootstrap lists, OAuth, and rules on topics."""

import socket
import sys
import time

import pytest
from geolocd.kafka.clients import open_admin, open_producer
from geolocd.kafka.errors import BrokerError
from geolocd.kafka.messages import Outgoing

from geoloc.errors import InputError
from tests.support.brokers import PASSWORD
from tests.support.daemon import require_tools, tweets
from tests.support.round_trip import round_trip
from tests.support.token_server import TokenServer


def test_the_daemon_starts_although_most_bootstrap_servers_never_answer(
    apache_kafka, kafka_pipeline, model_path, library
):
    sent = tweets(5)
    kafka_pipeline.use(library).configure(model={"initial": model_path}).produce(sent.values())
    with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
        silent = [f"127.0.0.1:{each.getsockname()[1]}" for each in (first, second)]
        kafka_pipeline.configure(kafka={"bootstrap_servers": [*silent, apache_kafka.address]})
        daemon = kafka_pipeline.start().wait_until_ready()
        assert {record["id"] for record in kafka_pipeline.records(5)} == set(sent)
    assert "Cannot reach" not in daemon.log


def test_oauth_tokens_are_fetched_shared_and_renewed(apache_kafka, kafka_pipeline, library):
    kafka_pipeline.create_topics()
    with TokenServer(life_s=4) as server:
        kafka_pipeline.configure(kafka=apache_kafka.secured_settings("OAUTHBEARER", **server.client_settings))
        settings, started = kafka_pipeline.settings, time.monotonic()
        # The broker ends each connection when its token expires, so this one has to log in again.
        with open_producer(settings, library) as producer:
            while time.monotonic() < started + server.life_s + 1:
                assert not producer.send([Outgoing(settings.topics.input, None, b"hello")]).failures()
                time.sleep(0.5)
        assert round_trip(settings, library, b"later") == b"later"
    assert 2 <= len(server.granted) <= 1 + (time.monotonic() - started) / 2
    assert server.granted[0]["scope"] == ["kafka"]


def test_check_tries_oauth_and_quotes_the_token_server_without_the_secret(apache_kafka, kafka_pipeline):
    with TokenServer() as server:
        kafka_pipeline.configure(kafka=apache_kafka.secured_settings("OAUTHBEARER", **server.client_settings))
        assert kafka_pipeline.configure(http={"port": 0}).command("check").returncode == 0
        kafka_pipeline.configure(kafka={"client": {"sasl_oauth_client_secret": f"not-{PASSWORD}"}})
        done = kafka_pipeline.command("check")
    assert done.returncode == 1
    assert "refused the login (401 invalid_client)" in done.stdout
    assert PASSWORD not in done.stdout + done.stderr
    with pytest.raises(BrokerError, match=r"The token server at 127\.0\.0\.1:\d+ cannot be reached"):
        open_admin(kafka_pipeline.settings)


def test_msk_iam_names_the_package_that_it_lacks(apache_kafka, kafka_pipeline, monkeypatch):
    monkeypatch.setitem(sys.modules, "botocore", None)  # Even where it is installed, nothing may look for credentials.
    kafka_pipeline.configure(kafka=apache_kafka.secured_settings("AWS_MSK_IAM"))
    with pytest.raises(InputError, match="pip install botocore"):
        open_admin(kafka_pipeline.settings)


@pytest.fixture
def managed(apache_kafka, kafka_pipeline):
    if not apache_kafka.has_managed_rules:
        require_tools("a Java compiler")
    group = kafka_pipeline.settings.kafka.group
    topics = {role: f"{group}-managed-{role}" for role in ("input", "output", "dead_letter", "models")}
    return kafka_pipeline.configure(topics=topics, http={"port": 0})


def test_a_topic_does_without_tuning_that_the_broker_refuses(managed):
    done = managed.command("check")
    assert done.returncode == 0
    assert "without segment.ms, of which Kafka says: segment.ms is not yours to set" in done.stdout

    daemon = managed.start("--role", "retrainer").wait_until_ready()
    assert "segment.ms is not yours to set" in daemon.log
    with open_admin(managed.settings) as admin:
        kept = [admin.topic_config(managed.settings.topics.models, key) for key in ("cleanup.policy", "segment.bytes")]
    assert kept == ["compact", str(64 << 20)]


def test_check_fails_where_run_would_and_both_quote_the_broker(managed):
    managed.configure(topics={"partitions": 9})
    checked, run = managed.command("check"), managed.command("run")
    assert (checked.returncode, run.returncode) == (1, 1)
    assert "this plan allows 8 partitions" in checked.stdout
    assert "this plan allows 8 partitions" in run.stderr
