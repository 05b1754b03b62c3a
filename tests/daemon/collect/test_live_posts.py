"""All of the collector that comes before Kafka."""

import threading
import time
from itertools import pairwise

import pytest
from geolocd.collect import enriching
from geolocd.collect.backoff import asked_wait_s
from geolocd.collect.enriching import LivePosts
from geolocd.settings.schema import CollectSettings

from geoloc.posts.post import Notice
from tests.support import wire
from tests.support.bluesky import POSTS
from tests.support.daemon import PATIENCE_S


@pytest.fixture
def collect(bluesky, monkeypatch):
    """Gives the next so many posts and notices. The settings count at the first call."""
    monkeypatch.setattr(enriching, "PROFILE_WAIT_S", PATIENCE_S)  # A busy machine must not make a post go without.
    stop, started = threading.Event(), []

    def take(count, **settings):
        started[:] = started or [LivePosts(CollectSettings(**bluesky.settings | settings), None, stop)]
        items, deadline = [], time.monotonic() + PATIENCE_S
        while len(items) < count:
            assert time.monotonic() < deadline, items
            items += [wire.read_one(value) for _, value in started[0].take(0.02).messages]
        return items

    yield take
    stop.set()


def test_the_filter_chooses_posts_and_lets_deletes_through(bluesky, collect):
    wanted = [
        bluesky.post("a", "Down with #Flu.", ["en-GB"]),
        bluesky.post("a", "A sore\nthroat", ["sv", "en"]),
        bluesky.post("a", "今日もインフルです", ["ja"]),
    ]
    bluesky.post("a", "Under the influence")
    bluesky.post("a", "flu", ["de"])
    bluesky.add("b", "commit", operation="create", collection="app.bsky.feed.like", rkey="1", record={})
    bluesky.add("b", "identity", handle="b.example")
    bluesky.add("b", "commit", operation="delete", collection=POSTS, rkey="1")
    bluesky.add("b", "account", active=False, status="deleted")
    *posts, delete, removal = collect(5, keywords=("flu", "sore throat", "インフル"), languages=("EN", "ja"))
    assert [post.id for post in posts] == wanted
    assert delete == Notice("delete", f"at://did:plc:b/{POSTS}/1", "did:plc:b")
    assert removal == Notice("remove_user", user_id="did:plc:b")
    assert bluesky.queries == [{"wantedCollections": [POSTS]}]


def test_descriptions_are_asked_for_in_batches_once_and_never_for_the_hidden(bluesky, collect):
    for number in range(60):
        bluesky.describe(number, f"Nurse {number} 📍 Leeds", *["!no-unauthenticated"] * (number == 7))
        bluesky.post(number)
    bluesky.post("gone")
    posts = collect(61)
    assert [post.location for post in posts] == ["Leeds"] * 7 + [""] + ["Leeds"] * 52 + [""]
    assert (posts[3].description, posts[7].description) == ("Nurse 3 📍 Leeds", "")
    bluesky.post(3)
    assert collect(1)[0].description == "Nurse 3 📍 Leeds"
    assert sum(len(actors) for _, actors in bluesky.profile_requests) == 61
    assert len(bluesky.profile_requests) < 10


def test_the_cache_is_bounded_and_an_accounts_change_clears_it(bluesky, collect):
    for author in "abc":
        bluesky.post(author)
        collect(1, cached_profiles=2)
    bluesky.add("c", "identity")
    bluesky.add("c", "commit", operation="delete", collection=POSTS, rkey="1")
    collect(1)
    for author in "ac":
        bluesky.describe(author, "New")
        bluesky.post(author)
    assert [post.description for post in collect(2)] == ["New", "New"]


def test_a_refusal_is_waited_out(bluesky, collect):
    bluesky.profile_refusals = 2
    bluesky.describe("a", "Nurse")
    bluesky.post("a")
    assert collect(1)[0].description == "Nurse"
    assert [later - earlier > 0.9 for (earlier, _), (later, _) in pairwise(bluesky.profile_requests)] == [True] * 2


def test_a_post_goes_without_a_profile_that_does_not_come(bluesky, collect, monkeypatch):
    monkeypatch.setattr(enriching, "PROFILE_WAIT_S", 0.6)
    bluesky.profile_refusals = 1000
    bluesky.describe("a", "Nurse")
    post_id = bluesky.post("a")
    assert [(post.id, post.description) for post in collect(1)] == [(post_id, "")]


def test_each_post_comes_once_and_in_order_whatever_the_connection_does(bluesky, collect):
    ids = [bluesky.post("a") for _ in range(100)]
    bluesky.refusals = 1
    bluesky.mischief = lambda connection, frame: ("drop", "cut", "junk")[connection % 3] if frame == 14 else None
    assert [post.id for post in collect(100, profiles_url=None)] == ids


def test_an_event_that_is_always_broken_does_not_stop_the_rest(bluesky, collect):
    first = bluesky.post("a")
    bluesky.add("a", "commit", operation="create", collection=POSTS, rkey="1", record="no record")
    last = bluesky.post("a")
    assert [post.id for post in collect(2, profiles_url=None)] == [first, last]


@pytest.mark.parametrize(
    ("headers", "wait_s"),
    [({}, 0), ({"retry-after": "7"}, 7), ({"retry-after": "soon"}, 0), ({"ratelimit-reset": "99999999999"}, 300)],
)
def test_the_wait_that_a_service_asks_for(headers, wait_s):
    assert asked_wait_s(headers) == wait_s
