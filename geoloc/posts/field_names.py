"""The names under which tools store each part of a post, the most telling first.

Letter case and punctuation don't count, so `user.location` is also `user_location`, `User Location`, and
`{"User": {"Location": ...}}`. A tweet's `place` is never its `location`: that would leak the answer.
"""

import re
import shlex
from collections.abc import Mapping, Sequence
from functools import lru_cache

from ..errors import InputError

# The user's own name for some of our fields, or several names whose values are joined.
FieldMap = Mapping[str, str | Sequence[str]]

_USUAL_NAMES = {
    "id": "id_str tweet_id status_id post_id id message_id _id uri",
    "text": """retweeted_status.extended_tweet.full_text retweeted_status.full_text retweeted_status.text retweet_text
        extended_tweet.full_text note_tweet.text note_post.text full_text text tweet_text raw_content content tweet
        body message status_text post_text record.text hit_sentence opening_text headline post""",
    "created_at": """created_at tweet_created_at record.created_at timestamp_ms datetime date timestamp time created
        posted_at posted_time tweet_time tweet_date timestamp_utc unix_timestamp indexed_at""",
    "user_id": """user.id_str user.id author.id from_user_id author.did user.did twitter_id user.screen_name
        author.username screen_name username from_user_name author.handle user.handle twitter_screen_name user author
        handle influencer""",
    "location": """user.location author.location from_user_location user_reported_location profile_location user_loc
        location""",
    "description": """user.description author.description from_user_description user_profile_description user_bio
        author_bio twitter_bio description bio""",
    "language": """user.lang user_language from_user_lang account_lang account_language lang language tweet_lang
        tweet_language language_guess record.langs langs languages user_langs""",
    "time_zone": "user.time_zone from_user_timezone time_zone tz",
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
# A post's own address, which ends in its id.
LINKS = ("url", "link", "permalink", "tweeturl", "statusurl", "posturl")

_WORD = re.compile(r"[A-Z]?[^\W\dA-Z_]+|[A-Z]+(?![a-z])")
_PUNCTUATION = re.compile(r"(?<=.)_|\W")


def plain_name(name: str) -> str:
    return _plain_name(name[:200])


@lru_cache(maxsize=2048)
def _plain_name(name: str) -> str:
    return _PUNCTUATION.sub("", name).casefold()


def words_of(name: str) -> list[str]:
    """The words of a name such as `authorHome.city_name`, in lower case."""
    return [word.casefold() for word in _WORD.findall(name[:200])]


_PLAIN_NAMES = {field: tuple(map(plain_name, names.split())) for field, names in _USUAL_NAMES.items()}


@lru_cache(maxsize=16)  # A folder may hold a file for each post.
def starts_of(names: frozenset[str]) -> frozenset[str]:
    return frozenset(name[:end] for name in names for end in range(len(name)))


def own_names_by_field(field_map: FieldMap | None) -> dict[str, tuple[str, ...]]:
    """The user's names, made plain, under the names of our fields. Raises InputError for a field that we lack."""
    own: dict[str, tuple[str, ...]] = {}
    for ours, theirs in (field_map or {}).items():
        field = next(
            (field for field, names in _PLAIN_NAMES.items() if plain_name(ours) in names or ours == field), None
        )
        if field is None:
            raise InputError(f"{ours!r} is not a field of a post. Use one of: {', '.join(FIELD_NAMES)}.")
        names = [theirs] if isinstance(theirs, str) else theirs
        if not (isinstance(names, Sequence) and names and all(isinstance(name, str) for name in names)):
            raise InputError(f"{theirs!r} names nothing for the field {ours}. Use a name, or a list of names.")
        own[field] = tuple(dict.fromkeys((*own.get(field, ()), *map(plain_name, names))))
    return own


def names_by_field(field_map: FieldMap | None = None) -> Mapping[str, tuple[str, ...]]:
    """The plain names to look for, for each field."""
    if not (own := own_names_by_field(field_map)):
        return _PLAIN_NAMES
    taken = set().union(*own.values())
    return {
        field: own.get(field) or tuple(name for name in names if name not in taken)
        for field, names in _PLAIN_NAMES.items()
    }


def naming_advice(field: str, names: Sequence[str]) -> str:
    """How to name these as one of our fields, for the commands and for the daemon."""
    shown = [name[:60] if name.isprintable() else repr(name[:60]) for name in names]
    flags = " ".join(f"--column {shlex.quote(f'{field}={name}')}" for name in shown)
    return f"add {flags} (for the daemon, set input.fields)"
