"""Gnip's Activity Streams."""

from typing import Any

from .. import geotags
from ..named_fields import NamedFields
from ..post import Notice, Post
from ..times import as_time_ms
from ..values import Object, as_id, as_list, as_text, as_unescaped, dig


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
    if "body" in message or verb in ("post", "share"):
        return [_post(message, user_id)]
    return [Notice("other")] if verb and "actor" in message else None


def _post(activity: Object, user_id: str | None) -> Post:
    actor = activity.get("actor")
    original = activity.get("object") if activity.get("verb") == "share" else None
    languages = [*as_list(dig(actor, "languages")), activity.get("twitter_lang")]
    return Post(
        id=_id(activity) or "",
        text=_whole_text(original) or _whole_text(activity),
        description=as_unescaped(dig(actor, "summary")),
        location=as_unescaped(dig(actor, "location", "displayName")),
        language=next(filter(None, map(as_text, languages)), ""),
        time_zone=as_unescaped(dig(actor, "twitterTimeZone")),
        user_id=user_id,
        created_at_ms=as_time_ms(activity.get("postedTime")),
        geotag=geotags.point_of_pair(dig(activity, "geo", "coordinates"), lat_first=True)
        or geotags.box_of_corners(dig(activity, "location", "geo", "coordinates")),
    )


def _whole_text(activity: Any) -> str:
    return as_unescaped(dig(activity, "long_object", "body")) or as_unescaped(dig(activity, "body"))


def _id(thing: Any) -> str | None:
    """The number that ends a URI such as tag:search.twitter.com,2005:123."""
    return (as_id(dig(thing, "id")) or "").rpartition(":")[2] or None
