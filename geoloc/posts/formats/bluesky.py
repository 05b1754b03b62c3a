"""Bluesky: Jetstream's events, and the views of posts in searches, feeds and threads.

Its text is plain. It has no geotags, and a profile has only a description. `geoloc collect bluesky` adds that to an
event as `author.description`, where a view would have it.
"""

from typing import Any

from msgspec.structs import replace

from ..homes import stated_home
from ..named_fields import NamedFields
from ..post import Notice, Post
from ..retweets import as_retweet
from ..times import as_time_ms, believable_time_ms
from ..values import Object, as_id, as_list, as_text, dig

POSTS = "app.bsky.feed.post"
_PASSING_STATES = ("desynchronized", "throttled")  # Troubles of an account's server. Its owner has not left.
_PROFILE_PATHS = {"description": "author.description", "location": "a home stated in author.description"}
_EVENT_PATHS = {
    "id": "did + commit.rkey",
    "created_at": "commit.record.createdAt or time_us",
    "user_id": "did",
    "text": "commit.record.text",
    "language": "commit.record.langs",
}
_VIEW_PATHS = {
    "id": "uri",
    "created_at": "record.createdAt or indexedAt",
    "user_id": "author.did",
    "text": "record.text",
    "language": "record.langs",
}


def read(message: Object, fields: NamedFields) -> list[Any] | None:
    if "did" in message and ("kind" in message or "commit" in message):
        return [read_event(message, fields)]
    if _is_view(message):
        return [_view(message, fields)]
    if _is_view(message.get("post")):
        replies = [reply for reply in as_list(message.get("replies")) if _is_view(dig(reply, "post"))]
        return [_feed_item(message, fields), *replies]
    if _is_view(dig(message, "thread", "post")):
        return [message["thread"]]
    return None


def read_event(event: Object, fields: NamedFields) -> Post | Notice:
    user_id, commit = as_id(event.get("did")), event.get("commit")
    if dig(event, "account", "active") is False and dig(event, "account", "status") not in _PASSING_STATES:
        return Notice("remove_user", user_id=user_id)
    operation = dig(commit, "operation")
    if dig(commit, "collection") != POSTS or operation not in ("create", "delete"):
        return Notice("other")
    post_id = f"at://{user_id or ''}/{POSTS}/{as_id(dig(commit, 'rkey')) or ''}"
    if operation == "delete":
        return Notice("delete", post_id, user_id)
    fields.note_paths(_EVENT_PATHS)
    return _post(post_id, user_id, dig(commit, "record"), event.get("time_us"), event.get("author"), fields)


def _is_view(message: Any) -> bool:
    return as_text(dig(message, "uri")).startswith("at://") and isinstance(_record(message), dict)


def _record(view: Object) -> Any:
    return view.get("record") or view.get("value")  # The second is from a repository's own list of records.


def _view(view: Object, fields: NamedFields) -> Post | Notice:
    post_id = as_id(view["uri"]) or ""
    if "text" not in _record(view):
        return Notice("other")
    user_id = as_id(dig(view, "author", "did")) or as_id(post_id.removeprefix("at://").partition("/")[0])
    fields.note_paths(_VIEW_PATHS)
    return _post(post_id, user_id, _record(view), _time(view, "indexed"), view.get("author"), fields)


def _feed_item(item: Object, fields: NamedFields) -> Post | Notice:
    original, reason = _view(item["post"], fields), item.get("reason")
    if isinstance(original, Notice) or not isinstance(by := dig(reason, "by"), dict):
        return original
    description = as_text(by.get("description"))
    repost = replace(
        original,
        id=as_id(dig(reason, "uri")) or original.id,
        description=description,
        location=stated_home(description),
        user_id=as_id(by.get("did")),
        created_at_ms=as_time_ms(_time(reason, "indexed")) or original.created_at_ms,
    )
    return as_retweet(repost, "", original.user_id, original.location)


def _post(post_id: str, user_id: str | None, record: Any, servers_time: Any, author: Any, fields: NamedFields) -> Post:
    if description := as_text(dig(author, "description")):
        fields.note_paths(_PROFILE_PATHS)
    return Post(
        id=post_id,
        text=as_text(dig(record, "text")),
        description=description,
        location=stated_home(description),
        language=as_text(next(iter(as_list(dig(record, "langs"))), None)),
        user_id=user_id,
        created_at_ms=believable_time_ms(as_time_ms(_time(record, "created")), as_time_ms(servers_time)),
    )


def _time(thing: Any, event: str) -> Any:
    """The Python SDK, and so 4CAT, saves names in snake case."""
    return dig(thing, f"{event}At") or dig(thing, f"{event}_at")
