"""Twitter API v2: pages, stream messages, tweets flattened by twarc, and compliance events."""

from typing import Any

from msgspec.structs import replace

from .. import geotags
from ..named_fields import NamedFields
from ..post import Notice, Post
from ..retweets import as_retweet
from ..values import Object, as_id, as_list, as_text, as_unescaped, dig
from .twitter_v1 import OTHER_USER_EVENTS, USER_REMOVALS

_Includes = dict[tuple[str, str | None], Any]

_COMPLIANCE_EVENTS = ("withheld", "drop", "undrop", "tweet_edit", *OTHER_USER_EVENTS)


def read(message: Object, fields: NamedFields) -> list[Any] | None:
    if "text" in message:
        return [_post(message, {}, fields)] if references(message) else None
    data = message.get("data")
    if isinstance(data, dict | list) and data:
        includes = includes_by_id(message.get("includes"))
        return [_item(item, includes, fields) for item in (data if isinstance(data, list) else [data])]
    if message.get("action") == "delete" and "id" in message:
        return [Notice("delete", as_id(message["id"]))]
    is_problem = "title" in message and "detail" in message
    if is_problem or isinstance(message.get("errors"), list | dict) or dig(message, "meta", "result_count") == 0:
        return [Notice("other")]
    return None


def includes_by_id(includes: Any) -> _Includes:
    kinds = ("users", "places", "tweets", "posts")
    return {(kind, as_id(dig(item, "id"))): item for kind in kinds for item in as_list(dig(includes, kind))}


def _item(item: Any, includes: _Includes, fields: NamedFields) -> Any:
    if not isinstance(item, dict):
        return item
    if "text" in item:
        return _post(item, includes, fields)
    if deleted := dig(item, "delete", "tweet") or dig(item, "delete", "post"):
        return Notice("delete", as_id(dig(deleted, "id")), as_id(dig(deleted, "author_id")))
    if scrub := item.get("scrub_geo"):
        return Notice("scrub_geo", as_id(dig(scrub, "up_to_tweet_id")), as_id(dig(scrub, "user", "id")))
    for event in USER_REMOVALS:
        if event in item:
            return Notice("remove_user", user_id=as_id(dig(item, event, "user", "id")))
    if "tweet_count" in item or "post_count" in item or any(event in item for event in _COMPLIANCE_EVENTS):
        return Notice("other")
    return item


def _post(tweet: Object, includes: _Includes, fields: NamedFields) -> Post:
    author = includes.get(("users", as_id(tweet.get("author_id")) or ""))
    post = fields.post(fields.find({**tweet, "author": author} if author else tweet))
    place = includes.get(("places", as_id(dig(tweet, "geo", "place_id")) or ""))
    post = replace(post, geotag=post.geotag or geotags.box_of_corners(dig(place, "geo", "bbox")))
    for reference in references(tweet):
        if dig(reference, "type") in ("retweeted", "reposted"):
            return _retweet(post, reference, includes)
    return post


def references(tweet: Object) -> list[Any]:
    return as_list(tweet.get("referenced_tweets")) or as_list(tweet.get("referenced_posts"))


def _retweet(post: Post, reference: Object, includes: _Includes) -> Post:
    """twarc, when it flattens, puts the original and its author into the reference."""
    original_id = as_id(reference.get("id"))
    original = includes.get(("tweets", original_id)) or includes.get(("posts", original_id)) or reference
    author_id = as_id(dig(original, "author_id")) or as_id(dig(original, "author", "id"))
    author = includes.get(("users", author_id or "")) or dig(original, "author")
    long_text = as_text(dig(original, "note_tweet", "text")) or as_text(dig(original, "note_post", "text"))
    text = as_unescaped(long_text or dig(original, "text"))
    return as_retweet(post, text, author_id, as_unescaped(dig(author, "location")))
