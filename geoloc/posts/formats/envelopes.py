"""Objects that only wrap posts: archive entries, search results, Elasticsearch's hits, and log shippers' events."""

import re
from typing import Any

from ..decoding import decode
from ..limits import UnreadableMessage
from ..named_fields import NamedFields
from ..values import Object, as_text, dig

_AROUND_ONE = ("tweet", "_source")
_AROUND_MANY = ("statuses", "results", "tweets", "posts", "data", "feed")
_AROUND_JSON = ("message", "log", "payload", "value", "body", "data", "tweet", "json", "raw")
_JSON_START = re.compile(r'\s*+\{\s*+"')
_KEY_OF_A_POST = re.compile(r'"(?:text|full_text|id_str|content|did|delete|scrub_geo|limit|user_[a-z]+)"\s*+:')


def read(message: Object, fields: NamedFields) -> list[Any] | None:
    if "text" in message:
        return None
    inner = [message[key] for key in _AROUND_ONE if isinstance(message.get(key), dict)]
    inner += [message[key] for key in _AROUND_MANY if isinstance(message.get(key), list)]
    is_logged = "@timestamp" in message or "@version" in message
    strings = [value for value in map(message.get, _AROUND_JSON) if is_post_in_json(value)]
    if is_logged:
        logged = as_text(message.get("message")), as_text(dig(message, "event", "original"))
        strings += [text for text in logged if _JSON_START.match(text)]
    if strings and not _has_own_text(message, fields):
        inner += strings
    if not inner and not fields.is_post(fields.find(message)):
        inner += [message[key] for key in _AROUND_JSON if isinstance(message.get(key), dict)]
    return inner[:1] or None


def _has_own_text(message: Object, fields: NamedFields) -> bool:
    found = fields.find(message)
    texts = (as_text(found.get(name)) for name in fields.names["text"])
    return any(text and not _JSON_START.match(text) for text in texts)


def is_post_in_json(value: Any) -> bool:
    """Whether a string is a whole message that some tool has passed on as text."""
    return isinstance(value, str) and bool(_JSON_START.match(value) and _KEY_OF_A_POST.search(value))


def parsed_object(text: str) -> Object | None:
    try:
        value = decode(text.encode("utf-8", "replace"), lambda doubt: None) if text.startswith("{") else None
    except UnreadableMessage:
        return None
    return value if isinstance(value, dict) else None
