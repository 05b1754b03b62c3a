"""The names under which tools store each part of a post, the most telling first.

Letter case and punctuation don't count, so `user.location` is also `user_location`, `User Location`, and
`{"User": {"Location": ...}}`. A tweet's `place` is never its `location`: that would leak the answer.
"""

import re
from collections.abc import Mapping
from functools import lru_cache

from ..errors import InputError

_USUAL_NAMES = {
    "id": "id_str tweet_id status_id post_id id message_id _id",
    "text": """retweeted_status.extended_tweet.full_text retweeted_status.full_text retweeted_status.text retweet_text
        extended_tweet.full_text note_tweet.text note_post.text full_text text tweet_text raw_content content tweet
        body message status_text post_text post""",
    "created_at": """created_at tweet_created_at timestamp_ms datetime date timestamp time created posted_at
        posted_time tweet_time tweet_date""",
    "user_id": """user.id_str user.id author.id user.screen_name author.username screen_name username user author
        handle""",
    "location": "user.location author.location user_reported_location profile_location user_loc location",
    "description": "user.description author.description user_profile_description user_bio description bio",
    "language": "user.lang user_language account_lang account_language lang language tweet_lang tweet_language",
    "time_zone": "user.time_zone time_zone tz",
    "lon": """longitude lon lng long geo_location.longitude coordinates.longitude coordinates.lon geo.longitude geo.lon
        geo.lng location.lon location.lng""",
    "lat": "latitude lat geo_location.latitude coordinates.latitude coordinates.lat geo.latitude geo.lat location.lat",
    "lon_lat": "coordinates.coordinates geo.coordinates.coordinates coords_coords lon_lat lng_lat long_lat",
    "lat_lon": "geo.coordinates geo_coords lat_lon lat_lng lat_long",
    "box": "place.bounding_box.coordinates geo.geo.bbox geo.bbox place.bounding_box bounding_box bbox bbox_coords",
    "is_retweet": "is_retweet is_repost retweet",
    "original_id": """retweeted_status.id_str retweeted_status.id retweeted_tweet.id referenced_tweets.retweeted.id
        retweet_status_id retweet_id retweet_tweetid""",
    "original_user_id": """retweeted_status.user.id_str retweeted_status.user.id retweeted_tweet.user.id
        retweeted_user_id retweet_user_id""",
    "original_location": """retweeted_status.user.location retweeted_tweet.user.location retweet_location
        retweeted_user_location""",
}
FIELD_NAMES = tuple(_USUAL_NAMES)
# Pairs whose name does not say which number is the latitude.
UNORDERED_PAIRS = ("coordinates", "coords", "geo", "position", "point")

_PUNCTUATION = re.compile(r"(?<=.)_|\W")


def plain_name(name: str) -> str:
    return _plain_name(name[:200])


@lru_cache(maxsize=2048)
def _plain_name(name: str) -> str:
    return _PUNCTUATION.sub("", name).casefold()


_PLAIN_NAMES = {field: tuple(map(plain_name, names.split())) for field, names in _USUAL_NAMES.items()}


@lru_cache(maxsize=16)  # A folder may hold a file for each post.
def starts_of(names: frozenset[str]) -> frozenset[str]:
    return frozenset(name[:end] for name in names for end in range(len(name)))


def names_by_field(field_map: Mapping[str, str] | None = None) -> Mapping[str, tuple[str, ...]]:
    """The plain names to look for, for each field. `field_map` gives the user's own name for some fields."""
    if not field_map:
        return _PLAIN_NAMES
    own = {}
    for ours, theirs in field_map.items():
        field = next(
            (field for field, names in _PLAIN_NAMES.items() if plain_name(ours) in names or ours == field), None
        )
        if field is None:
            raise InputError(f"{ours!r} is not a field of a post. Use one of: {', '.join(FIELD_NAMES)}.")
        own[field] = plain_name(theirs)
    return {
        field: (own[field],) if field in own else tuple(name for name in names if name not in own.values())
        for field, names in _PLAIN_NAMES.items()
    }
