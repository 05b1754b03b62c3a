"""The labelled tweets on disk, with the Kafka offsets that they were read up to.

Tweets and offsets change in one SQLite transaction, so no crash can part them.
"""

import json
import sqlite3
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from geoloc.posts.post import Post

from ..models.topic import Span
from .layout import prepare
from .notices import AT_OR_BEFORE, Notices
from .retention import Retention
from .selection import Users, highest_draw
from .spans import any_of

NEVER_CLOSED_MS = -(2**62)
TWEETS_A_USER = 3  # In a slice of time. Training takes the first, and the others stand in should it be deleted.
_IDS_AT_ONCE = 900  # Older SQLites take 999 values in a statement.

ByLabel = Counter[bool]  # Tweets, by whether a profile labels them.


class Position(NamedTuple):
    next_offset: int
    recent_ms: Sequence[int]


class Author(NamedTuple):
    pseudonym: str
    draw: int = 0
    held_out: bool = False


class Store:
    """Raises sqlite3.OperationalError when the disk fails, and is then as the last whole transaction left it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._db = sqlite3.connect(path, isolation_level=None)
        try:
            prepare(self._db, path)
            self._notices = Notices(self._db)
        except BaseException:
            self._db.close()
            raise

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self._db.execute("BEGIN IMMEDIATE")
        with self._db:
            yield

    # Where the retrainer stands

    def fact(self, name: str) -> Any:
        return self._one("SELECT max(value) FROM facts WHERE name = ?", name)

    def set_fact(self, name: str, value: str | int | None) -> None:
        self._db.execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", (name, value))

    @property
    def closed_ms(self) -> int:
        """The end of the last window that was closed with this store."""
        closed_ms = self.fact("closed_ms")
        return NEVER_CLOSED_MS if closed_ms is None else closed_ms

    @property
    def input_id(self) -> str:
        """Of the topic that the offsets are in. Empty if that is not known."""
        return self.fact("input_topic_id") or ""

    def start_afresh(self, salt: str) -> None:
        """Forget every tweet and offset, since one salt's pseudonyms mean nothing under another."""
        with self.transaction():
            for table in ("posts", "scrubs", "removed_users", "partitions", "crossings"):
                self._db.execute(f"DELETE FROM {table}")
            self._db.execute("DELETE FROM facts WHERE name IN ('closed_ms', 'history', 'attempts', 'input_topic_id')")
            self.set_fact("salt", salt)

    def positions(self) -> dict[int, Position]:
        rows = self._db.execute("SELECT * FROM partitions")
        return {number: Position(offset, json.loads(recent)) for number, offset, recent in rows}

    def set_position(self, partition: int, position: Position) -> None:
        row = (partition, position.next_offset, json.dumps(list(position.recent_ms)))
        self._db.execute("INSERT OR REPLACE INTO partitions VALUES (?, ?, ?)", row)

    def forget_crossings(self) -> None:
        self._db.execute("DELETE FROM crossings")

    def note_crossing(self, partition: int, offset: int, until_ms: int) -> None:
        """From this offset on, the next moment at which a model could become current there is `until_ms`."""
        self._db.execute("DELETE FROM crossings WHERE partition = ? AND until_ms > ?", (partition, until_ms))
        self._db.execute("INSERT OR IGNORE INTO crossings VALUES (?, ?, ?)", (partition, until_ms, offset))

    def offsets_at(self, mark_ms: int) -> dict[int, int]:
        """Where each partition's time reached such a moment or, if it has not, how far the partition has been read."""
        crossed = "SELECT min(from_offset) FROM crossings WHERE partition = number AND until_ms > ?"
        return dict(self._db.execute(f"SELECT number, coalesce(({crossed}), next_offset) FROM partitions", (mark_ms,)))

    # Tweets in

    def add(self, post_id: str, author: Author, post: Post, time_slice: Span) -> bool:
        """False if the tweet is here already, a notice has withdrawn it, or its author has enough earlier ones.

        A post with no geotag is taken to be labelled by its profile.
        """
        if self._notices.withdraw(post_id, author.pseudonym):
            return False
        tag, by_profile = post.geotag, post.geotag is None
        others = self._db.execute(
            "SELECT time_ms, length(id), id FROM posts INDEXED BY posts_by_user"
            " WHERE user = ? AND by_profile = ? AND time_ms >= ? AND time_ms < ?",
            (author.pseudonym, by_profile, *time_slice),
        ).fetchall()
        last = max(others) if len(others) >= TWEETS_A_USER else None
        if last and (post.created_at_ms, len(post_id), post_id) >= last:
            return False
        row = (
            *(post_id, post.created_at_ms, author.pseudonym, author.held_out),
            *(post.text, post.description, post.location, post.language, post.time_zone),
            *((tag.lon, tag.lat, tag.half_width_deg, tag.half_height_deg) if tag else (None,) * 4),
            *(by_profile, author.draw, post.is_retweet, post.is_self_retweet, post.original_location),
        )
        added = (
            self._db.execute("INSERT OR IGNORE INTO posts VALUES (?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?)", row).rowcount
            > 0
        )
        if added and last:
            self._db.execute("DELETE FROM posts WHERE id = ?", last[-1:])
        return added

    # Tweets out. Those that obey a notice say how many went.

    def delete(self, post_ids: Sequence[str], seen_ms: int | None) -> ByLabel:
        self._notices.add_deletes(post_ids, seen_ms)
        gone: ByLabel = Counter()
        for first in range(0, len(post_ids), _IDS_AT_ONCE):
            some = post_ids[first : first + _IDS_AT_ONCE]
            gone += self._erase(f"id IN ({_marks(some)})", some)
        return gone

    def scrub(self, user: str, up_to_id: str | None, seen_ms: int | None) -> ByLabel:
        if up_to_id is None:
            return self._erase("user = ?", [user])
        self._notices.add_scrub(user, up_to_id, seen_ms)
        return self._erase(f"user = ? AND {AT_OR_BEFORE.format('id', '?')}", [user, up_to_id, up_to_id])

    def remove_user(self, user: str, seen_ms: int | None) -> ByLabel:
        self._notices.add_removal(user, seen_ms)
        return self._erase("user = ?", [user])

    def forget_notices(self, before_ms: int, now_ms: int) -> None:
        with self.transaction():
            self._notices.forget(before_ms, now_ms)

    def trim(self, span: Span, by_profile: bool, users: int) -> int | None:
        """Keep only the users with the lowest draws, and return the highest that is left. None if there are fewer."""
        if (highest := highest_draw(self._db, span, by_profile, users)) is not None:
            query = f"DELETE FROM posts WHERE {any_of([span])} AND by_profile = ? AND draw > ?"
            self._db.execute(query, (by_profile, highest))
        return highest

    def keep_only(self, kept: Retention) -> None:
        with self.transaction():
            if not kept.profiles:
                self._db.execute("DELETE FROM posts WHERE by_profile")
            self._db.execute(f"DELETE FROM posts WHERE time_ms < ? AND NOT {kept.keeps_past_sql}", (kept.floor_ms,))
            self.thin_past(kept)
            judged_ms = min([kept.floor_ms, *(start for start, _ in kept.waiting_spans)])
            self._db.execute("DELETE FROM crossings WHERE until_ms < ?", (judged_ms,))

    def thin_past(self, kept: Retention, user: str | None = None) -> None:
        """Leave this user, or every user, one tweet: not from a refused window, then geotagged, then the newest."""
        order = f"{any_of(kept.refused_spans)}, by_profile, time_ms DESC, length(id) DESC, id DESC"
        whose = "INDEXED BY posts_by_user WHERE user = :user AND" if user else "WHERE"
        ranked = (
            f"SELECT rowid AS row, row_number() OVER (PARTITION BY user ORDER BY {order}) AS rank"
            f" FROM posts {whose} {kept.one_a_user_sql}"
        )
        self._db.execute(
            f"DELETE FROM posts WHERE rowid IN (SELECT row FROM ({ranked}) WHERE rank > 1)", {"user": user}
        )

    def wipe_log(self) -> bool:
        """Empty the write-ahead log, where deleted tweets linger. False if a reader is in the way."""
        self._db.execute("PRAGMA busy_timeout = 0")
        try:
            return not self._one("PRAGMA wal_checkpoint(TRUNCATE)")
        finally:
            self._db.execute("PRAGMA busy_timeout = 5000")

    # Questions

    def earliest_ms(self, floor_ms: int) -> int | None:
        return self._one("SELECT min(time_ms) FROM posts WHERE time_ms >= ?", floor_ms)

    def enough_since_ms(self, kept: Retention, by_profile: bool, users: int) -> int | None:
        """From when on the past has this many users with this label, outside refused windows. None if it has fewer."""
        row = self._db.execute(
            f"SELECT max(time_ms) FROM posts WHERE by_profile = ? AND time_ms < ?"
            f" AND NOT {any_of(kept.waiting_spans + kept.refused_spans + kept.dropped_spans)}"
            " GROUP BY user ORDER BY 1 DESC LIMIT 1 OFFSET ?",
            (by_profile, kept.floor_ms, users - 1),
        ).fetchone()
        return row[0] if row else None

    def count_users(self, span: Span) -> Users:
        users = f"SELECT min(by_profile) AS by_profile, held_out FROM posts WHERE {any_of([span])} GROUP BY user"
        counts = self._db.execute(f"SELECT total(NOT by_profile), total(by_profile), total(held_out) FROM ({users})")
        return Users(*map(int, counts.fetchone()))

    def count_posts(self) -> ByLabel:
        return Counter(dict(self._db.execute("SELECT by_profile, count(*) FROM posts GROUP BY by_profile")))

    def size_bytes(self) -> int:
        return self._one("PRAGMA page_count") * self._one("PRAGMA page_size")

    def _erase(self, condition: str, values: Sequence[str]) -> ByLabel:
        gone = Counter(
            label for (label,) in self._db.execute(f"SELECT by_profile FROM posts WHERE {condition}", values)
        )
        if gone:
            self._db.execute(f"DELETE FROM posts WHERE {condition}", values)
        return gone

    def _one(self, query: str, *values: Any) -> Any:
        return self._db.execute(query, values).fetchone()[0]


def _marks(values: Sequence[object]) -> str:
    return ",".join("?" * len(values))
