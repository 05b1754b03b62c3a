"""Tweets with no geotag, labelled by their author's profile."""

import pytest
from geolocd.retrainer.state_folder import what_is_held
from geolocd.settings import Settings

from geoloc.places.homes import plain_home
from tests.support.rolling import at, delete, gauge, is_held_out, minutes, scheduled, span

HOMES = {"en": "London, United Kingdom", "es": "Madrid, Spain", "pt": "São Paulo, Brazil", "ja": "Tokyo, Japan"}


def untagged(tweets, home=None):
    """Each says where its language is spoken, unless `home` is given."""
    return [
        tweet
        | {"coordinates": None, "place": None}
        | {"user": tweet["user"] | {"location": home or HOMES.get(tweet["lang"], "Paris, France")}}
        for tweet in tweets
    ]


@pytest.fixture
def pipeline(embedded_pipeline):
    return embedded_pipeline.configure(model={"algorithm": "gmm-gate"}, topics={"partitions": 1})


def test_a_stream_with_no_geotags_gets_a_model_and_false_profiles_are_refused(pipeline, retrainer_on):
    honest, false = untagged(minutes(0, 10)), untagged(minutes(10, 21), "Christchurch, New Zealand")
    retrainer = retrainer_on(pipeline, reach_back="0s").feed(honest + false)
    good, poisoned = scheduled(catalog := retrainer.catalog)
    assert good.tweets == good.profile_tweets == sum(not is_held_out(each["user"]["id_str"]) for each in honest)
    assert (catalog.current.model_id, catalog.current.reference_spans) == (good.model_id, (span(0, 10),))
    assert poisoned.comparison is None and "with their homes hidden" in poisoned.refusal
    assert gauge("geoloc_store_tweets") == retrainer.count("geoloc_retrainer_tweets_total", "stored") == 0
    assert retrainer.count("geoloc_retrainer_profile_tweets_total", "stored") == 1260


def test_only_plain_profiles_are_stored_and_a_notice_or_the_setting_erases_them(pipeline, retrainer_on):
    first, second, third = plain = untagged(minutes(0, 1)[:3])
    first["text"] = second["text"] = "a regretted remark"
    third["text"] = "an ordinary remark"
    vague = [each | {"text": "none of our business"} for each in untagged(minutes(1, 2), "somewhere nice")]
    retrainer = retrainer_on(pipeline).feed([*plain, *vague])
    assert [(post.geotag, bool(plain_home(post))) for post in retrainer.stored()] == [(None, True)] * 3
    assert b"our business" not in retrainer.on_disk()

    retrainer.feed([delete(first), {"user_protect": {"id": second["user"]["id"]}}]).settle()
    assert b"regretted" not in retrainer.on_disk() and b"ordinary" in retrainer.on_disk()
    pipeline.configure(model={"learn_from_profiles": False})
    retrainer.restart()
    assert b"ordinary" not in retrainer.feed(untagged(minutes(2, 3))).on_disk()
    assert retrainer.stored() == []


@pytest.mark.parametrize(("enough_users", "oldest_minute"), [(900, 5), (600, 20)])
def test_they_outlast_their_window_only_while_there_are_too_few(pipeline, retrainer_on, enough_users, oldest_minute):
    retrainer = retrainer_on(pipeline, min_tweets=10**6, enough_users=enough_users).feed(untagged(minutes(0, 22)))
    assert retrainer.stored()[0].created_at_ms == at(oldest_minute)


def test_the_log_says_what_is_held_and_how_to_keep_less(pipeline):
    line = what_is_held(Settings())
    assert all(words in line for words in ("did not geotag", "90 days", "learn_from_profiles", "reach_back"))
    strict = pipeline.configure(model={"learn_from_profiles": False}, schedule={"reach_back": "0s"}).settings
    assert what_is_held(strict).endswith("keeps geotagged tweets for training.")
