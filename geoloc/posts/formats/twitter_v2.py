"""Twitter API v2: pages, stream messages, tweets flattened by twarc, and compliance events."""

from typing import Any

from msgspec.structs import replace

from .. import geotags
from ..named_fields import NamedFields
from ..post import Notice, Post
from ..values import Object, as_id, as_list, as_text, as_unescaped, dig

_Includes = dict[tuple[str, str | None], Any]

_COMPLIANCE_EVENTS = ("withheld", "drop", "undrop", "tweet_edit", "user_delete", "user_protect", "user_suspend")


def read(message: Object, fields: NamedFields) -> list[Any] | None:
    if "text" in message:
        return [_post(message, {}, fields)] if "referenced_tweets" in message else None
    data = message.get("data")
    if isinstance(data, dict | list) and data:
        includes = {
            (kind, as_id(dig(item, "id"))): item
            for kind in ("users", "places", "tweets")
            for item in as_list(dig(message, "includes", kind))
        }
        return [_item(item, includes, fields) for item in (data if isinstance(data, list) else [data])]
    if message.get("action") == "delete" and "id" in message:
        return [Notice("delete", as_id(message["id"]))]
    is_problem = "title" in message and "detail" in message
    if is_problem or isinstance(message.get("errors"), list | dict) or dig(message, "meta", "result_count") == 0:
        return [Notice("other")]
    return None


def _item(item: Any, includes: _Includes, fields: NamedFields) -> Any:
    if not isinstance(item, dict):
        return item
    if "text" in item:
        return _post(item, includes, fields)
    if deleted := dig(item, "delete", "tweet"):
        return Notice("delete", as_id(dig(deleted, "id")), as_id(dig(deleted, "author_id")))
    if scrub := item.get("scrub_geo"):
        return Notice("scrub_geo", as_id(dig(scrub, "up_to_tweet_id")), as_id(dig(scrub, "user", "id")))
    if "tweet_count" in item or any(event in item for event in _COMPLIANCE_EVENTS):
        return Notice("other")
    return item


def _post(tweet: Object, includes: _Includes, fields: NamedFields) -> Post:
    author = includes.get(("users", as_id(tweet.get("author_id")) or ""))
    post = fields.post(fields.find({**tweet, "author": author} if author else tweet))
    place = includes.get(("places", as_id(dig(tweet, "geo", "place_id")) or ""))
    return replace(
        post,
        text=_retweeted_text(tweet, includes) or post.text,
        geotag=post.geotag or geotags.box_of_corners(dig(place, "geo", "bbox")),
    )


def _retweeted_text(tweet: Object, includes: _Includes) -> str:
    for reference in as_list(tweet.get("referenced_tweets")):
        if dig(reference, "type") == "retweeted":
            original = includes.get(("tweets", as_id(reference.get("id"))), reference)
            return as_unescaped(as_text(dig(original, "note_tweet", "text")) or dig(original, "text"))
    return ""
