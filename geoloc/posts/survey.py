"""Notices an input that yields almost no profile locations, times or users, though unread fields look like them."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from typing import Any

from .field_names import names_by_field, naming_advice, plain_name, words_of
from .place_columns import PART_NAMES, names_own_place
from .post import Post
from .times import as_time_ms
from .values import as_id

ENOUGH_POSTS = 10  # To judge an input that may never end.
_SURVEYED_POSTS = 200
_SURVEYED_FIELDS = 500  # Of one post.
_ALMOST_NONE = 0.05
_NOUNS = {"location": "a profile location", "created_at": "a time", "user_id": "a user"}


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_USER_WORDS = _words("user author account sender poster owner creator profile person actor writer from member")
_USER_ENDS = _words("id uid did name handle username screenname login nick nickname key hash str")
_LOCATION_WORDS = _words(
    """location loc locality hometown home residence address city town country province region whereabouts lives based
    ort wohnort standort stadt ville lieu localisation ubicacion ubicación ciudad cidade localizacao localização"""
)
_NO_LOCATION_ENDS = _words("id url link lat lon lng latitude longitude type count enabled page")
_TIME_WORDS = _words("date time timestamp ts datetime created posted published sent when epoch at datum fecha zeit")
_OF_OTHERS = _words("reply replied quote quoted retweet retweeted mention mentioned mentions to")


@dataclass
class Survey:
    """Of the first posts of an input whose fields are found by name."""

    posts: int = 0
    read: Counter[str] = field(default_factory=Counter)  # The posts that have each field of ours.
    unread: Counter[tuple[str, str]] = field(default_factory=Counter)  # By our field, and the name that looks like it.

    @property
    def is_full(self) -> bool:
        return self.posts >= _SURVEYED_POSTS

    def observe(self, post: Post, values: Iterable[tuple[str, Any]]) -> None:
        """`values` are all that the post was read from, by their names or dotted paths."""
        self.posts += 1
        present = {
            ours for ours, value in zip(_NOUNS, (post.location, post.created_at_ms, post.user_id), strict=True) if value
        }
        self.read.update(present)
        if len(present) == len(_NOUNS):
            return
        for name, value in islice(values, _SURVEYED_FIELDS):
            ours = _looks_like(name[:200])
            if ours and ours not in present and _could_be(ours, value):
                self.unread[ours, name[:200]] += 1

    def add(self, other: "Survey") -> None:
        self.posts += other.posts
        self.read += other.read
        self.unread += other.unread

    def doubts(self) -> Iterator[tuple[str, str]]:
        """Each kind of doubt, with its message."""
        for ours, noun in _NOUNS.items():
            few = _ALMOST_NONE * self.posts
            names = [name for (kind, name), count in self.unread.most_common() if kind == ours and count > few]
            if names and self.read[ours] <= few:
                others = f" Others like it: {', '.join(map(repr, names[1:4]))}." if names[1:] else ""
                yield (
                    f"unread {ours}",
                    f"almost no post has {noun}, but the unread field {names[0]!r} looks like one. "
                    f"If it is, {naming_advice(ours, names[:1])}.{others}",
                )


@lru_cache(maxsize=2048)
def _looks_like(name: str) -> str | None:
    words = words_of(name)
    if not words or words[0] == "geoloc" or not _OF_OTHERS.isdisjoint(words) or plain_name(name) in PART_NAMES:
        return None
    of_user = not _USER_WORDS.isdisjoint(words)
    # No advice may lead a post's own place into its estimate.
    if names_own_place(name) and not (of_user and words[-1] == "place"):
        return None
    if not _LOCATION_WORDS.isdisjoint(words) or words[-1] == "place":
        return None if words[-1] in _NO_LOCATION_ENDS or plain_name(name) == "location" else "location"
    if not _TIME_WORDS.isdisjoint(words):
        return None if of_user or plain_name(name) in names_by_field()["created_at"] else "created_at"
    is_user = words[-1] in _USER_WORDS or (of_user and words[-1] in _USER_ENDS)
    return "user_id" if is_user or words[-1] in ("uid", "handle", "username", "screenname", "nickname") else None


def _could_be(ours: str, value: Any) -> bool:
    if ours == "created_at":
        return as_time_ms(value, "day-first") is not None
    if ours == "user_id":
        return as_id(value) is not None
    return isinstance(value, str) and any(map(str.isalpha, value[:100]))
