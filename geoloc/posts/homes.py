"""A home that a description plainly states, for networks whose profiles have no location field.

It is known by the form of the words alone. What they name is for the model to say, as with any location.
"""

import re
from typing import NamedTuple

from msgspec.structs import replace

from .post import Post

_LONGEST_DESCRIPTION = 2560  # Bluesky's limit.
_LONGEST_HOME = 80
_MAX_PARTS = 3  # A town, its region and its country.
_PIN = "📍"
_BEFORE_A_HOME = re.compile(
    r"""(?:(?P<label>📍|\b(?:location|standort|wohnort|ubicación|localização|localisation)\ ?:) | [🏠🏡]
    | \b(?:(?:based|living|lives?|located|residing)\ in | based\ out\ of | (?:vivo|viviendo|moro|morando)\ (?:en|em|a)
        | (?:lebe|lebt|wohne|wohnt|wohnhaft|woon|woont)\ in | (?:basée?|habite|vit|vis)\ à)\b
    )[\ :\ufe0f]*+(?:(?:(?:currently|now|based|living|in|the)\ ++)*+)""",
    re.IGNORECASE | re.VERBOSE,
)
_NAME = r"[^\W\d_][\w'’.]{1,30}"
_AFTER_A_HOME = re.compile(
    rf"(?<![\w-])(?P<based>(?:(?:New|San|Los|Las|St\.?|Cape|Hong|Tel|Bay) )?{_NAME})-based\b"
    rf"|(?:^|[|·•\n]) *+(?P<pinned>{_NAME}(?:,? {_NAME}){{0,3}}) ?📍(?= *+(?:$|[|·•\n]))"
    r"|(?P<resident>(?:(?!身)[一-鿿]){2,8})在住"
)
_NO_LONGER = re.compile(r"\b(?:formerly|previously|once|was|not|never|longer|to|ex|rather be)[ -]$", re.IGNORECASE)
_WORD = re.compile(r"(,? ?)((?:St|Ste|Ft|Mt)\.|(?:[A-Z]\.){2,}|[^\W\d_][\w'’\u0300-\u036f\u0900-\u0e7f-]*+)")
_PRONOUN = re.compile(r"/(?:her|him|them|they)\b", re.IGNORECASE)
_ANOTHER_PLACE = re.compile(r"/\w| ?(?:[&+→↔⇄➡✈>]|->|<->|and |or )\W{0,3}[A-Z]")
_NO_NAME = re.compile(r"^from |出身|[ぁ-ん]{2}.*[ぁ-ん]{2}")  # An origin, or a Japanese sentence.
_INSIDE_A_NAME = frozenset(("upon", "on", "of", "am", "an", "der", "de", "del", "do", "da", "di", "la", "en", "sur"))
_NO_PLACES = frozenset(
    re.findall(
        r"\w+",
        """plant evidence science fact facts faith community web cloud data research text value values reality home
        nature project school skill solution strength rights place team agent ai python browser bible i my
        insta instagram ig views""",
    )
)


class _Home(NamedTuple):
    place: str
    start: int
    end: int


def stated_home(description: str) -> str:
    """Such as "Leeds, UK" from "Nurse 📍 Leeds, UK | she/her". Empty where none is stated, or several are."""
    homes = _homes(description)
    return homes[0].place if len({home.place.casefold() for home in homes}) == 1 else ""


def with_stated_home(post: Post) -> Post:
    return post if post.location or not post.description else replace(post, location=stated_home(post.description))


def description_without_home(post: Post) -> str:
    """Whoever hides a post's location must hide the words that it was taken from as well."""
    description = post.description
    if post.location and post.location in description and stated_home(description) == post.location:
        for home in sorted(_homes(description), key=lambda home: -home.start):
            description = description[: home.start] + description[home.end :]
    return description


def _homes(description: str) -> list[_Home]:
    text = description[:_LONGEST_DESCRIPTION]
    homes = []
    for lead in _BEFORE_A_HOME.finditer(text):
        if not _NO_LONGER.search(text[max(0, lead.start() - 20) : lead.start()]):
            place = _name_at_start(text[lead.end() : lead.end() + _LONGEST_HOME], labelled=bool(lead["label"]))
            homes.append(_Home(place, lead.start(), lead.end() + len(place)))
    if _PIN in text or "-based" in text or "在住" in text:
        for match in _AFTER_A_HOME.finditer(text):
            form = str(match.lastgroup)
            if not (match[form][0].islower() or _NO_LONGER.search(text[max(0, match.start() - 20) : match.start()])):
                homes.append(_Home(match[form], match.start(form), match.end()))
    return [home for home in homes if _may_be_place(home.place)]


def _may_be_place(words: str) -> bool:
    """A pin is also used as a bullet, before anything."""
    lowered = words.casefold()
    return len(words) > 1 and lowered not in _NO_PLACES and not _NO_NAME.search(lowered)


def _name_at_start(text: str, *, labelled: bool) -> str:
    """The capitalised words that start the text. After a label, people also write all in lower case."""
    any_case = labelled and text[:1].islower()
    position, end, parts = 0, 0, 1
    while (word := _WORD.match(text, position)) and not _PRONOUN.match(text, word.end()):
        parts += "," in word[1]
        if parts > _MAX_PARTS or word[2] == "I":
            break
        position = word.end()
        if any_case or not word[2][0].islower():
            end = position
        elif not end or "," in word[1] or word[2] not in _INSIDE_A_NAME:
            break
    is_prose = any_case and text.count(" ", 0, end) > _MAX_PARTS
    return "" if is_prose or _ANOTHER_PLACE.match(text, end) else text[:end]
