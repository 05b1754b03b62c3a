"""The retrainer as an operator runs it: real processes, elections, crashes and a full disk."""

import os
import random
import resource
import signal
import sys
import time
from functools import partial
from pathlib import Path

import pytest
from geolocd.models.log import ModelLog
from geolocd.retrainer.attempts import STARTS
from geolocd.retrainer.selection import read_posts

from tests.support.daemon import Pipeline, wait_for
from tests.support.rolling import SCHEDULE, at, minutes, scheduled, span, windows

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="finds and limits processes as Linux does")


def wait_until_current(pipeline, window):
    def reached():
        catalog = models.sync()
        return catalog.current and catalog.listings[catalog.current.model_id].training_span == window and catalog

    with ModelLog(pipeline.settings) as models:
        return wait_for(reached, "the window's model")


def training_pid(daemon):
    pid = daemon.worker_pid("retrainer-0")
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    return next((int(each) for each in children if "spawn_main" in Path(f"/proc/{each}/cmdline").read_text()), None)


def is_active(daemon):
    return daemon.metric("geoloc_retrainer_active") == 1


def test_from_no_model_the_daemon_waits_loses_nothing_and_rolls(pipeline):
    tweets = minutes(0, 23)
    pipeline.configure(schedule=SCHEDULE).produce(tweets[:100])
    daemon = pipeline.start()
    wait_for(lambda: daemon.metric("geoloc_store_tweets") == 100)
    wait_for(lambda: "no model yet" in daemon.get("/readyz")[1], "the locator to say that it waits")
    assert (daemon.get("/readyz")[0], daemon.get("/healthz")[0], pipeline.records()) == (503, 200, [])

    pipeline.produce(tweets[100:])
    catalog = wait_until_current(pipeline, span(10, 20))
    wait_for(lambda: daemon.metric("geoloc_model_info", model=catalog.current.model_id), "the swap")
    wait_for(lambda: daemon.metric("geoloc_test_tweets") == 600, "the scores")
    records = pipeline.records(len(tweets))
    assert sorted(record["id"] for record in records) == sorted(tweet["id_str"] for tweet in tweets)
    assert {record["model"] for record in records} <= catalog.listings.keys()
    assert daemon.stop() == 0


def test_a_standby_takes_over_and_the_old_store_is_emptied_as_the_schedule_moves_on(kafka_pipeline):
    pipeline = kafka_pipeline.configure(schedule=SCHEDULE)
    pipeline.produce(minutes(0, 15))
    first = pipeline.start("--role", "retrainer")
    wait_for(lambda: is_active(first), "an election")
    second = pipeline.start("--role", "retrainer", env={"GEOLOC_STATE_DIR": str(pipeline.folder / "second")})
    sharer = pipeline.start("--role", "retrainer")
    assert sharer.process.wait(180) == 2
    assert "Another daemon is using the state folder" in sharer.log
    wait_until_current(pipeline, span(0, 10))
    assert not is_active(second.wait_until_ready())

    first.kill()
    pipeline.produce(minutes(15, 23))
    catalog = wait_until_current(pipeline, span(10, 20))
    assert scheduled(catalog)[1].tweets > 550
    assert scheduled(catalog)[1].comparison.users > 10
    wait_for(lambda: is_active(second), "the standby to say that it is active")

    returned, store = pipeline.start("--role", "retrainer"), pipeline.settings.state_dir / "store.sqlite"
    wait_for(lambda: not read_posts(store, [(0, at(10))], held_out=False), "the old store to be tidied")
    assert not is_active(returned.wait_until_ready())


@on_linux
def test_kill_9_at_any_moment_changes_no_model(kafka_pipeline, apache_kafka, retrainer_on):
    tweets, chance = minutes(0, 43), random.Random(1)
    (calm := kafka_pipeline.folder / "calm").mkdir()
    expected = scheduled(retrainer_on(Pipeline(apache_kafka.address, calm)).feed(tweets).catalog)

    quick_elections = {"client": {"session_timeout_ms": 2000, "heartbeat_interval_ms": 300}}
    pipeline = kafka_pipeline.configure(schedule=SCHEDULE, kafka=quick_elections)
    daemon = pipeline.start("--role", "retrainer")
    for life, start in enumerate(range(0, len(tweets), 860), start=1):
        wait_for(lambda life=life: daemon.log.count("now the active one") >= life, "the retrainer")
        pipeline.produce(tweets[start : start + 860])
        time.sleep(chance.uniform(0, life - 1))  # Not a wait: it picks the moment.
        os.kill(daemon.worker_pid("retrainer-0"), signal.SIGKILL)
    catalog = wait_until_current(pipeline, span(30, 40))
    assert [each.model_id for each in scheduled(catalog)] == [each.model_id for each in expected]


@on_linux
def test_a_full_disk_shows_in_health_and_work_resumes_with_nothing_lost(embedded_pipeline):
    pipeline = embedded_pipeline.configure(schedule=SCHEDULE)
    pipeline.produce(minutes(0, 2))
    daemon = pipeline.start("--role", "retrainer")
    wait_for(lambda: daemon.metric("geoloc_store_tweets") == 120, "the first tweets")

    # No file of that process may now be written past this size, which still leaves room for its log.
    pid = daemon.worker_pid("retrainer-0")
    limits = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (16_000, limits[1]))
    pipeline.produce(minutes(2, 13))
    wait_for(lambda: daemon.metric("geoloc_store_errors_total") >= 2, "writes to fail")
    status, body = daemon.get("/healthz")
    assert status == 503 and "Free some space" in body
    assert daemon.log.count("Free some space") == 1

    resource.prlimit(pid, resource.RLIMIT_FSIZE, limits)
    assert windows(wait_until_current(pipeline, span(0, 10))) == [span(0, 10)]
    wait_for(lambda: daemon.metric("geoloc_retrainer_tweets_total", outcome="stored") == 780, "every tweet")
    assert daemon.wait_until_ready().worker_pid("retrainer-0") == pid


@on_linux
def test_a_window_whose_training_kills_the_whole_daemon_is_given_up(kafka_pipeline):
    quick_elections = {"client": {"session_timeout_ms": 2000, "heartbeat_interval_ms": 300}}
    pipeline = kafka_pipeline.configure(schedule=SCHEDULE, kafka=quick_elections, topics={"partitions": 1})
    pipeline.produce(minutes(0, 11))
    for _ in range(STARTS):
        daemon = pipeline.start("--role", "retrainer")
        os.kill(wait_for(partial(training_pid, daemon), "training to start"), signal.SIGSTOP)
        os.killpg(daemon.worker_pid("retrainer-0"), signal.SIGKILL)
        daemon.kill()
    daemon = pipeline.start("--role", "retrainer")
    wait_for(lambda: daemon.metric("geoloc_trainings_total"), "the window to be dealt with")
    assert daemon.metric("geoloc_trainings_total", outcome="failed") == 1
    assert "the whole daemon died in each of 3 attempts" in daemon.log
    pipeline.produce(minutes(11, 21))
    assert windows(wait_until_current(pipeline, span(10, 20))) == [span(10, 20)]


def test_a_damaged_store_gets_the_cause_and_the_remedy(embedded_pipeline):
    (folder := embedded_pipeline.settings.state_dir).mkdir()
    (folder / "store.sqlite").write_bytes(b"rot" * 1000)
    daemon = embedded_pipeline.start("--role", "retrainer")
    assert daemon.process.wait(180) == 2
    assert "Remove the folder to rebuild it" in daemon.log.splitlines()[-1]
    assert "Traceback" not in daemon.log


@on_linux
def test_sigterm_abandons_training(embedded_pipeline):
    embedded_pipeline.configure(schedule=SCHEDULE).produce(minutes(0, 13))
    daemon = embedded_pipeline.start("--role", "retrainer")
    wait_for(lambda: "now the active one" in daemon.log, "an election")
    training = wait_for(lambda: training_pid(daemon), "training to start")
    os.kill(training, signal.SIGSTOP)  # So that it can never finish.
    assert daemon.stop() == 0
    assert "did not stop in time" not in daemon.log
    assert not Path(f"/proc/{training}").exists()
