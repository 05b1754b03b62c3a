"""The message in which a table's row travels on a topic: the post itself, as it was read from the file."""

from typing import Any

import msgspec

from .. import geotags
from ..named_fields import NamedFields
from ..post import FIELDS, Geotag, Post
from ..times import END_MS
from ..values import Object, as_id, as_number, as_text, dig

_KEY = "geoloc_post_v1"
_TRACED = {name: name.removesuffix("_ms") for name in Post.__struct_fields__}


def encode(post: Post) -> bytes:
    return msgspec.json.encode({_KEY: post})


def read(message: Object, fields: NamedFields) -> list[Any] | None:
    row = message.get(_KEY)
    if not isinstance(row, dict):
        return None
    fields.note_paths({ours: f"{_KEY}.{name}" for name, ours in _TRACED.items() if row.get(name)})
    time_ms = row.get("created_at_ms")
    return [
        Post(
            id=as_id(row.get("id")) or "",
            user_id=as_id(row.get("user_id")),
            created_at_ms=time_ms if type(time_ms) is int and 0 <= time_ms < END_MS else None,
            geotag=_geotag(row.get("geotag")),
            is_retweet=row.get("is_retweet") is True,
            original_location=as_text(row.get("original_location")),
            is_self_retweet=row.get("is_self_retweet") is True,
            **{attribute: as_text(row.get(attribute)) for attribute in FIELDS.values()},
        )
    ]


def _geotag(geotag: Any) -> Geotag | None:
    lon, lat, half_width, half_height = (
        as_number(dig(geotag, key)) for key in ("lon", "lat", "half_width_deg", "half_height_deg")
    )
    centre = geotags.point(lon, lat)
    if centre is None or half_width is None or half_height is None:
        return None
    if not (0 <= half_width <= 180 and 0 <= half_height <= 90):
        return None
    return Geotag(centre.lon, centre.lat, half_width, half_height, geotag.get("vague") is True)
