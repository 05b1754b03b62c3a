"""Mastodon's statuses, and the events of its streaming API. Their text is HTML."""

import re
from typing import Any

from ..homes import stated_home
from ..named_fields import NamedFields
from ..post import Notice, Post
from ..retweets import as_retweet
from ..times import as_time_ms
from ..values import Object, as_id, as_list, as_text, dig, unescape

# Mastodon sanitises its HTML down to a few plain tags, so these patterns are enough, and they run in linear time.
_BREAKS = re.compile(r"(?:<(?:br|/p|/li|/blockquote|/pre|/h[1-6])\s*+/?>\s*+)+", re.IGNORECASE)
_NETWORK_ADDRESS = re.compile(r"https?://\S*+|(?:[0-9]{1,3}\.){3}[0-9]{1,3}")
_TAG = re.compile(r"<[^<>]*+>")
_WORD = re.compile(r"\w+")
_CUSTOM_EMOJI = re.compile(r":\w++:")
_LOCATION_NAMES = frozenset(
    (
        *("location", "current location", "located", "located in", "based", "based in", "lives in", "living in"),
        *("where", "city", "residence", "ort", "standort", "wohnort", "lieu", "localisation", "ville", "ubicación"),
        *("localização", "località", "locatie", "woonplaats", "plats", "所在地", "場所", "居住地"),
    )
)
_PATHS = {
    "id": "id",
    "created_at": "created_at",
    "user_id": "account.id",
    "text": "content",
    "description": "account.note",
    "location": "account.fields, or a home stated in account.note",
    "language": "language",
}


def read(message: Object, fields: NamedFields) -> list[Any] | None:
    if "event" in message and "stream" in message:
        return [_event(message)]
    if "content" not in message or not ("account" in message or as_text(message["content"]).startswith("<p>")):
        return None
    fields.note_paths(_PATHS)
    account, original = message.get("account"), message.get("reblog")
    post = Post(
        id=as_id(message.get("id")) or "",
        text=_plain_text(message["content"]),
        description=_plain_text(dig(account, "note")),
        location=_location(account),
        language=as_text(message.get("language")) or as_text(dig(original, "language")),
        user_id=as_id(dig(account, "id")),
        created_at_ms=as_time_ms(message.get("created_at")),
    )
    if not isinstance(original, dict):
        return [post]
    author = original.get("account")
    return [as_retweet(post, _plain_text(original.get("content")), as_id(dig(author, "id")), _location(author))]


def _location(account: Any) -> str:
    """A profile has a few fields that its owner names, and otherwise only a description."""
    for field in as_list(dig(account, "fields")):
        name = as_text(dig(field, "name"))
        words = " ".join(_WORD.findall(_CUSTOM_EMOJI.sub("", name).casefold()))
        if words in _LOCATION_NAMES or (not words and "📍" in name):
            value = _plain_text(field.get("value"))
            if value and not _NETWORK_ADDRESS.fullmatch(value):
                return value
    return stated_home(_plain_text(dig(account, "note")))


def _event(message: Object) -> Any:
    if message["event"] == "update":
        return message.get("payload")
    return Notice("delete", as_id(message.get("payload"))) if message["event"] == "delete" else Notice("other")


def _plain_text(markup: Any) -> str:
    return unescape(_TAG.sub("", _BREAKS.sub("\n", as_text(markup)))).strip()
