"""Twitter API v1.1: its notices, and a typed decoder for tweets as Twitter writes them.

The typed decoder is the hot path. It skips all that we don't read, and turns down whatever is unusual; `NamedFields`
then reads that, and is its oracle in the tests.
"""

from functools import lru_cache
from typing import Annotated, Any

from msgspec import Meta, Raw, Struct, json

from .. import geotags
from ..named_fields import NamedFields
from ..post import Geotag, Notice, Post
from ..retweets import RETWEET_START
from ..times import twitter_time_ms
from ..values import Object, as_id, dig, unescape

_Short = Annotated[str, Meta(max_length=64)]
_Degrees = Annotated[float, Meta(ge=-360, le=360)]
_REMEMBERED_PLACES, _MAX_REMEMBERED_BYTES = 8192, 400
# API v2 and Gnip name these events as v1.1 does.
USER_REMOVALS = ("user_delete", "user_protect", "user_suspend")
OTHER_USER_EVENTS = ("user_undelete", "user_unprotect", "user_unsuspend", "user_withheld", "user_profile_modification")
_STREAM_NOTICES = ("disconnect", "warning", "friends", "friends_str", "control")
_OTHER_NOTICES = (*_STREAM_NOTICES, "status_withheld", "drop", "undrop", "tweet_edit", *OTHER_USER_EVENTS)


class _User(Struct, gc=False):
    id_str: _Short
    location: str | None = None
    description: str | None = None
    lang: str | None = None
    time_zone: str | None = None


class _Extension(Struct, gc=False):
    full_text: str


class _Text(Struct, gc=False):
    text: str | None = None
    full_text: str | None = None
    extended_tweet: _Extension | None = None


class _OriginalUser(Struct, gc=False):
    id_str: _Short
    location: str | None = None


class _Original(_Text, gc=False):
    user: _OriginalUser | None = None


class _Point(Struct, gc=False):
    coordinates: tuple[float, float]


class _Place(Struct, gc=False):
    bounding_box: Raw = Raw(b"null")  # Places come again and again, so each is decoded once.


class _Polygon(Struct, gc=False):
    coordinates: tuple[Annotated[list[tuple[_Degrees, _Degrees]], Meta(min_length=1)]]


class _DeletedStatus(Struct, gc=False):
    id_str: _Short
    user_id_str: _Short


class _Delete(Struct, gc=False):
    status: _DeletedStatus


class Tweet(_Text, gc=False):
    """A tweet or, as most messages of a live stream are, a delete notice."""

    id_str: _Short = ""
    created_at: _Short = ""
    user: _User | None = None
    lang: str | None = None
    retweeted_status: _Original | None = None
    coordinates: _Point | None = None
    geo: _Point | None = None
    place: _Place | None = None
    delete: _Delete | None = None


_decode_polygon = json.Decoder(_Polygon | None).decode


def _box(polygon_json: bytes) -> Geotag | None:
    polygon = _decode_polygon(polygon_json)
    return geotags.box(*zip(*polygon.coordinates[0], strict=True)) if polygon else None


_remembered_box = lru_cache(maxsize=_REMEMBERED_PLACES)(_box)


def read_typed(tweet: Tweet) -> Post | Notice | None:
    """None, or a DecodeError, for what is unusual."""
    user = tweet.user
    if user is None:
        return Notice("delete", tweet.delete.status.id_str, tweet.delete.status.user_id_str) if tweet.delete else None
    whole = tweet.retweeted_status or tweet
    text = whole.extended_tweet.full_text if whole.extended_tweet else whole.full_text or whole.text
    created_at_ms = twitter_time_ms(tweet.created_at)
    if not (text and created_at_ms and tweet.id_str.isdigit() and user.id_str.isdigit()):
        return None

    geotag = None
    if tweet.coordinates:
        geotag = geotags.point(*tweet.coordinates.coordinates)
    if tweet.geo and not geotag:
        geotag = geotags.point(*tweet.geo.coordinates[::-1])
    if tweet.place:
        polygon = bytes(tweet.place.bounding_box)
        box = _remembered_box(polygon) if len(polygon) <= _MAX_REMEMBERED_BYTES else _box(polygon)
        geotag = geotag or box

    description, location = user.description or "", user.location or ""
    original_user = tweet.retweeted_status.user if tweet.retweeted_status else None
    return Post(
        id=tweet.id_str,
        text=unescape(text) if "&" in text else text,
        description=unescape(description) if "&" in description else description,
        location=unescape(location) if "&" in location else location,
        language=user.lang or tweet.lang or "",
        time_zone=unescape(user.time_zone) if user.time_zone else "",
        user_id=user.id_str,
        created_at_ms=created_at_ms,
        geotag=geotag,
        is_retweet=whole is not tweet or text.startswith(RETWEET_START),
        original_location=unescape(original_user.location or "") if original_user else "",
        is_self_retweet=original_user is not None and original_user.id_str == user.id_str,
    )


def read(message: Object, fields: NamedFields) -> list[Any] | None:
    if "id_str" in message and isinstance(message.get("user"), dict):
        return [fields.post(fields.find(message))]
    if "text" in message or "full_text" in message:
        return None
    if isinstance(message.get("delete"), dict):
        status = dig(message, "delete", "status")
        return [Notice("delete", _id(status, "id"), _id(status, "user_id"))]
    if isinstance(scrub := message.get("scrub_geo"), dict):
        return [Notice("scrub_geo", _id(scrub, "up_to_status_id"), _id(scrub, "user_id"))]
    for event in USER_REMOVALS:
        if isinstance(removal := message.get(event), dict):
            return [Notice("remove_user", user_id=_id(removal, "id") or _id(removal.get("user"), "id"))]
    if isinstance(message.get("limit"), dict):
        return [Notice("limit")]
    if any(isinstance(message.get(key), dict | list) for key in _OTHER_NOTICES):
        return [Notice("other")]
    return None


def _id(notice: Any, key: str) -> str | None:
    return as_id(dig(notice, f"{key}_str")) or as_id(dig(notice, key))
