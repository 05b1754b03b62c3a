"""The one reader of messages, whether they come from a topic or from a file."""

import logging
from collections.abc import Iterator
from typing import Any

import msgspec

from . import decoding
from .field_names import FieldMap
from .formats import FORMATS, debezium, twitter_v1
from .limits import MAX_MESSAGE_BYTES, MAX_POSTS_PER_MESSAGE, MAX_TEXT_CHARACTERS, UnreadableMessage, too_large
from .named_fields import NAME_THE_TEXT, OWN_NAMES_ABSENT, NamedFields
from .own_names import OwnNames
from .post import FIELDS, Notice, Post
from .report import Warn
from .survey import ENOUGH_POSTS, Survey
from .times import DateOrder
from .values import Object, leaves

__all__ = ["MessageReader", "UnreadableMessage", "checked_length"]

_decode_tweet = msgspec.json.Decoder(twitter_v1.Tweet).decode
_MAX_STRING_LAYERS = 2


class MessageReader:
    """Recognises each message's format, and reads it.

    `field_map` gives the user's own name, dotted path or list of them for some of our fields; a wrong field raises
    InputError.
    `warn` hears of doubts, such as an id that has lost digits. By default each kind is logged once.
    A caller that gives a `survey` judges it too. Otherwise `warn` hears of unread fields that look useful.
    """

    def __init__(
        self,
        field_map: FieldMap | None = None,
        date_order: DateOrder | None = None,
        warn: Warn | None = None,
        survey: Survey | None = None,
    ) -> None:
        self._warn = warn or self._log_once
        self._logged_kinds: set[str] = set()
        self._fields = NamedFields(field_map, date_order, self._warn)
        # A message this short can hold no text that is too long.
        self._typed_up_to_bytes = MAX_TEXT_CHARACTERS
        self._own_names = OwnNames(self._fields.own_names) if field_map else None
        self.survey, self._judges_survey = survey or Survey(), survey is None

    def read(self, value: bytes | None) -> list[Post | Notice]:
        """At least one post or notice; or raises UnreadableMessage, and nothing else. A post's id may be empty."""
        if value is None:
            return [Notice("tombstone")]
        if len(value) < self._typed_up_to_bytes:
            try:
                if item := twitter_v1.read_typed(_decode_tweet(value)):
                    if self._own_names is None:
                        return [item]
                    if not self._own_names.occur_in(value):
                        if isinstance(item, Post):
                            self._warn("own names", OWN_NAMES_ABSENT)
                        return [item]
            except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
                pass
        if len(value) > MAX_MESSAGE_BYTES:
            raise too_large()
        items, characters = [], 0
        for item in self._read_bytes(value, _MAX_STRING_LAYERS):
            items.append(item)
            # A page's posts may share one author or one original, and so hold far more text than the page does.
            characters += checked_length(item) if isinstance(item, Post) else 0
            if characters > MAX_MESSAGE_BYTES:
                raise too_large()
            if len(items) > MAX_POSTS_PER_MESSAGE:
                raise UnreadableMessage("too_large", f"over the limit of {MAX_POSTS_PER_MESSAGE:,} posts; split it")
        return items or [Notice("other")]

    def _read_bytes(self, value: bytes, string_layers: int) -> Iterator[Post | Notice]:
        if not value or value.isspace():
            yield Notice("keep_alive")
        else:
            message = decoding.decode(value, lambda doubt: self._warn("encoding", doubt))
            yield from self._read_decoded(message, string_layers)

    def _read_decoded(self, message: Any, string_layers: int) -> Iterator[Post | Notice]:
        if isinstance(message, Post | Notice):
            yield message
        elif message is None:
            yield Notice("tombstone")
        elif isinstance(message, str) and string_layers and message.lstrip().startswith("{"):
            # JSON that a producer has encoded a second time.
            yield from self._read_bytes(message.encode("utf-8", "replace"), string_layers - 1)
        elif isinstance(message, dict | list):
            for inner in message if isinstance(message, list) else self._contents(message):
                yield from self._read_decoded(inner, string_layers)
        else:
            raise UnreadableMessage("unknown_format", "a bare value where a post should be; send a JSON object")

    def _contents(self, message: dict[str, Any]) -> list[Any]:
        fields = self._fields
        found = fields.find(message) if fields.own_names else {}
        if not fields.own_names.isdisjoint(found) and fields.is_post(found) and not debezium.is_deleted_row(message):
            return [self._named_post(message, found)]
        for read_format in FORMATS:
            if (contents := read_format(message, fields)) is not None:
                return contents
        if fields.is_post(found := fields.find(message)):
            return [self._named_post(message, found)]
        raise UnreadableMessage("unknown_format", f"no known format, and no text; {NAME_THE_TEXT}")

    def _named_post(self, message: Object, found: Object) -> Post:
        post = self._fields.post(found)
        if not self.survey.is_full:
            self.survey.observe(post, leaves(message))
            if self._judges_survey and self.survey.posts >= ENOUGH_POSTS:
                for doubt in self.survey.doubts():
                    self._warn(*doubt)
        return post

    def _log_once(self, kind: str, message: str) -> None:
        if kind not in self._logged_kinds:
            self._logged_kinds.add(kind)
            logging.getLogger("geoloc").warning("In a message, %s", message)


def checked_length(post: Post) -> int:
    """The characters in all its fields. Raises UnreadableMessage if one field has too many."""
    total = 0
    for attribute in (*FIELDS.values(), "original_location"):
        total += (length := len(getattr(post, attribute)))
        if length > MAX_TEXT_CHARACTERS:
            raise UnreadableMessage(
                "text_too_long", f"its {attribute} is over the limit of {MAX_TEXT_CHARACTERS:,} characters; shorten it"
            )
    return total
