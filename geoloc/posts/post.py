"""A post as the rest of the library sees it, whatever format it came in."""

import math
from typing import Literal

import msgspec

EARTH_RADIUS_KM = 6371.0088
MAX_USABLE_RADIUS_KM = 50.0

# The paper's names for the five fields, and the attribute of `Post` that holds each.
FIELDS = {"tx": "text", "ds": "description", "lo": "location", "ln": "language", "tz": "time_zone"}


class Geotag(msgspec.Struct, frozen=True, gc=False):
    """An exact point, or the centre and half-sides of a place box."""

    lon: float
    lat: float
    half_width_deg: float = 0.0
    half_height_deg: float = 0.0
    vague: bool = False  # The position stands for a place larger than a city, whose box is unknown.

    @property
    def radius_km(self) -> float:
        """Half the diagonal of the box."""
        south, north = math.radians(self.lat - self.half_height_deg), math.radians(self.lat + self.half_height_deg)
        haversine = (
            math.sin((north - south) / 2) ** 2
            + math.cos(south) * math.cos(north) * math.sin(math.radians(self.half_width_deg)) ** 2
        )
        return EARTH_RADIUS_KM * math.asin(math.sqrt(min(1.0, max(0.0, haversine))))

    @property
    def usable(self) -> bool:
        """Whether it is precise enough to train on and to score against."""
        return not self.vague and self.half_width_deg < 90 and self.radius_km <= MAX_USABLE_RADIUS_KM


class Post(msgspec.Struct, frozen=True, gc=False, kw_only=True):
    """One message. Its text is plain: HTML entities are already unescaped."""

    id: str = ""
    text: str = ""
    description: str = ""
    location: str = ""
    language: str = ""
    time_zone: str = ""
    user_id: str | None = None
    created_at_ms: int | None = None  # Since 1970, UTC.
    geotag: Geotag | None = None
    is_retweet: bool = False  # The text is then the original's, and the profile the retweeter's.
    original_location: str = ""  # The profile location of the retweeted author.
    is_self_retweet: bool = False  # The two authors are known to be one, so `original_location` is nothing new.


def post_of(field: str, words: str) -> Post:
    """A post with only the one field, by the paper's name for it."""
    return msgspec.convert({FIELDS[field]: words}, Post)


class Notice(msgspec.Struct, frozen=True, gc=False):
    """A message that is understood but is no post.

    `scrub_geo` covers a user's posts up to `post_id`. `remove_user` covers all of them: the account is deleted,
    protected or suspended.
    """

    kind: Literal["delete", "scrub_geo", "remove_user", "limit", "keep_alive", "tombstone", "other"]
    post_id: str | None = None
    user_id: str | None = None
