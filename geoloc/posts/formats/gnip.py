"""Gnip's Activity Streams."""

from typing import Any

from .. import geotags
from ..named_fields import NamedFields
from ..post import Notice, Post
from ..retweets import RETWEET_START, as_retweet
from ..times import as_time_ms
from ..values import Object, as_id, as_list, as_text, as_unescaped, dig
from .twitter_v1 import OTHER_USER_EVENTS, USER_REMOVALS

_PATHS = {
    "id": "id",
    "created_at": "postedTime",
    "user_id": "actor.id",
    "text": "long_object.body or body",
    "description": "actor.summary",
    "location": "actor.location.displayName",
    "language": "actor.languages or twitter_lang",
    "time_zone": "actor.twitterTimeZone",
    "geotag": "geo or location.geo",
}


def read(message: Object, fields: NamedFields) -> list[Any] | None:
    verb = message.get("verb")
    if verb is None and "actor" not in message:
        is_system_message = len(message) == 1 and any(dig(message, key, "message") for key in ("info", "warn", "error"))
        return [Notice("other")] if is_system_message else None
    user_id = _id(message.get("actor"))
    if verb == "delete":
        return [Notice("delete", _id(message.get("object")), user_id)]
    if verb == "scrub_geo":
        return [Notice("scrub_geo", as_id(dig(message, "target", "up_to_id")), user_id)]
    if verb in USER_REMOVALS:
        return [Notice("remove_user", user_id=_id(message.get("object")) or user_id)]
    if verb in OTHER_USER_EVENTS:
        return [Notice("other")]
    if "body" in message or verb in ("post", "share"):
        fields.note_paths(_PATHS)
        return [_post(message, user_id)]
    return [Notice("other")] if verb and "actor" in message else None


def _post(activity: Object, user_id: str | None) -> Post:
    actor = activity.get("actor")
    languages = [*as_list(dig(actor, "languages")), activity.get("twitter_lang")]
    text = _whole_text(activity)
    post = Post(
        id=_id(activity) or "",
        text=text,
        description=as_unescaped(dig(actor, "summary")),
        location=as_unescaped(dig(actor, "location", "displayName")),
        language=next(filter(None, map(as_text, languages)), ""),
        time_zone=as_unescaped(dig(actor, "twitterTimeZone")),
        user_id=user_id,
        created_at_ms=as_time_ms(activity.get("postedTime")),
        geotag=geotags.point_of_pair(dig(activity, "geo", "coordinates"), lat_first=True)
        or geotags.box_of_corners(dig(activity, "location", "geo", "coordinates")),
        is_retweet=text.startswith(RETWEET_START),
    )
    if activity.get("verb") != "share":
        return post
    original, author = activity.get("object"), dig(activity, "object", "actor")
    return as_retweet(post, _whole_text(original), _id(author), as_unescaped(dig(author, "location", "displayName")))


def _whole_text(activity: Any) -> str:
    return as_unescaped(dig(activity, "long_object", "body")) or as_unescaped(dig(activity, "body"))


def _id(thing: Any) -> str | None:
    """The number that ends a URI such as tag:search.twitter.com,2005:123, or its form for a user, ...:user/123."""
    return (as_id(dig(thing, "id")) or "").rpartition(":")[2].removeprefix("user/") or None
