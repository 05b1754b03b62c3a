"""What a frame from Jetstream is, and whether it is wanted."""

from collections.abc import Sequence
from typing import NamedTuple

import msgspec

from geoloc.posts.decoding import decode
from geoloc.posts.formats import bluesky
from geoloc.posts.keywords import KeywordFilter
from geoloc.posts.limits import UnreadableMessage
from geoloc.posts.named_fields import NamedFields
from geoloc.posts.post import Notice, Post
from geoloc.posts.values import as_list, as_text, dig

from .cursor import Position

_FIELDS = NamedFields(None, None, lambda kind, message: None)


class Event(NamedTuple):
    frame: bytes
    time_us: int | None
    item: Post | Notice
    author: str
    languages: list[str]
    changes_profile: bool

    def message(self, description: str) -> bytes:
        """The frame as it came, with its author's description where a post's view would have it."""
        if not description:
            return self.frame
        return b'%b,"author":%b}' % (self.frame.rstrip()[:-1], msgspec.json.encode({"description": description}))


class Step(NamedTuple):
    """Once `event`, if there is one, is in Kafka, a collector may resume from `position`."""

    event: Event | None
    position: Position | None


def parse_event(frame: bytes) -> Event | None:
    """None if the frame is broken."""
    try:
        event = decode(frame, lambda doubt: None) if frame.startswith(b"{") else None
    except UnreadableMessage:
        return None
    if not isinstance(event, dict) or not frame.rstrip().endswith(b"}"):
        return None
    item, record = bluesky.read_event(event, _FIELDS), dig(event, "commit", "record")
    if isinstance(item, Post) and not (item.user_id and isinstance(record, dict)):
        return None
    time_us = event.get("time_us")
    return Event(
        frame,
        time_us if type(time_us) is int and 0 < time_us < 2**63 else None,
        item,
        as_text(event.get("did")),
        [as_text(language).casefold() for language in as_list(dig(record, "langs"))],
        changes_profile=dig(event, "commit", "collection") != bluesky.POSTS,
    )


class Filter:
    """A post must have one of the keywords and one of the languages, where there are any."""

    def __init__(self, keywords: Sequence[str], languages: Sequence[str]) -> None:
        self._keywords = KeywordFilter(keywords)
        self._languages = {language.casefold() for language in languages}

    def outcome(self, event: Event) -> str:
        """As `geoloc_collect_events_total` names it. A notice passes whatever the filter."""
        if isinstance(event.item, Notice):
            return "notice" if event.item.kind in ("delete", "remove_user") else "other"
        tags = {*event.languages, *(language.partition("-")[0] for language in event.languages)}
        has_language = not self._languages or not self._languages.isdisjoint(tags)
        return "post" if has_language and self._keywords.matches(event.item.text) else "filtered"
