"""Posts from fields that are found by name: table rows, flat JSON, and tweets that the typed decoder turns down."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from . import geotags
from .field_names import UNORDERED_PAIRS, names_by_field, plain_name, starts_of
from .post import Geotag, Post
from .retweets import RETWEET_START, as_retweet
from .times import DateOrder, as_time_ms, order_shown_by
from .values import Object, as_degrees, as_id, as_number, as_text, as_unescaped, is_true, unwrap

Warn = Callable[[str, str], None]  # Takes the kind of doubt, by which repeats are dropped, and the message.

NAME_THE_TEXT = "name its field with --column text=NAME or input.fields"

_ORIGINALS_TEXT = [name for name in names_by_field()["text"] if name.startswith("retweet")]
_NUMBER = re.compile(r"[-+−]?[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?")
_DECIMAL_COMMA = re.compile(r"\s*([-+]?[0-9]+,[0-9]+)[;\s]+([-+]?[0-9]+,[0-9]+)\s*")
_ROUNDED_ID = re.compile(r"[0-9](?:[.,][0-9]+)?[eE]\+[0-9]+")


class NamedFields:
    """Reads a post from `found`: its values under their plain names."""

    def __init__(self, field_map: Mapping[str, str] | None, date_order: DateOrder | None, warn: Warn) -> None:
        self.names = names_by_field(field_map)
        self.own_names = {plain_name(name) for name in (field_map or {}).values()}
        self.known_names = set(UNORDERED_PAIRS).union(*self.names.values())
        # A message with none of the user's own names may still be in a known format.
        self._usual = NamedFields(None, date_order, warn) if field_map else None
        self.known_names |= self._usual.known_names if self._usual else set()
        self._name_starts = starts_of(frozenset(self.known_names))
        self._date_order = date_order
        self._warn = warn

    def find(self, message: Object, prefix: str = "") -> Object:
        found = {}
        for key, value in message.items():
            name = prefix + plain_name(str(key))
            if name in self.known_names:
                found[name] = value
            if isinstance(value, dict) and name in self._name_starts:
                found |= self.find(value, name)
        return found

    def is_post(self, found: Object) -> bool:
        """Whether there is something to locate, or at least the empty place for it."""
        if self._usual and self.own_names.isdisjoint(found):
            return self._usual.is_post(found)
        names = (*self.names["text"], *self.names["location"], *self.names["description"])
        return any(isinstance(found[name], str | None) for name in names if name in found) or (
            "text" in found and ("id" in found or "idstr" in found) and not isinstance(found.get("id"), dict)
        )

    def post(self, found: Object) -> Post:
        if self._usual and self.own_names.isdisjoint(found):
            self._warn("own names", "none of the fields that you named is here, so the usual ones are read.")
            return self._usual.post(found)
        post = Post(
            id=self._id(found, "id") or "",
            text=self._first(found, "text", as_unescaped) or self._no_text(found),
            description=self._profile_text(found, "description"),
            location=self._profile_text(found, "location"),
            language=self._first(found, "language", as_text) or "",
            time_zone=self._first(found, "time_zone", as_unescaped) or "",
            user_id=self._id(found, "user_id"),
            created_at_ms=self._time_ms(found),
            geotag=self._point(found) or self._box(found),
        )
        original_user_id = self._id(found, "original_user_id")
        original_location = self._first(found, "original_location", as_unescaped) or ""
        if original_user_id or original_location or self._is_retweet(found, post.text):
            return as_retweet(post, "", original_user_id, original_location)
        return post

    def _is_retweet(self, found: Object, text: str) -> bool:
        return (
            text.startswith(RETWEET_START)
            or any(found.get(name) for name in _ORIGINALS_TEXT)
            or self._first(found, "original_id", as_id) not in (None, "0", "-1")
            # In many tables `retweet` is a count.
            or any(is_true(found.get(name), or_one=name != "retweet") for name in self.names["is_retweet"])
        )

    def _first(self, found: Object, field: str, convert: Callable[[Any], Any]) -> Any:
        for name in self.names[field]:
            if name in found and (value := convert(found[name])):
                return value
        return None

    def _no_text(self, found: Object) -> str:
        if found.keys().isdisjoint(self.names["text"]):
            self._warn("no text", f"no text is found, only a profile. If there is a text, {NAME_THE_TEXT}.")
        return ""

    def _profile_text(self, found: Object, field: str) -> str:
        # No falling back: beside an empty `user_location`, a `location` is likely to be the tweet's own place.
        for name in self.names[field]:
            if name in found:
                return as_unescaped(found[name])
        return ""

    def _id(self, found: Object, field: str) -> str | None:
        text = self._first(found, field, as_id)
        if text and "+" in text and _ROUNDED_ID.fullmatch(text):
            self._warn(field, f"the {field} {text} has lost digits, as in a spreadsheet. Export that column as text.")
        return text

    def _time_ms(self, found: Object) -> int | None:
        for name in self.names["created_at"]:
            if (value := unwrap(found.get(name))) in (None, "", -1):
                continue
            if name == "date" and isinstance(value, str) and ":" not in value and ":" in as_text(found.get("time")):
                value = f"{value} {found['time']}"
            if (time_ms := as_time_ms(value, self._date_order)) is not None:
                return time_ms
            if isinstance(value, str):
                remedy = "Add --date-order" if order_shown_by(value) == "either" else "Write it in ISO 8601"
                self._warn("time", f"the time {value[:40]!r} is unclear, and is left out. {remedy}.")
        return None

    def _point(self, found: Object) -> Geotag | None:
        return (
            self._named_point(found)
            or self._first(found, "lon_lat", lambda pair: geotags.point_of_pair(numbers_in(pair)))
            or self._first(found, "lat_lon", lambda pair: geotags.point_of_pair(numbers_in(pair), lat_first=True))
            or self._unordered_point(found)
        )

    def _named_point(self, found: Object) -> Geotag | None:
        lon, lat = self._degrees(found, "lon", "EW"), self._degrees(found, "lat", "NS")
        if lon is not None and lat is not None and (abs(lon) > 180 or abs(lat) > 90):
            self._warn("range", f"lat {lat:g}, lon {lon:g} is not on Earth, and gives no geotag. Are they swapped?")
        return geotags.point(lon, lat)

    def _degrees(self, found: Object, field: str, hemispheres: str) -> float | None:
        for name in self.names[field]:
            if (value := found.get(name)) in (None, ""):
                continue
            if (degrees := as_degrees(value, hemispheres)) is not None:
                return degrees
            if isinstance(value, str):
                self._warn("degrees", f"the {field} {value[:40]!r} gives no geotag. Write it as a number of degrees.")
        return None

    def _unordered_point(self, found: Object) -> Geotag | None:
        for name in UNORDERED_PAIRS:
            if name in found and name not in self.own_names and len(pair := numbers_in(found[name])) == 2:
                ways = {geotags.point_of_pair(pair), geotags.point_of_pair(pair, lat_first=True)} - {None}
                if len(ways) == 2:
                    self._warn("pair", f"{unordered_pair_advice(name)} Until then it gives no geotag.")
                elif ways:
                    return ways.pop()
        return None

    def _box(self, found: Object) -> Geotag | None:
        for name in self.names["box"]:
            if name in found:
                corners = numbers_in(found[name])
                if name == "bboxcoords":  # rtweet writes four longitudes, then four latitudes.
                    corners = [list(corner) for corner in zip(corners[:4], corners[4:], strict=False)]
                if geotag := geotags.box_of_corners(corners):
                    return geotag
        return None


def numbers_in(value: Any) -> list[Any]:
    """A list as it is, or the numbers in a cell such as "[18.07, 59.33]" or "18,07 59,33"."""
    if isinstance(value, str):
        pair = _DECIMAL_COMMA.fullmatch(value)
        texts: Iterable[str] = pair.groups() if pair else _NUMBER.findall(value)
        return [as_number(text) for text in texts]
    return value if isinstance(value, list) else []


def unordered_pair_advice(name: str) -> str:
    return (
        f"the pair in {name!r} could be either way round. Add --column lon_lat={name} or --column lat_lon={name} "
        "(for the daemon, set input.fields)."
    )
