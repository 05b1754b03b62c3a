"""What must hold of every post, whatever bytes it came from. The property tests and the fuzz targets share it."""

import math

from geoloc.posts.formats import table_row
from geoloc.posts.messages import MessageReader, UnreadableMessage
from geoloc.posts.post import FIELDS, Post
from geoloc.posts.times import END_MS


def check_post(post):
    for text in (post.id, post.user_id or "", *(getattr(post, attribute) for attribute in FIELDS.values())):
        assert text.encode().decode() == text
    assert post.created_at_ms is None or (type(post.created_at_ms) is int and 0 <= post.created_at_ms < END_MS)
    if tag := post.geotag:
        assert -180 <= tag.lon <= 180 and -90 <= tag.lat <= 90 and (tag.lon, tag.lat) != (0, 0)
        assert tag.half_width_deg >= 0 and tag.half_height_deg >= 0 and math.isfinite(tag.radius_km)


def check_message(value, reader=MessageReader(warn=lambda kind, message: None)):  # noqa: B008
    """Returns the items, or None if the message is refused."""
    try:
        items = reader.read(value)
    except UnreadableMessage as error:
        assert "\n" not in str(error)
        return None
    assert items
    for post in items:
        if isinstance(post, Post):
            check_post(post)
            assert reader.read(table_row.encode(post))[0].text == post.text
    return items
