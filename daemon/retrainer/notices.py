"""The notices that the store remembers, since a notice can overtake its tweet, and a tweet can come again."""

import json
import sqlite3
from collections.abc import Sequence

MOST_DELETES = 500_000  # Their ids are also held in memory, at about 80 bytes each.
_SLACK = 1.2

# Ids are decimal numbers of any length.
AT_OR_BEFORE = "(length({0}), {0}) <= (length({1}), {1})"
_COVERS_USER = f"""
SELECT 1 FROM removed_users WHERE user = :user
UNION ALL SELECT 1 FROM scrubs WHERE user = :user AND {AT_OR_BEFORE.format(":id", "up_to_id")}
"""


class Notices:
    """Most messages of a live stream are deletes, so they are appended a batch to a row, with no index to keep up."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._deleted: set[int] = set()  # Hashes of ids. After a rollback it may hold some that will be read again.
        self._users: set[str] = set()  # Those whom a scrub or a removal names.
        self._load_deletes()
        self._load_users()

    def withdraw(self, post_id: str, user: str) -> bool:
        """Whether any of them withdraws this tweet."""
        if hash(post_id) in self._deleted:
            return True
        return user in self._users and bool(self._db.execute(_COVERS_USER, {"id": post_id, "user": user}).fetchone())

    def add_deletes(self, post_ids: Sequence[str], seen_ms: int | None) -> None:
        self._db.execute("INSERT INTO deleted_ids VALUES (?, ?)", (seen_ms, json.dumps(post_ids)))
        self._deleted.update(map(hash, post_ids))
        if len(self._deleted) > _SLACK * MOST_DELETES:
            self._load_deletes()

    def add_scrub(self, user: str, up_to_id: str, seen_ms: int | None) -> None:
        self._db.execute("INSERT OR REPLACE INTO scrubs VALUES (?, ?, ?)", (user, up_to_id, seen_ms))
        self._users.add(user)

    def add_removal(self, user: str, seen_ms: int | None) -> None:
        self._db.execute("INSERT OR REPLACE INTO removed_users VALUES (?, ?)", (user, seen_ms))
        self._users.add(user)

    def forget(self, before_ms: int, now_ms: int) -> None:
        """Those that came before the tweet clock had a time count from `now_ms`."""
        for table in ("deleted_ids", "scrubs", "removed_users"):
            self._db.execute(f"UPDATE {table} SET seen_ms = ? WHERE seen_ms IS NULL", (now_ms,))
            forgotten = self._db.execute(f"DELETE FROM {table} WHERE seen_ms < ?", (before_ms,)).rowcount
            if forgotten and table == "deleted_ids":
                self._load_deletes()
        self._load_users()

    def _load_users(self) -> None:
        self._users = {
            user for (user,) in self._db.execute("SELECT user FROM removed_users UNION SELECT user FROM scrubs")
        }

    def _load_deletes(self) -> None:
        """Take up the newest, and erase the rest."""
        self._deleted.clear()
        batches = self._db.execute("SELECT rowid, ids FROM deleted_ids ORDER BY rowid DESC")
        for row, ids in batches:
            if len(self._deleted) >= MOST_DELETES:
                batches.close()
                self._db.execute("DELETE FROM deleted_ids WHERE rowid <= ?", (row,))
                return
            self._deleted.update(map(hash, json.loads(ids)))
