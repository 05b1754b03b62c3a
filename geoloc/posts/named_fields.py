"""Posts from fields that are found by name: table rows, flat JSON, and tweets that the typed decoder turns down."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from .field_names import (
    LINKS,
    UNORDERED_PAIRS,
    FieldMap,
    names_by_field,
    naming_advice,
    own_names_by_field,
    plain_name,
    starts_of,
)
from .homes import with_stated_home
from .languages import as_language
from .named_geotags import GEOTAG_FIELDS, NamedGeotags
from .place_columns import PART_NAMES, names_own_place, place_parts
from .post import Post
from .report import Warn
from .retweets import RETWEET_START, as_retweet
from .times import DateOrder, as_time_ms, believable_time_ms, order_shown_by, with_time_of_day
from .values import Object, as_id, as_text, as_unescaped, is_true, unwrap

NAME_THE_TEXT = "name its field with --column text=NAME or input.fields"
OWN_NAMES_ABSENT = "none of the fields that you named is here, so the usual ones are read."
HAS_OWN_PLACE = "(own place)"  # A key of `found` that no plain name can be.

_ORIGINALS_TEXT = [name for name in names_by_field()["text"] if name.startswith("retweet")]
_ROUNDED_ID = re.compile(r"[0-9](?:[.,][0-9]+)?[eE]\+[0-9]+")
_TWEET_LINK = re.compile(r"https?://(?:\w+\.)?(?:twitter|x)\.com/(?:\w+|i/web)/status(?:es)?/([0-9]{1,20})(?![0-9])")
_BLUESKY_URI = re.compile(r"at://([^/]+)/")


class NamedFields:
    """Reads a post from `found`: its values under their plain names."""

    def __init__(self, field_map: FieldMap | None, date_order: DateOrder | None, warn: Warn) -> None:
        self.names = names_by_field(field_map)
        own = own_names_by_field(field_map)
        self.own_names: set[str] = set().union(*own.values())
        self._joined_fields = {field for field, names in own.items() if len(names) > 1}
        self.known_names = set(UNORDERED_PAIRS).union(*self.names.values(), LINKS, PART_NAMES, ["placename"])
        self._place_names = {HAS_OWN_PLACE, *UNORDERED_PAIRS}.union(
            *(names[field] for field in ("location", *GEOTAG_FIELDS) for names in (self.names, names_by_field()))
        )
        # A message with none of the user's own names may still be in a known format.
        self._usual = NamedFields(None, date_order, warn) if field_map else None
        self.known_names |= self._usual.known_names if self._usual else set()
        self._name_starts = starts_of(frozenset(self.known_names))
        self._geotags = NamedGeotags(self.names, self.own_names, warn)
        self._links: tuple[str, ...] = LINKS
        self._date_order = date_order
        self._warn = warn

    def keep_only(self, can_occur: Callable[[str], bool]) -> None:
        """A table's header rules out most names, and each row is then read faster."""
        self.names = {field: tuple(filter(can_occur, names)) for field, names in self.names.items()}
        self._geotags = NamedGeotags(self.names, self.own_names, self._warn)
        self._links = tuple(filter(can_occur, LINKS))

    def find(self, message: Object, prefix: str = "") -> Object:
        found = {}
        for key, value in message.items():
            name = prefix + plain_name(str(key))
            if name in self.known_names:
                found[name] = value
            if isinstance(value, dict) and name in self._name_starts:
                found |= self.find(value, name)
        if not (prefix or PART_NAMES.isdisjoint(found)) and any(names_own_place(str(key)[:200]) for key in message):
            found[HAS_OWN_PLACE] = True
        return found

    def note_paths(self, paths: Mapping[str, str]) -> None:
        """A format that reads its fields itself says here which it took for what. See `tracing.py`."""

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
            self._warn("own names", OWN_NAMES_ABSENT)
            return self._usual.post(found)
        post_id = self._post_id(found)
        bluesky_uri = _BLUESKY_URI.match(post_id)
        post = Post(
            id=post_id,
            text=self._text(found, as_text if bluesky_uri else as_unescaped),
            description=self._profile_text(found, "description", " "),
            location=self._profile_text(found, "location", ", ") or self._joined_place(found),
            language=self._first(found, "language", as_language) or "",
            time_zone=self._first(found, "time_zone", as_unescaped) or "",
            user_id=as_id(bluesky_uri[1]) if bluesky_uri else self.id_in(found, "user_id"),
            created_at_ms=self._time_ms(found),
            geotag=self._geotags.read(found),
        )
        post = with_stated_home(post) if bluesky_uri else post
        original_user_id = self.id_in(found, "original_user_id")
        original_location = self._first(found, "original_location", as_unescaped) or ""
        if original_user_id or original_location or self._is_retweet(found, post.text):
            return as_retweet(post, "", original_user_id, original_location)
        return post

    def id_in(self, found: Object, field: str) -> str | None:
        if self._usual and self.own_names.isdisjoint(found):
            return self._usual.id_in(found, field)
        text = self._first(found, field, as_id)
        if text and _is_rounded(text):
            self._warn(field, f"the {field} {text} has lost digits, as in a spreadsheet. Export that column as text.")
        return text

    def _post_id(self, found: Object) -> str:
        post_id = self._first(found, "id", as_id)
        if post_id and not _is_rounded(post_id):
            return post_id
        links = (_TWEET_LINK.match(as_text(found.get(name))) for name in self._links)
        linked_id = next((link[1] for link in links if link), None)
        if linked_id and (not post_id or abs(float(post_id.replace(",", ".")) - int(linked_id)) < int(linked_id) / 100):
            return linked_id
        return self.id_in(found, "id") or ""

    def _is_retweet(self, found: Object, text: str) -> bool:
        return (
            text.startswith(RETWEET_START)
            or any(map(found.get, _ORIGINALS_TEXT))
            or self._first(found, "original_id", as_id) not in (None, "0", "-1")
            # In many tables `retweet` is a count.
            or any(is_true(found.get(name), or_one=name != "retweet") for name in self.names["is_retweet"])
        )

    def _first(self, found: Object, field: str, convert: Callable[[Any], Any]) -> Any:
        for name in self.names[field]:
            if name in found and (value := convert(found[name])):
                return value
        return None

    def _joined(self, found: Object, field: str, between: str, convert: Callable[[Any], str] = as_unescaped) -> str:
        return between.join(filter(None, (convert(found.get(name)).strip() for name in self.names[field])))

    def _text(self, found: Object, convert: Callable[[Any], str]) -> str:
        if found.keys().isdisjoint(self.names["text"]):
            self._warn("no text", f"no text is found, only a profile. If there is a text, {NAME_THE_TEXT}.")
        if "text" in self._joined_fields:
            return self._joined(found, "text", "\n", convert)
        return self._first(found, "text", convert) or ""

    def _profile_text(self, found: Object, field: str, between: str) -> str:
        if field in self._joined_fields:
            return self._joined(found, field, between)
        # No falling back: beside an empty `user_location`, a `location` is likely to be the tweet's own place.
        for name in self.names[field]:
            if name in found:
                return as_unescaped(found[name])
        return ""

    def _joined_place(self, found: Object) -> str:
        if PART_NAMES.isdisjoint(found) or not self.own_names.isdisjoint(self.names["location"]):
            return ""
        parts = {name: part for name, part in place_parts(found).items() if name not in self.own_names}
        if self._place_names.isdisjoint(found):
            return ", ".join(parts.values())
        if parts:
            doubt = f"a place in {' and '.join(parts)} is not read, as it may be the post's own place"
            self._warn("place", f"{doubt}. If it is the author's home, {naming_advice('location', list(parts))}.")
        return ""

    def _time_ms(self, found: Object) -> int | None:
        names = self.names["created_at"]
        for name in names:
            if (value := unwrap(found.get(name))) in (None, "", -1):
                continue
            if "created_at" in self._joined_fields and name == names[0]:
                value = with_time_of_day(value, found.get(names[1]))
            elif name == "date":
                value = with_time_of_day(value, found.get("time"))
            if (time_ms := as_time_ms(value, self._date_order)) is not None:
                is_blueskys = "indexedat" in found and "indexedat" in names and "uri" in found
                return believable_time_ms(time_ms, as_time_ms(found["indexedat"])) if is_blueskys else time_ms
            if isinstance(value, str):
                remedy = "Add --date-order" if order_shown_by(value) == "either" else "Write it in ISO 8601"
                self._warn("time", f"the time {value[:40]!r} is unclear, and is left out. {remedy}.")
        return None


def _is_rounded(id_text: str) -> bool:
    return "+" in id_text and _ROUNDED_ID.fullmatch(id_text) is not None
