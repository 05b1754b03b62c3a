"""The store's tables, and the way from each earlier format to today's."""

import json
import sqlite3
from itertools import groupby
from pathlib import Path

from geoloc.errors import InputError

FORMAT_VERSION = 2
_CACHE_KIB = 32_000  # Holds the indexes of a full sample, which each new tweet enters at a random place.

_FORMAT_1 = """
CREATE TABLE facts (name TEXT PRIMARY KEY, value) WITHOUT ROWID;
CREATE TABLE partitions (number INTEGER PRIMARY KEY, next_offset INTEGER NOT NULL, recent_ms TEXT NOT NULL);
CREATE TABLE posts (
    id TEXT NOT NULL UNIQUE, time_ms INTEGER NOT NULL, user TEXT NOT NULL, held_out INTEGER NOT NULL,
    tx TEXT, ds TEXT, lo TEXT, ln TEXT, tz TEXT, lon REAL, lat REAL, half_width_deg REAL, half_height_deg REAL
);
CREATE INDEX posts_by_time ON posts (time_ms, held_out, user);
CREATE INDEX posts_by_user ON posts (user);
CREATE TABLE deletes (id TEXT PRIMARY KEY, seen_ms INTEGER) WITHOUT ROWID;
CREATE TABLE scrubs (user TEXT, up_to_id TEXT, seen_ms INTEGER, PRIMARY KEY (user, up_to_id)) WITHOUT ROWID
"""
# Format 1 kept no user's draw. With 0, each of its tweets is in every sample.
_TO_FORMAT_2 = """
ALTER TABLE posts ADD COLUMN by_profile INTEGER NOT NULL DEFAULT 0;
ALTER TABLE posts ADD COLUMN draw INTEGER NOT NULL DEFAULT 0;
ALTER TABLE posts ADD COLUMN is_retweet INTEGER NOT NULL DEFAULT 0;
ALTER TABLE posts ADD COLUMN is_self_retweet INTEGER NOT NULL DEFAULT 0;
ALTER TABLE posts ADD COLUMN original_location TEXT NOT NULL DEFAULT '';
DROP INDEX posts_by_time;
CREATE INDEX posts_by_time ON posts (time_ms, by_profile, draw, held_out, user);
CREATE TABLE deleted_ids (seen_ms INTEGER, ids TEXT NOT NULL);
CREATE TABLE removed_users (user TEXT PRIMARY KEY, seen_ms INTEGER) WITHOUT ROWID;
CREATE TABLE crossings (
    partition INTEGER, until_ms INTEGER, from_offset INTEGER NOT NULL, PRIMARY KEY (partition, until_ms)
) WITHOUT ROWID
"""


def prepare(db: sqlite3.Connection, path: Path) -> None:
    """Create the tables, or bring them up to date. A crash or a full disk leaves them as they were."""
    (version,) = db.execute("PRAGMA user_version").fetchone()
    if version > FORMAT_VERSION:
        raise InputError(
            f"A newer release wrote {path}. Upgrade geolocd, or remove the folder to rebuild it from Kafka."
        )
    db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA secure_delete = ON;")
    db.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
    if version == FORMAT_VERSION:
        return
    db.execute("BEGIN IMMEDIATE")
    with db:
        if version < 1:
            _run(db, _FORMAT_1)
        _run(db, _TO_FORMAT_2)
        _gather_deletes(db)
        db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def _run(db: sqlite3.Connection, script: str) -> None:
    for statement in script.split(";"):  # `executescript` would commit the transaction.
        db.execute(statement.strip())


def _gather_deletes(db: sqlite3.Connection) -> None:
    """Format 1 had a row for each delete notice, and format 2 has one for each batch of them."""
    for seen_ms, rows in groupby(db.execute("SELECT seen_ms, id FROM deletes ORDER BY seen_ms"), lambda row: row[0]):
        db.execute("INSERT INTO deleted_ids VALUES (?, ?)", (seen_ms, json.dumps([post_id for _, post_id in rows])))
    db.execute("DROP TABLE deletes")
