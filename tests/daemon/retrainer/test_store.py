import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from geolocd.retrainer import notices
from geolocd.retrainer.layout import FORMAT_VERSION
from geolocd.retrainer.selection import read_posts
from geolocd.retrainer.state_folder import claim, open_store
from geolocd.retrainer.store import TWEETS_A_USER, Author, Position, Store

from geoloc.errors import InputError
from geoloc.posts.post import Geotag, Post

SAMPLES = Path(__file__).parent / "samples"
ALL_TIME = [(0, 2**62)]
POST = Post(text="hello", created_at_ms=5, geotag=Geotag(1.0, 2.0))


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path / "store.sqlite")) as store:
        yield store


def add(store, post_id, user):
    return store.add(post_id, Author(user), POST, (0, 10))


def ids(store):
    return [post.id for post in read_posts(store.path, ALL_TIME)]


def schema(path):
    with closing(sqlite3.connect(path)) as db:
        return db.execute("SELECT sql FROM sqlite_master ORDER BY name").fetchall()


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_the_sample_of_each_format_is_read_whole(version, tmp_path):
    path = Path(shutil.copy(SAMPLES / f"store-v{version}.sqlite", tmp_path))
    with closing(open_store(path, "tweets")) as store:
        assert (store.closed_ms, store.fact("salt")) == (1_704_067_200_000, "0123456789abcdef")
        assert store.positions() == {0: Position(42, [1_704_067_201_000, 1_704_067_202_000])}
        assert [post.id for post in read_posts(path, ALL_TIME, held_out=True)] == ["11"]
        assert read_posts(path, ALL_TIME, held_out=False) == [
            Post(
                id="10",
                user_id="aaaaaaaaaaaaaaaa",
                created_at_ms=1_704_067_201_000,
                text="Bom dia",
                description="Padeira",
                location="São Paulo",
                language="pt",
                time_zone="Brasilia",
                geotag=Geotag(-46.6, -23.5, 0.1, 0.2),
            )
        ]
        assert not add(store, "12", "anyone")
        assert not add(store, "9", "cccccccccccccccc")


def test_a_new_store_has_the_schema_of_the_newest_sample(store, tmp_path):
    """If this fails, the format has changed: give it a new version and a new sample, and keep reading the old."""
    assert schema(store.path) == schema(shutil.copy(SAMPLES / f"store-v{FORMAT_VERSION}.sqlite", tmp_path))


def test_a_migration_that_fails_leaves_the_store_as_it_was(tmp_path, monkeypatch):
    before = schema(path := Path(shutil.copy(SAMPLES / "store-v1.sqlite", tmp_path)))
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("geolocd.retrainer.layout._gather_deletes", lambda db: 1 / 0)
        Store(path)
    assert schema(path) == before


def test_a_user_has_only_their_first_few_tweets_stored_in_whatever_order_they_come(store):
    for post_id in "7", "10", "9", "2", "8", "1", "2":
        add(store, post_id, "ann")
    assert ids(store) == ["1", "2", "7", "8", "9"][:TWEETS_A_USER]


def test_only_the_newest_deletes_are_remembered(store, monkeypatch):
    monkeypatch.setattr(notices, "MOST_DELETES", 100)
    for first in range(0, 1000, 10):
        store.delete([str(number) for number in range(first, first + 10)], 0)
    with closing(Store(store.path)) as reopened:
        assert [add(reopened, post_id, "ann") for post_id in ("0", "870", "900", "999")] == [True, True, False, False]


def test_a_newer_releases_store_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "store.sqlite")) as db:
        db.execute(f"PRAGMA user_version = {FORMAT_VERSION + 1}")
    with pytest.raises(InputError, match="Upgrade geolocd"):
        Store(tmp_path / "store.sqlite")


def test_tweets_and_offsets_change_together_or_not_at_all(store):
    with pytest.raises(KeyboardInterrupt), store.transaction():
        add(store, "1", "ann")
        store.set_position(0, Position(1, ()))
        raise KeyboardInterrupt
    assert (ids(store), store.positions()) == ([], {})


def test_a_scrub_covers_one_users_tweets_up_to_its_id_in_numeric_order(store):
    for post_id, user in ("9", "ann"), ("10", "ann"), ("100", "ann"), ("8", "bob"):
        add(store, post_id, user)
    assert store.scrub("ann", "10", 0).total() == 2
    assert [add(store, post_id, "ann") for post_id in ("7", "11")] == [False, True]
    assert sorted(ids(store)) == ["100", "11", "8"]


def test_notices_are_forgotten_in_time(store):
    for post_id, seen_ms in ("1", 100), ("2", 200), ("3", None):
        store.delete([post_id], seen_ms)
    store.forget_notices(before_ms=150, now_ms=300)
    assert [add(store, post_id, "ann") for post_id in "123"] == [True, False, False]
    store.forget_notices(before_ms=301, now_ms=400)
    assert add(store, "3", "ann")


def test_a_state_folder_is_private_and_has_one_holder_at_a_time(tmp_path):
    folder = tmp_path / "state"
    with claim(folder), pytest.raises(InputError, match="Another daemon"), claim(folder, wait_s=0):
        pass
    with claim(folder, wait_s=0):
        assert folder.stat().st_mode & 0o077 == 0


def test_a_store_serves_one_input_topic(tmp_path):
    open_store(tmp_path / "store.sqlite", "tweets").close()
    with pytest.raises(InputError, match="built from the topic tweets, not toots"):
        open_store(tmp_path / "store.sqlite", "toots")
