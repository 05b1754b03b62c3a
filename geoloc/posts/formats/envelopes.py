"""Objects that only wrap posts: a personal archive's entries, search results, and Elasticsearch's hits."""

from typing import Any

from ..named_fields import NamedFields
from ..values import Object

_AROUND_ONE = ("tweet", "_source")
_AROUND_MANY = ("statuses", "results", "tweets", "posts", "data")


def read(message: Object, fields: NamedFields) -> list[Any] | None:
    if "text" in message:
        return None
    inner = [message[key] for key in _AROUND_ONE if isinstance(message.get(key), dict)]
    inner += [message[key] for key in _AROUND_MANY if isinstance(message.get(key), list)]
    return inner[:1] or None
