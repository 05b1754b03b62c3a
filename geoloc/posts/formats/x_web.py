"""X's web API: single tweets as Zeeschuimer and 4CAT save them, and whole timelines as the browser got them."""

from collections.abc import Iterator
from typing import Any

from ..named_fields import NamedFields
from ..post import Notice
from ..values import Object, as_text, dig

_UNAVAILABLE = ("TweetUnavailable", "TweetTombstone")
_PATHS = {
    "id": "rest_id",
    "created_at": "legacy.created_at",
    "user_id": "the user's rest_id",
    "text": "note_tweet or legacy.full_text",
    "description": "the user's profile_bio.description or legacy.description",
    "location": "the user's location.location or legacy.location",
    "language": "legacy.lang",
    "geotag": "legacy.coordinates or legacy.place",
}


def read(message: Object, fields: NamedFields) -> list[Any] | None:
    if message.get("__typename") in _UNAVAILABLE:
        return [Notice("other")]
    if isinstance(message.get("legacy"), dict) and "full_text" in message["legacy"]:
        tweet = _as_v1(message)
        if isinstance(original := dig(message, "legacy", "retweeted_status_result", "result"), dict):
            tweet["retweeted_status"] = _as_v1(original.get("tweet") or original)
        tweet.setdefault("retweet_status_id", tweet.get("retweeted_status_id_str"))
        found = fields.find(tweet)
        fields.note_paths(_PATHS)
        return [fields.post(found)]
    if all(isinstance(value, dict) for value in message.values()):
        return list(_timeline_entries(message)) or None
    return None


def _as_v1(tweet: Any) -> Object:
    """`legacy` is a v1.1 tweet without its user and its long text."""
    legacy = dig(tweet, "legacy")
    v1 = dict(legacy) if isinstance(legacy, dict) else {}
    v1["id_str"] = dig(tweet, "rest_id") or v1.get("id_str")
    v1["full_text"] = as_text(dig(tweet, "note_tweet", "note_tweet_results", "result", "text")) or v1.get("full_text")
    user = dig(tweet, "core", "user_results", "result")
    # The oldest shape has a v1.1 user beside the tweet. The newest is moving each part of a user out of `legacy`.
    older = dig(user, "legacy") or dig(tweet, "user")
    v1["user"] = {
        "id_str": dig(user, "rest_id") or dig(older, "id_str") or v1.get("user_id_str"),
        "location": dig(user, "location", "location") or dig(older, "location"),
        "description": dig(user, "profile_bio", "description") or dig(older, "description"),
    }
    return v1


def _timeline_entries(node: Any) -> Iterator[Any]:
    if isinstance(node, list):
        for child in node:
            yield from _timeline_entries(child)
    elif isinstance(node, dict):
        if "tweet_results" in node or "tweetResult" in node:
            yield dig(node, "tweet_results", "result") or dig(node, "tweetResult", "result") or Notice("other")
        elif "cursorType" in node:  # The last page of a timeline has nothing else.
            yield Notice("other")
        else:
            yield from _timeline_entries(list(node.values()))
