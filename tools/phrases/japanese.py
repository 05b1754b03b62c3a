"""Japanese towns and municipalities in kanji, with the character for their kind.

GeoNames has no kanji for municipalities, or for some large towns. They take those of the towns that read the same.
"""

from collections import defaultdict

from fontTools.unicodedata import script

from geoloc.places.homes import fold
from geoloc.places.phrase_table import COUNTY, TOWN

from .gazetteer import Gazetteer, Place
from .informal import Meaning
from .spellings import stem, without_unspaced_kind

_KINDS = {"shi": "市", "ku": "区", "gun": "郡", "machi": "町", "cho": "町", "mura": "村"}
_LEAST_CITY_POPULATION = 20_000


def japanese_meanings(gazetteer: Gazetteer, meanings: list[Meaning]) -> list[Meaning]:
    places = gazetteer.places
    own: dict[int, set[str]] = defaultdict(set)
    by_reading: dict[str, set[str]] = defaultdict(set)
    for name, form, at in meanings:
        if places[at].country == "JP" and places[at].kind == TOWN and form == "local" and script(name[0]) == "Hani":
            own[at].add(without_unspaced_kind(name))
            by_reading[_reading(places[at])].add(without_unspaced_kind(name))
    found = []
    for at, place in enumerate(places):
        if place.country == "JP" and place.kind in (TOWN, COUNTY):
            may_borrow = place.kind == COUNTY or place.population >= _LEAST_CITY_POPULATION
            inside = [own[town] for town in place.towns.tolist() if _reading(places[town]) == _reading(place)]
            known = set().union(own[at], *inside)
            for name in known or (by_reading[_reading(place)] if may_borrow else ()):
                found += [(name + kind, "local" if known else "shortened", at) for kind in _kinds_of(place)]
                found += [] if known else [(name, "shortened", at)]
    return found


def _reading(place: Place) -> str:
    return fold(stem(place.name.replace(" Ku", "-ku").replace(" Gun", "-gun")))


def _kinds_of(place: Place) -> str:
    return _KINDS.get(fold(place.name).split()[-1]) or (
        "市区町" if place.population >= _LEAST_CITY_POPULATION else "町村"
    )
