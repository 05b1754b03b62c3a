"""What the store holds, and for how long."""

from geolocd.models.choosing import REFERENCE_WINDOWS

from geoloc.models import model_file
from geoloc.models.users import pseudonym
from tests.support.rolling import at, delete, is_held_out, minutes, scheduled


def scrub_geo(tweet):
    return {"scrub_geo": {"user_id_str": tweet["user"]["id_str"], "up_to_status_id_str": tweet["id_str"]}}


def test_withdrawn_tweets_leave_the_disk_and_no_later_model_uses_them(retrainer):
    tweets = minutes(0, 13)
    *withdrawn, kept = [tweet for tweet in tweets[:100] if not is_held_out(tweet["user"]["id_str"])][:5]
    for tweet in withdrawn:
        tweet["text"] = "a regretted remark"
    deleted, scrubbed, overtaken, overtaken_by_scrub = withdrawn
    retrainer.feed([delete(overtaken), scrub_geo(overtaken_by_scrub)]).feed(tweets[:100])
    assert b"regretted" in retrainer.on_disk()

    retrainer.feed([delete(deleted), scrub_geo(scrubbed)]).settle()
    assert b"regretted" not in retrainer.on_disk()
    assert retrainer.count("geoloc_retrainer_tweets_total", "deleted") == 2

    retrainer.restart()
    (listing,) = scheduled(retrainer.feed([*withdrawn, *tweets[100:]]).catalog)
    model = model_file.from_bytes(retrainer.models.download(listing))
    assert list(model.has_seen([tweet["user"]["id_str"] for tweet in (*withdrawn, kept)])) == [False] * 4 + [True]


def test_the_store_names_nobody_and_holds_no_tweet_without_a_geotag(retrainer):
    tagged = minutes(0, 1)
    for number, tweet in enumerate(tagged):
        tweet["user"] |= {"id": 987_654_321_000 + number, "id_str": str(987_654_321_000 + number)}
    untagged = [tweet | {"coordinates": None, "place": None} for tweet in minutes(1, 2)]
    retrainer.feed(tagged + untagged)
    users, salt = [tweet["user"]["id_str"] for tweet in tagged], retrainer.store.fact("salt")
    assert [post.user_id for post in retrainer.stored()] == [pseudonym(user, salt) for user in users]
    assert len(salt) == 32
    assert not any(word.encode() in retrainer.on_disk() for word in ["synthetic_", *users])


def test_the_store_keeps_only_the_open_window_and_the_reference_set(retrainer):
    retrainer.feed(minutes(0, 53))
    assert {post.created_at_ms for post in retrainer.stored(held_out=False)} <= set(range(at(50), at(53), 1000))
    windows_kept = {(post.created_at_ms - at(0)) // 600_000 for post in retrainer.stored(held_out=True)}
    assert windows_kept == set(range(5 - REFERENCE_WINDOWS, 6))


def test_tweets_between_the_windows_of_a_long_stride_are_never_stored(embedded_pipeline, retrainer_on):
    retrainer = retrainer_on(embedded_pipeline, stride="1h").feed(minutes(0, 24))
    before = retrainer.count("geoloc_retrainer_tweets_total", "stored")
    assert retrainer.feed(minutes(24, 30)).count("geoloc_retrainer_tweets_total", "stored") == before
    assert retrainer.stored(held_out=False) == []


def test_a_new_salt_rebuilds_the_store(retrainer, embedded_pipeline):
    retrainer.feed(tweets := minutes(0, 1))
    embedded_pipeline.configure(privacy={"user_salt": "a secret of our own"})
    retrainer.restart()
    expected = [pseudonym(tweet["user"]["id_str"], "a secret of our own") for tweet in tweets]
    assert [post.user_id for post in retrainer.settle().stored()] == expected
    assert retrainer.catalog.salt == ""
