"""The geotagged tweets on disk, with the Kafka offsets that they were read up to.

Tweets and offsets change in one SQLite transaction, so no crash can part them.
"""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from geoloc.errors import InputError
from geoloc.posts.post import Geotag, Post

from ..models.topic import Span
from .agenda import NEVER_CLOSED_MS, Retention

FORMAT_VERSION = 1

_SCHEMA = f"""
BEGIN;
CREATE TABLE facts (name TEXT PRIMARY KEY, value) WITHOUT ROWID;
CREATE TABLE partitions (number INTEGER PRIMARY KEY, next_offset INTEGER NOT NULL, recent_ms TEXT NOT NULL);
CREATE TABLE posts (
    id TEXT NOT NULL UNIQUE, time_ms INTEGER NOT NULL, user TEXT NOT NULL, held_out INTEGER NOT NULL,
    tx TEXT, ds TEXT, lo TEXT, ln TEXT, tz TEXT, lon REAL, lat REAL, half_width_deg REAL, half_height_deg REAL
);
CREATE INDEX posts_by_time ON posts (time_ms, held_out, user);
CREATE INDEX posts_by_user ON posts (user);
-- A notice can overtake its tweet, and a tweet can come again, so notices are remembered for a while.
CREATE TABLE deletes (id TEXT PRIMARY KEY, seen_ms INTEGER) WITHOUT ROWID;
CREATE TABLE scrubs (user TEXT, up_to_id TEXT, seen_ms INTEGER, PRIMARY KEY (user, up_to_id)) WITHOUT ROWID;
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""
# Ids are decimal numbers of any length.
_AT_OR_BEFORE = "(length({0}), {0}) <= (length({1}), {1})"
_ERASED = f"""
SELECT 1 FROM deletes WHERE id = :id
UNION ALL SELECT 1 FROM scrubs WHERE user = :user AND {_AT_OR_BEFORE.format(":id", "up_to_id")}
"""


class Position(NamedTuple):
    next_offset: int
    recent_ms: Sequence[int]


class Store:
    """Raises sqlite3.OperationalError when the disk fails, and is then as the last whole transaction left it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._db = sqlite3.connect(path, isolation_level=None)
        try:
            self._prepare()
        except BaseException:
            self._db.close()
            raise

    def _prepare(self) -> None:
        version = self._one("PRAGMA user_version")
        if version > FORMAT_VERSION:
            raise InputError(
                f"A newer release wrote {self.path}. Upgrade geolocd, or remove the folder to rebuild it from Kafka."
            )
        self._db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA secure_delete = ON;")
        if version == 0:
            self._db.executescript(_SCHEMA)

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self._db.execute("BEGIN IMMEDIATE")
        with self._db:
            yield

    def fact(self, name: str) -> Any:
        return self._one("SELECT max(value) FROM facts WHERE name = ?", name)

    def set_fact(self, name: str, value: str | int) -> None:
        self._db.execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", (name, value))

    @property
    def closed_ms(self) -> int:
        """The end of the last window that was closed with this store."""
        closed_ms = self.fact("closed_ms")
        return NEVER_CLOSED_MS if closed_ms is None else closed_ms

    def start_afresh(self, salt: str) -> None:
        """Forget every tweet and offset, since one salt's pseudonyms mean nothing under another."""
        with self.transaction():
            for table in ("posts", "scrubs", "partitions"):
                self._db.execute(f"DELETE FROM {table}")
            self._db.execute("DELETE FROM facts WHERE name = 'closed_ms'")
            self.set_fact("salt", salt)

    def positions(self) -> dict[int, Position]:
        rows = self._db.execute("SELECT * FROM partitions")
        return {number: Position(offset, json.loads(recent)) for number, offset, recent in rows}

    def set_position(self, partition: int, position: Position) -> None:
        row = (partition, position.next_offset, json.dumps(list(position.recent_ms)))
        self._db.execute("INSERT OR REPLACE INTO partitions VALUES (?, ?, ?)", row)

    def add(self, post_id: str, user: str, held_out: bool, post: Post) -> bool:
        """False if the tweet is here already, or a notice has withdrawn it."""
        if self._db.execute(_ERASED, {"id": post_id, "user": user}).fetchone():
            return False
        assert post.geotag is not None
        fields = (post.text, post.description, post.location, post.language, post.time_zone)
        place = (post.geotag.lon, post.geotag.lat, post.geotag.half_width_deg, post.geotag.half_height_deg)
        row = (post_id, post.created_at_ms, user, held_out, *fields, *place)
        return self._db.execute("INSERT OR IGNORE INTO posts VALUES (?,?,?,?,?,?,?,?,?,?,?,?,?)", row).rowcount > 0

    def delete(self, post_id: str, seen_ms: int | None) -> int:
        """Returns how many tweets went, as does `scrub`."""
        self._db.execute("INSERT OR REPLACE INTO deletes VALUES (?, ?)", (post_id, seen_ms))
        return self._db.execute("DELETE FROM posts WHERE id = ?", (post_id,)).rowcount

    def scrub(self, user: str, up_to_id: str | None, seen_ms: int | None) -> int:
        if up_to_id is None:
            return self._db.execute("DELETE FROM posts WHERE user = ?", (user,)).rowcount
        self._db.execute("INSERT OR REPLACE INTO scrubs VALUES (?, ?, ?)", (user, up_to_id, seen_ms))
        query = f"DELETE FROM posts WHERE user = :user AND {_AT_OR_BEFORE.format('id', ':last')}"
        return self._db.execute(query, {"user": user, "last": up_to_id}).rowcount

    def keep_only(self, kept: Retention) -> None:
        with self.transaction():
            self._db.execute(
                f"DELETE FROM posts WHERE time_ms < ? AND NOT {_any_of(kept.test_spans)} "
                f"AND NOT (held_out AND {_any_of(kept.reference_spans)})",
                (kept.floor_ms,),
            )

    def forget_notices(self, before_ms: int, now_ms: int) -> None:
        """Those that came before the tweet clock had a time count from `now_ms`."""
        with self.transaction():
            for table in ("deletes", "scrubs"):
                self._db.execute(f"UPDATE {table} SET seen_ms = ? WHERE seen_ms IS NULL", (now_ms,))
                self._db.execute(f"DELETE FROM {table} WHERE seen_ms < ?", (before_ms,))

    def wipe_log(self) -> bool:
        """Empty the write-ahead log, where deleted tweets linger. False if a reader is in the way."""
        self._db.execute("PRAGMA busy_timeout = 0")
        try:
            return not self._one("PRAGMA wal_checkpoint(TRUNCATE)")
        finally:
            self._db.execute("PRAGMA busy_timeout = 5000")

    def earliest_ms(self, floor_ms: int) -> int | None:
        return self._one("SELECT min(time_ms) FROM posts WHERE time_ms >= ?", floor_ms)

    def count_users(self, span: Span) -> tuple[int, int]:
        """All the users in the span, and those of them that are not held out."""
        users = f"SELECT DISTINCT user, held_out FROM posts WHERE {_any_of([span])}"
        return self._db.execute(f"SELECT count(*), count(*) - coalesce(sum(held_out), 0) FROM ({users})").fetchone()

    def count_posts(self) -> int:
        return self._one("SELECT count(*) FROM posts")

    def size_bytes(self) -> int:
        return self._one("PRAGMA page_count") * self._one("PRAGMA page_size")

    def _one(self, query: str, *values: Any) -> Any:
        return self._db.execute(query, values).fetchone()[0]


def read_posts(path: Path, spans: Iterable[Span], held_out: bool | None = None) -> list[Post]:
    """The stored tweets in these spans, with pseudonyms for user ids. Any process may call it."""
    who = "" if held_out is None else f"AND held_out = {held_out:d}"
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as db:
        rows = db.execute(f"SELECT * FROM posts WHERE {_any_of(spans)} {who} ORDER BY time_ms, id")
        return [
            Post(
                id=post_id,
                created_at_ms=time_ms,
                user_id=user,
                text=tx,
                description=ds,
                location=lo,
                language=ln,
                time_zone=tz,
                geotag=Geotag(*place),
            )
            for post_id, time_ms, user, _, tx, ds, lo, ln, tz, *place in rows
        ]


def _any_of(spans: Iterable[Span]) -> str:
    merged: list[list[int]] = []  # A long gap leaves many spans, and SQLite limits the depth of an expression.
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1][1] = max(end, merged[-1][1])
        else:
            merged.append([start, end])
    return "({})".format(" OR ".join(f"time_ms >= {start:d} AND time_ms < {end:d}" for start, end in merged) or "0")
