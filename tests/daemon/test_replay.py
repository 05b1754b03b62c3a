"""`geoloc run --replay`, on an archive that has every kind of window and of date."""

import json
import time
from contextlib import closing

import pytest
from geolocd.kafka.continuity import InputWatch
from geolocd.kafka.messages import Message
from geolocd.locator.replay import Replay
from geolocd.models.catalog import Catalog
from geolocd.models.choosing import pin, promotion_on_schedule
from geolocd.models.log import ModelLog
from geolocd.models.replay import INITIAL, LOOK_AHEAD_MESSAGES, Succession
from geolocd.models.topic import PROGRESS_KEY, Progress, Promotion, Rank, encode, split
from geolocd.settings.schema import ScheduleSettings
from msgspec.structs import replace

import geoloc
from geoloc.models import model_file
from geoloc.posts.messages import MessageReader
from tests.support.daemon import Pipeline, wait_for
from tests.support.model_topic import put
from tests.support.rolling import SCHEDULE, YEAR_2099_MS, at, dated, flooded, minutes, scheduled, span
from tests.support.synthetic import synthetic_posts

# The second window is skipped and the third refused. The stream ends two tweets after the last is due to be promoted.
ORDINARY = [*minutes(0, 10), *minutes(10, 20)[::3], *flooded(20, 30), *minutes(30, 60), *minutes(60, 61)[:12]]
ODD = [dated(tweet, time_ms) for tweet, time_ms in zip(minutes(0, 1, 9), [None, at(1), YEAR_2099_MS], strict=False)]
ARCHIVE = [*ORDINARY[:-900], *ODD, *ORDINARY[-900:]]  # The odd ones come at minute 45.
WINDOWS_IN_USE = {10: "20240101T0000Z", 40: "20240101T0030Z", 50: "20240101T0040Z", 60: "20240101T0050Z"}


def replaying(broker, folder, model_path):
    folder.mkdir()
    pipeline = Pipeline(broker.address, folder)
    pipeline.configure(schedule=SCHEDULE | {"idle_timeout": "2s"}, model={"initial": model_path, "keep": 1})
    pipeline.configure(topics={"partitions": 3}).produce([*ARCHIVE, b"{broken"])
    return pipeline


def test_each_tweet_gets_the_model_of_its_own_time_however_the_roles_race(apache_kafka, tmp_path, model_path):
    def expected(tweet):
        time_ms = at(45) if tweet in ODD else int(tweet["timestamp_ms"])
        current = [name for end, name in WINDOWS_IN_USE.items() if time_ms >= at(end) + 10_000]
        return current[-1] if current else initial_id

    initial_id = model_file.load(model_path).id
    with (
        replaying(apache_kafka, tmp_path / "together", model_path) as together,
        replaying(apache_kafka, tmp_path / "apart", model_path) as apart,
        ModelLog(apart.settings) as models,
    ):
        together.start("--replay")
        retrainer = apart.start("--replay", "--role", "retrainer")
        records = {record["id"]: record for record in together.records(len(ARCHIVE))}
        assert len(records) == len(ARCHIVE)
        used = {
            key: each["model"] if each["model"] == initial_id else each["model"][:14] for key, each in records.items()
        }
        assert used == {tweet["id_str"]: expected(tweet) for tweet in ARCHIVE}

        wait_for(lambda: retrainer.metric("geoloc_promotions_total", outcome="promoted") == 4, "the last window")
        assert {listing.kind for listing in models.sync().listings.values()} == {"scheduled"}
        apart.configure(kafka={"delivery": "exactly_once"}).start("--replay", "--role", "locator")
        assert sorted(apart.records(len(ARCHIVE)), key=lambda each: each["id"]) == [
            records[key] for key in sorted(records)
        ]
        wait_for(lambda: len(scheduled(models.sync())) <= 3, "the models that the locator is done with to be pruned")


def test_a_damaged_model_leaves_its_tweets_to_the_one_before_and_a_pin_outranks_all(embedded_pipeline, model_path):
    def answered():
        time.sleep(0.3)  # It looks four times a second.
        replay.look()
        admitted, model_for = replay.admit({0: messages})
        pairs = zip(admitted.get(0, ()), posts, strict=False)
        return [(model_for(message, post) if model_for else replay.current()).id for message, post in pairs]

    settings = embedded_pipeline.configure(schedule=SCHEDULE, model={"initial": model_path}).settings
    embedded_pipeline.create_topics()
    tweets = [minutes(minute, minute + 1)[0] for minute in (5, 15, 25, 35)]
    messages = [Message("tweets", 0, offset, -1, None, json.dumps(each).encode()) for offset, each in enumerate(tweets)]
    posts = [post for message in messages for post in MessageReader().read(message.value)]
    first, second = (
        geoloc.train(synthetic_posts(100, start_ms=at(start)), "gmm-one", window_ms=span(start, start + 10))
        for start in (0, 10)
    )
    with ModelLog(settings) as models, closing(Replay(settings, InputWatch(settings))) as replay:
        assert (answered(), replay.waiting) == ([], {0})
        for offset, listing in enumerate([sound := put(models, first), put(models, second, b"rot")], start=1):
            promotion = replace(promotion_on_schedule(listing, None), offsets={0: offset})
            models.write(promotion.key, encode(promotion))
        models.write(PROGRESS_KEY, encode(Progress({0: 4}, decided_ms=at(30))))
        assert answered() == [model_file.load(model_path).id, first.id, first.id]
        pin(models, sound)
        assert answered() == [first.id] * 4


def test_a_replay_needs_an_initial_model(embedded_pipeline):
    done = embedded_pipeline.command("run", "--replay")
    assert (done.returncode, "--replay needs model.initial" in done.stderr) == (2, True)


@pytest.fixture
def catalog():
    """Two models, current from 110 and 210, which partition 0 reached at the offsets 1,000 and 20,000."""
    catalog = Catalog()
    for end_ms, offset in (100, 1000), (200, 20_000):
        spans = ((end_ms - 200, end_ms - 100), (end_ms - 100, end_ms))
        promotion = Promotion(str(end_ms), split(b"x")[0], Rank(True, end_ms, 0), spans, {0: offset}, "first topic")
        catalog.promotions[promotion.key] = promotion
    catalog.progress = Progress({0: 30_000}, decided_ms=310, input_id="first topic")
    return catalog


@pytest.fixture
def succession(catalog):
    return Succession(catalog, ScheduleSettings(lateness_ms=10), "first topic")


@pytest.mark.parametrize(
    ("offset", "time_ms", "index"),
    [
        (990, 109, INITIAL),
        (990, 110, 0),
        (1000, 100, INITIAL),  # Late, but within `lateness`.
        (1000, 99, 0),
        (999, None, INITIAL),
        (1000, None, 0),
        (20_000 - LOOK_AHEAD_MESSAGES, 10**9, 1),
        (19_999 - LOOK_AHEAD_MESSAGES, 10**9, 0),  # A stray.
    ],
)
def test_which_model_a_date_and_an_offset_get(succession, offset, time_ms, index):
    assert succession.is_decided(0, offset, time_ms)
    assert succession.index_for(0, offset, time_ms) == index
    assert index == INITIAL or succession.promotions[index] in succession.needed_from(0, offset)


def test_a_tweet_waits_until_the_retrainer_has_passed_its_place_and_its_date(succession):
    assert succession.is_decided(0, 29_999, 309)
    assert not any(succession.is_decided(*each) for each in [(0, 29_999, 310), (0, 30_000, None), (1, 0, 0)])


def test_offsets_in_an_earlier_input_topic_say_nothing_of_a_new_one(catalog):
    succession = Succession(catalog, ScheduleSettings(lateness_ms=10), "second topic")
    assert not succession.is_decided(0, 5, 250)
    assert succession.index_for(0, 5, 250) == succession.index_for(0, 5, None) == 1


def test_it_is_known_when_a_tweets_model_has_been_pruned(succession):
    assert [succession.was_pruned(time_ms) for time_ms in (9, 10, 109, 110)] == [False, True, True, False]
