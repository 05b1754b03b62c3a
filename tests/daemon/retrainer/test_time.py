"""Tweets and partitions that do not keep time."""

import json
import random
from contextlib import closing

from geolocd.kafka.kafka_python.connect import make_producer

from tests.support.daemon import Pipeline
from tests.support.rolling import YEAR_2099_MS, at, dated, minutes, scheduled, span, windows

DAY = 24 * 60


def results(catalog):
    return [(listing.model_id, listing.scores, listing.comparison) for listing in scheduled(catalog)]


def test_a_replay_gives_the_same_models_whatever_its_pace_partitions_and_restarts(
    embedded_broker, tmp_path, retrainer_on
):
    def replay(name, partitions):
        (folder := tmp_path / name).mkdir()
        return retrainer_on(Pipeline(embedded_broker.address, folder).configure(topics={"partitions": partitions}))

    tweets, chance = minutes(0, 36), random.Random(1)
    expected = results(replay("plain", 1).feed(tweets).catalog)
    assert len(expected) == 3

    # Out of order, and some twice, but none by as much as the ten seconds of lateness.
    shuffled = sorted(tweets + tweets[::7], key=lambda tweet: int(tweet["timestamp_ms"]) + chance.randrange(10_000))
    retrainer = replay("rough", 5)
    for start in range(0, len(shuffled), 650):
        retrainer.feed(shuffled[start : start + 650]).restart()
    assert results(retrainer.catalog) == expected


def test_tweets_that_are_late_undated_or_from_2099_are_counted_and_left_out(retrainer, caplog):
    retrainer.feed(minutes(0, 13))
    before, extra = len(retrainer.stored()), minutes(3, 6, seed=1)
    retrainer.feed([*extra[:7], *(dated(t, None) for t in extra[7:10]), *(dated(t, YEAR_2099_MS) for t in extra[10:])])
    counts = [retrainer.count("geoloc_retrainer_tweets_total", kind) for kind in ("late", "undated", "future")]
    assert counts == [7, 3, 170]
    assert (retrainer.store.closed_ms, len(retrainer.stored())) == (at(10), before)
    assert caplog.text.count("raise schedule.lateness") == 1
    assert windows(retrainer.feed(minutes(13, 23)).catalog) == [span(0, 10), span(10, 20)]


def test_stray_dates_never_close_a_window_stall_the_schedule_or_empty_the_store(embedded_pipeline, retrainer_on):
    retrainer = retrainer_on(embedded_pipeline)
    strays_ms = [at(-3000 * DAY), at(300 * DAY), at(-DAY), at(11), YEAR_2099_MS]
    strays = [dated(tweet, strays_ms[index % 5]) for index, tweet in enumerate(minutes(0, 1, seed=1))]
    tweets = minutes(0, 23)
    retrainer.feed([*strays[:5], *tweets[:200], *strays[5:], *tweets[200:400]])
    assert sum(at(0) <= post.created_at_ms < at(10) for post in retrainer.stored()) == 400
    assert retrainer.store.closed_ms <= at(0)
    assert windows(retrainer.feed(tweets[400:]).catalog) == [span(0, 10), span(10, 20)]
    assert all(listing.tweets > 550 for listing in scheduled(retrainer.catalog))


def test_a_run_of_strays_in_one_partition_does_not_hold_its_tweets_back(embedded_pipeline, retrainer_on):
    retrainer, tweets = retrainer_on(embedded_pipeline), minutes(0, 14)
    retrainer.feed(tweets[:300]).feed(minutes(300 * DAY, 300 * DAY + 2), partition=0).feed(tweets[300:])
    assert scheduled(retrainer.catalog)[0].tweets > 550


def test_a_window_waits_for_a_partition_that_lags_a_day_behind(pipeline, retrainer_on):
    retrainer = retrainer_on(pipeline.configure(topics={"partitions": 2}))
    tweets = [*minutes(0, 10), *minutes(DAY, DAY + 13)]
    retrainer.feed(tweets[0::2], partition=0).feed(tweets[1:400:2], partition=1)
    assert windows(retrainer.catalog) == []
    catalog = retrainer.feed(tweets[401::2], partition=1).catalog
    assert windows(catalog) == [span(0, 10), span(DAY, DAY + 10)]
    assert all(listing.tweets > 550 for listing in scheduled(catalog))
    assert retrainer.count("geoloc_retrainer_tweets_total", "late") == 0


def test_an_idle_partition_is_waited_for_only_up_to_the_time_out(pipeline, retrainer_on):
    retrainer = retrainer_on(pipeline).feed(minutes(0, 12), partition=0)
    assert windows(retrainer.catalog) == []
    pipeline.configure(schedule={"idle_timeout": "1s"})
    retrainer.restart()
    retrainer.run_until(lambda: windows(retrainer.models.catalog) == [span(0, 10)])


def test_the_schedule_carries_on_after_the_stream_stops_for_a_week(retrainer):
    retrainer.feed(minutes(0, 18))
    assert windows(retrainer.catalog) == [span(0, 10)]
    catalog = retrainer.feed(minutes(7 * DAY, 7 * DAY + 13)).catalog
    assert windows(catalog) == [span(0, 10), span(10, 20), span(7 * DAY, 7 * DAY + 10)]
    assert catalog.current.model_id == scheduled(catalog)[-1].model_id
    assert retrainer.count("geoloc_trainings_total", "skipped") == 0


def test_messages_that_are_no_tweets_do_not_stop_a_partition(retrainer):
    junk = [None, b"", b"{not json", b"\xff\xfe", b'{"limit": {"track": 5}}'] * 4
    assert windows(retrainer.feed([*junk, *minutes(0, 13), *junk]).catalog) == [span(0, 10)]


def test_a_partition_that_is_added_is_read(kafka_pipeline, retrainer_on):
    kafka_pipeline.configure(topics={"partitions": 1}, kafka={"client": {"metadata_max_age_ms": 200}})
    retrainer = retrainer_on(kafka_pipeline).feed(minutes(0, 2))
    with kafka_pipeline.admin() as admin:
        admin.create_partitions({kafka_pipeline.settings.topics.input: 2})
    retrainer.run_until(lambda: 1 in retrainer.roller._intake.clock.recent)
    assert len(retrainer.feed(minutes(2, 4), partition=1).stored()) == 240


def test_aborted_tweets_are_not_stored_and_transaction_markers_are_not_waited_for(kafka_pipeline, retrainer_on):
    retrainer = retrainer_on(kafka_pipeline.configure(topics={"partitions": 2}), idle_timeout="1s")
    settings = kafka_pipeline.settings
    with closing(make_producer(settings, transactional_id=settings.kafka.group)) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        for tweet in minutes(0, 5, seed=1):
            producer.send(settings.topics.input, json.dumps(tweet).encode(), partition=1)
        producer.flush()
        producer.abort_transaction()
    retrainer.feed(minutes(0, 12), partition=0).run_until(lambda: windows(retrainer.models.catalog))
    assert 550 < scheduled(retrainer.catalog)[0].tweets <= 600
