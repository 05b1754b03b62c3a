"""Mastodon's statuses, and the events of its streaming API. Their text is HTML."""

import re
from typing import Any

from ..named_fields import NamedFields
from ..post import Notice, Post
from ..times import as_time_ms
from ..values import Object, as_id, as_text, dig, unescape

# Mastodon sanitises its HTML down to a few plain tags, so these patterns are enough, and they run in linear time.
_BREAKS = re.compile(r"(?:<(?:br|/p|/li|/blockquote|/pre|/h[1-6])\s*+/?>\s*+)+", re.IGNORECASE)
_TAG = re.compile(r"<[^<>]*+>")


def read(message: Object, fields: NamedFields) -> list[Any] | None:
    if "event" in message and "stream" in message:
        return [_event(message)]
    if "content" not in message or not ("account" in message or as_text(message["content"]).startswith("<p>")):
        return None
    account = message.get("account")
    boosted_text = _plain_text(dig(message, "reblog", "content"))
    return [
        Post(
            id=as_id(message.get("id")) or "",
            text=boosted_text or _plain_text(message["content"]),
            description=_plain_text(dig(account, "note")),
            language=as_text(message.get("language")) or as_text(dig(message, "reblog", "language")),
            user_id=as_id(dig(account, "id")),
            created_at_ms=as_time_ms(message.get("created_at")),
        )
    ]


def _event(message: Object) -> Any:
    if message["event"] == "update":
        return message.get("payload")
    return Notice("delete", as_id(message.get("payload"))) if message["event"] == "delete" else Notice("other")


def _plain_text(markup: Any) -> str:
    return unescape(_TAG.sub("", _BREAKS.sub("\n", as_text(markup)))).strip()
