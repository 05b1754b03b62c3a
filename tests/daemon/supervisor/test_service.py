import os
import signal
import socket
from collections import Counter
from pathlib import Path

import pytest

from tests.support.daemon import Pipeline, tweets, wait_for
from tests.support.ports import free_port


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except OSError:
        return True


def test_workers_share_the_partitions_are_restarted_and_pick_up_new_ones(kafka_pipeline, model_path):
    pipeline = kafka_pipeline.configure(
        kafka={"client": {"metadata_max_age_ms": 1000, "group_instance_id": "one-machine"}},
        model={"initial": model_path},
    )
    daemon = pipeline.start("--role", "locator", "--workers", "2")
    other = pipeline.start("--role", "locator", env={"GEOLOC_KAFKA__CLIENT__GROUP_INSTANCE_ID": "another"})

    def shared(total):
        ours, theirs = (each.metric("geoloc_assigned_partitions") for each in (daemon, other))
        return ours + theirs == total and theirs in (total // 3, -(-total // 3))

    wait_for(lambda: shared(4), "three locators to share the partitions")
    first, second, third = tweets(200), tweets(200, seed=2), tweets(60, seed=3)
    pipeline.produce(first.values())
    wait_for(lambda: daemon.metric("geoloc_tweets_total") + other.metric("geoloc_tweets_total") == 200, "the counts")
    wait_for(lambda: pipeline.committed() == 200, "the commits")
    counted = daemon.metric("geoloc_tweets_total")

    os.kill(daemon.worker_pid("locator-1"), signal.SIGKILL)
    wait_for(lambda: daemon.metric("geoloc_worker_restarts_total") == 1, "the restart")
    assert daemon.metric("geoloc_tweets_total") == counted
    assert "locator-1 ended with signal 9" in daemon.log
    pipeline.produce(second.values())
    wait_for(lambda: pipeline.committed() == 400, "the commits")
    assert daemon.metric("geoloc_workers", role="locator") == 2

    with pipeline.admin() as admin:
        admin.create_partitions({pipeline.settings.topics.input: 6})
    wait_for(lambda: shared(6), "the new partitions to be assigned")
    pipeline.produce(third.values(), partition=5)
    assert Counter(record["id"] for record in pipeline.records(460)) == Counter([*first, *second, *third])

    workers = [daemon.worker_pid(name) for name in ("locator-0", "locator-1")]
    daemon.kill()
    wait_for(lambda: all(map(has_ended, workers)), "the workers to end with their supervisor")


@pytest.mark.parametrize(
    ("variables", "status", "cause", "remedy"),
    [
        ({"GEOLOC_KAFKA__DELIVERY": "twice"}, 2, "kafka.delivery is twice", "one of at_least_once"),
        ({"GEOLOC_CONFIG": "absent.yaml"}, 2, "absent.yaml: No such file", "Check --config"),
        ({"GEOLOC_MODEL__INITIAL": "absent.geoloc"}, 2, "absent.geoloc", "geoloc train"),
        ({"GEOLOC_MODEL__INITIAL": "damaged.geoloc"}, 2, "damaged.geoloc is damaged", "again"),
        ({"GEOLOC_KAFKA__CLIENT__BOOTSTRAP_TIMEOUT_MS": "300"}, 1, "Cannot reach Kafka", "kafka.bootstrap_servers"),
    ],
)
def test_what_stops_the_start_gets_one_line(tmp_path, model_path, variables, status, cause, remedy):
    (tmp_path / "damaged.geoloc").write_bytes(model_path.read_bytes()[:-100])
    done = Pipeline(f"127.0.0.1:{free_port()}", tmp_path).command("run", "--workers", "2", env=variables, cwd=tmp_path)
    (line,) = done.stderr.splitlines()
    assert (done.returncode, done.stdout) == (status, "")
    assert cause in line
    assert remedy in line


def test_client_options_that_do_not_go_together_get_one_line(embedded_pipeline):
    embedded_pipeline.create_topics()
    done = embedded_pipeline.command("run", env={"GEOLOC_KAFKA__CLIENT__DELIVERY_TIMEOUT_MS": "1"})
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert "delivery_timeout_ms" in line


def test_a_port_in_use_gets_one_line(embedded_pipeline):
    embedded_pipeline.create_topics()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = embedded_pipeline.command("run", env={"GEOLOC_HTTP__PORT": str(taken.getsockname()[1])})
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1
    assert "change http.host or http.port" in line
