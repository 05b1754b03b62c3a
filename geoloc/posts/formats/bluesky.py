"""Bluesky's Jetstream. Its text is plain, and it has neither geotags nor profiles."""

from typing import Any

from ..named_fields import NamedFields
from ..post import Notice, Post
from ..times import as_time_ms
from ..values import Object, as_id, as_list, as_text, dig

_POSTS = "app.bsky.feed.post"
_PASSING_STATES = ("desynchronized", "throttled")  # Troubles of an account's server. Its owner has not left.


def read(message: Object, fields: NamedFields) -> list[Any] | None:
    if "did" not in message or not ("kind" in message or "commit" in message):
        return None
    if dig(message, "account", "active") is False and dig(message, "account", "status") not in _PASSING_STATES:
        return [Notice("remove_user", user_id=as_id(message["did"]))]
    commit = message.get("commit")
    operation = dig(commit, "operation")
    if dig(commit, "collection") != _POSTS or operation not in ("create", "delete"):
        return [Notice("other")]
    user_id = as_id(message["did"])
    post_id = f"at://{user_id or ''}/{_POSTS}/{as_id(dig(commit, 'rkey')) or ''}"
    if operation == "delete":
        return [Notice("delete", post_id, user_id)]
    record = dig(commit, "record")
    return [
        Post(
            id=post_id,
            text=as_text(dig(record, "text")),
            language=as_text(next(iter(as_list(dig(record, "langs"))), None)),
            user_id=user_id,
            created_at_ms=as_time_ms(dig(record, "createdAt")) or as_time_ms(message.get("time_us")),
        )
    ]
