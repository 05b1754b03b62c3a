"""A place in separate fields for the city, the state and the country.

In many exports these are the tweet's own place, which must never reach its estimate. So they count as the author's home
only where no other field tells of a place.
"""

from functools import lru_cache

from .field_names import words_of
from .values import Object, as_unescaped

_LEVELS = ("city town cityname", "county", "state province stateprovince region", "country countryname countrycode")
_NAMES_BY_LEVEL = [[owner + name for owner in ("user", "author", "") for name in level.split()] for level in _LEVELS]
PART_NAMES = frozenset(name for names in _NAMES_BY_LEVEL for name in names)
_PLACE_WORDS = frozenset(("place", "geo", "geotag", "geolocation", "geometry", "coordinates", "gps", "venue", "bbox"))
_UNKNOWN = frozenset(("", "unknown", "-", "n/a", "not specified"))


@lru_cache(maxsize=2048)
def names_own_place(name: str) -> bool:
    """Whether a field of this name tells where a post was sent from, as `place_name` and `tweet_location` do."""
    words = set(words_of(name))
    is_of_post = "location" in words and not words.isdisjoint(("tweet", "post"))
    return is_of_post or not (words.isdisjoint(_PLACE_WORDS) or "enabled" in words)


def place_parts(found: Object) -> dict[str, str]:
    """The parts that have a value, by their plain names, the smallest first."""
    parts = {}
    for names in _NAMES_BY_LEVEL:
        for name in names:
            if name in found and (part := as_unescaped(found[name]).strip()).casefold() not in _UNKNOWN:
                parts[name] = part
                break
    return parts
