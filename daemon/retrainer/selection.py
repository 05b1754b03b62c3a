"""Reads tweets from the store: those that a window is trained on, or all of some spans. Any process may do so."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from geoloc.posts.post import Geotag, Post

from ..models.topic import Span
from .retention import Reach
from .spans import any_of

_OLDEST_FIRST = "time_ms, length(id), id"
_NEWEST_FIRST = "time_ms DESC, length(id) DESC, id DESC"
_COLUMNS = """
id, time_ms, user, tx, ds, lo, ln, tz, is_retweet, is_self_retweet, original_location,
lon, lat, half_width_deg, half_height_deg
"""


class Users(NamedTuple):
    """A user who has tweets of both labels counts as geotagged."""

    geotagged: int = 0
    by_profile: int = 0
    held_out: int = 0  # Among both.

    @property
    def total(self) -> int:
        return self.geotagged + self.by_profile


class Selection(NamedTuple):
    """One tweet a user: the first in the span, or where that has too few users, the newest before it."""

    span: Span
    most_users: int  # Of each label.
    enough_users: int = 0
    reach: Reach = Reach()
    refused_spans: tuple[Span, ...] = ()


class _Pick(NamedTuple):
    row: int
    by_profile: bool
    held_out: bool


def count_selected(path: Path, selection: Selection) -> tuple[Users, Users]:
    """The users in the span itself, and all that are selected."""
    with _reading(path) as db:
        picks = _in_span(db, selection)
        in_span = _count(picks)
        return in_span, _count(_reach_back(db, selection, picks))


def read_selected(path: Path, selection: Selection) -> list[Post]:
    """The tweets to train on, oldest first, with pseudonyms for user ids."""
    with _reading(path) as db:
        picks = _reach_back(db, selection, _in_span(db, selection)).values()
        query = f"SELECT {_COLUMNS} FROM posts WHERE rowid = ?"
        posts = [_post(db.execute(query, (pick.row,)).fetchone()) for pick in picks if not pick.held_out]
    return sorted(posts, key=lambda post: (post.created_at_ms, len(post.id), post.id))


def read_posts(
    path: Path, spans: Iterable[Span], held_out: bool | None = None, by_profile: bool | None = None
) -> list[Post]:
    """The stored tweets in these spans, with pseudonyms for user ids."""
    wanted = {"held_out": held_out, "by_profile": by_profile}
    conditions = [any_of(spans), *(f"{name} = {value:d}" for name, value in wanted.items() if value is not None)]
    with _reading(path) as db:
        rows = db.execute(f"SELECT {_COLUMNS} FROM posts WHERE {' AND '.join(conditions)} ORDER BY {_OLDEST_FIRST}")
        return [_post(row) for row in rows]


def highest_draw(db: sqlite3.Connection, span: Span, by_profile: bool, users: int) -> int | None:
    """The highest draw in a sample of this many users. None if the span has fewer."""
    everyone = f"SELECT DISTINCT draw, user FROM posts WHERE {any_of([span])} AND by_profile = ?"
    row = db.execute(f"{everyone} ORDER BY draw LIMIT 1 OFFSET ?", (by_profile, users - 1)).fetchone()
    return row[0] if row else None


@contextmanager
def _reading(path: Path) -> Iterator[sqlite3.Connection]:
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as db:
        db.execute("BEGIN")  # One snapshot for all queries, though the retrainer may be writing.
        yield db


def _in_span(db: sqlite3.Connection, selection: Selection) -> dict[str, _Pick]:
    picks: dict[str, _Pick] = {}
    for by_profile in (False, True):
        highest = highest_draw(db, selection.span, by_profile, selection.most_users)
        condition = any_of([selection.span]) + ("" if highest is None else f" AND draw <= {highest:d}")
        for user, pick in _candidates(db, by_profile, condition, _OLDEST_FIRST):
            picks.setdefault(user, pick)
    return picks


def _reach_back(db: sqlite3.Connection, selection: Selection, picks: dict[str, _Pick]) -> dict[str, _Pick]:
    """Add to `picks`. An older geotag takes the place of a label by profile."""
    in_span = _count(picks)
    if in_span.geotagged >= selection.enough_users:
        return picks
    for by_profile in (False, True) if in_span.by_profile < selection.enough_users else (False,):
        missing = selection.enough_users - sum(pick.by_profile == by_profile for pick in picks.values())
        past = selection.reach.from_ms(by_profile), selection.span[0]
        condition = f"{any_of([past])} AND NOT {any_of(selection.refused_spans)}"
        for user, pick in _candidates(db, by_profile, condition, _NEWEST_FIRST):
            if missing <= 0:
                break
            if user not in picks or (picks[user].by_profile and not by_profile):
                picks[user] = pick
                missing -= 1
    return picks


def _candidates(db: sqlite3.Connection, by_profile: bool, condition: str, order: str) -> Iterator[tuple[str, _Pick]]:
    query = f"SELECT user, rowid, held_out FROM posts WHERE by_profile = ? AND {condition} ORDER BY {order}"
    return ((user, _Pick(row, by_profile, held_out)) for user, row, held_out in db.execute(query, (by_profile,)))


def _count(picks: dict[str, _Pick]) -> Users:
    by_profile = sum(pick.by_profile for pick in picks.values())
    return Users(len(picks) - by_profile, by_profile, sum(pick.held_out for pick in picks.values()))


def _post(row: tuple[Any, ...]) -> Post:
    post_id, time_ms, user, tx, ds, lo, ln, tz, is_retweet, is_self_retweet, original_location, *place = row
    return Post(
        id=post_id,
        created_at_ms=time_ms,
        user_id=user,
        text=tx,
        description=ds,
        location=lo,
        language=ln,
        time_zone=tz,
        geotag=None if place[0] is None else Geotag(*place),
        is_retweet=bool(is_retweet),
        is_self_retweet=bool(is_self_retweet),
        original_location=original_location,
    )
