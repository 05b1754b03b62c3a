"""Names that no source has: nicknames and informal areas from `informal.txt`, and the sides of places."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from geoloc.density.geodesy import distance_km, wrap_degrees
from geoloc.places.homes import fold
from geoloc.places.phrase_table import AREA, COUNTRY, COUNTY, SUBDIVISION, TOWN

from .gazetteer import Gazetteer, Place
from .names import MAJOR_LANGUAGES, languages_of, territory_names
from .spellings import stem

Meaning = tuple[str, str, int]  # The name, its form and its place.

_MEMBER = re.compile(r"(?P<scope>[A-Z]{2}(?:-\w+)?)(?:(?P<mark>[:/])(?P<name>[^+]+)(?:\+(?P<km>\d+))?)?")
# Each side: its direction as east and north, and how it is written.
_SIDES = {
    (0, 1): "North {}, Northern {}, Norte de {}",
    (0, -1): "South {}, Southern {}, Sur de {}, Sul de {}, Sul do {}",
    (1, 0): "East {}, Eastern {}",
    (-1, 0): "West {}, Western {}",
    (1, 1): "North East {}, Northeastern {}, NE {}",
    (-1, 1): "North West {}, Northwestern {}, NW {}",
    (1, -1): "South East {}, Southeastern {}, SE {}",
    (-1, -1): "South West {}, Southwestern {}, SW {}",
    (0, 0): "Central {}, Middle {}, Mid {}",
}
_SIDE_SHARE = 0.3  # Of a place's towns
_LEAST_TOWNS_FOR_SIDES = 30
_SIDE_PRIOR = 0.2  # Against an area that has a name of its own
_COUNTRIES_WITH_SIDED_SUBDIVISIONS = {"US", "CA", "AU", "GB", "IN", "DE", "BR"}


def listed_meanings(gazetteer: Gazetteer) -> Iterator[Meaning]:
    """Adds the areas to the gazetteer."""
    finder = _Finder(gazetteer)
    for line in (Path(__file__).parent / "informal.txt").read_text(encoding="utf-8").splitlines():
        if not line or line.startswith("#"):
            continue
        names, members = (side.split(", ") for side in line.split(" = "))
        if len(members) == 1 and not re.search(r"[+@]", members[0]):
            place = finder.place(members[0])
        else:
            place = gazetteer.add_area(names[0], finder.towns(members))
        for name in names:
            if name.startswith("M49:"):
                for language, translated in territory_names(name[4:]):
                    yield translated, "shortened" if language in MAJOR_LANGUAGES else "translated", place
            else:
                yield name.removeprefix("~"), "code" if name.startswith("~") else "local", place
    assert not finder.missing, f"informal.txt names what GeoNames lacks: {finder.missing}"


def side_meanings(gazetteer: Gazetteer, taken: set[str]) -> Iterator[Meaning]:
    """Adds the sides to the gazetteer. `taken` holds real names, such as "West Virginia", folded and with no spaces."""
    for whole in [place for place in gazetteer.places if _has_sides(place)]:
        names = [stem(whole.name)]
        names += [whole.code[3:]] if (whole.kind, whole.country) == (SUBDIVISION, "US") else []
        names += [
            name for tag, name in territory_names(whole.code) if tag in languages_of(whole.code) and tag in "es pt"
        ]
        for direction, patterns in _SIDES.items():
            written = [pattern.format(name) for pattern in patterns.split(", ") for name in names]
            if whole.kind == COUNTRY:  # "SE Brasil" is Sergipe.
                written = [name for name in written if not name.split()[0].isupper()]
            if written := [name for name in written if fold(name).replace(" ", "") not in taken]:
                side = gazetteer.add_area(written[0], _towns_on_side(gazetteer, whole, direction))
                gazetteer.places[side].prior *= _SIDE_PRIOR
                yield from ((name, "shortened", side) for name in written)


def _has_sides(place: Place) -> bool:
    if len(place.towns) < _LEAST_TOWNS_FOR_SIDES or place.kind == AREA:
        return False
    if place.kind == COUNTY:
        return place.country == "GB"
    return place.kind == COUNTRY or place.country in _COUNTRIES_WITH_SIDED_SUBDIVISIONS


def _towns_on_side(gazetteer: Gazetteer, whole: Place, direction: tuple[int, int]) -> np.ndarray:
    """Sides are of the land, however its people are spread, so the middle is that of the towns' bounds."""
    lon, lat = gazetteer.positions[whole.towns].T
    points = np.column_stack([wrap_degrees(lon - lon[0]), lat])
    low, high = np.quantile(points, [0.02, 0.98], axis=0)
    points = (2 * points - low - high) / (high - low)
    reach = points @ direction if any(direction) else -np.hypot(*points.T)
    share = _SIDE_SHARE * (0.6 if all(direction) else 1.0)
    return whole.towns[reach >= np.quantile(reach, 1 - share)]


class _Finder:
    """Reads the members in `informal.txt`, whose head explains them."""

    def __init__(self, gazetteer: Gazetteer) -> None:
        self.gazetteer, self.missing = gazetteer, []
        self.scopes, self.named = {}, defaultdict(list)
        for index, place in enumerate(gazetteer.places):
            if place.kind == COUNTRY:
                self.scopes[place.code] = index
            elif place.kind == SUBDIVISION and place.node >= 0:
                self.scopes.setdefault(gazetteer.tree.code(place.node), index)
            for name in {place.name, stem(place.name)}:
                self.named[place.kind == TOWN, fold(name)].append(index)

    def place(self, member: str) -> int:
        found = _MEMBER.fullmatch(member)
        assert found, member
        fitting = [self.scopes[found["scope"]]] if found["scope"] in self.scopes else []
        if fitting and found["name"]:
            named = self.named[found["mark"] == "/", fold(found["name"])]
            fitting = [index for index in named if fitting[0] in self.gazetteer.places[index].within]
        self.missing += [] if fitting else [member]
        return max(fitting, key=lambda index: self.gazetteer.places[index].population, default=0)

    def towns(self, members: list[str]) -> np.ndarray:
        towns: set[int] = set()
        for member in members:
            found = self._towns_of(member.removeprefix("-")).tolist()
            towns = towns.difference(found) if member.startswith("-") else towns.union(found)
        return np.array(sorted(towns))

    def _towns_of(self, member: str) -> np.ndarray:
        places, positions = self.gazetteer.places, self.gazetteer.positions
        if member.startswith("@"):
            codes = [code for code, row in self.gazetteer.countries.items() if row["continentcode"] == member[1:]]
            return np.concatenate([places[self.scopes[code]].towns for code in codes if code in self.scopes])
        index, found = self.place(member), _MEMBER.fullmatch(member)
        if member in self.missing or not found["km"]:
            return places[index].towns if places[index].kind != TOWN else np.array([index])
        towns = places[self.scopes[found["scope"]]].towns
        return towns[distance_km(positions[towns], positions[[index]]) <= int(found["km"])]
