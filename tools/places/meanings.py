"""Lists every name with the places that it may mean."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geoloc.density.geodesy import KM_PER_DEGREE, wrap_degrees
from geoloc.places import names as kinds
from geoloc.places.atlas import COUNTRY, METRO, REGION

from .own_names import OWN_NAMES
from .towns import Towns, division_names, geonames

ALIAS_POPULATION = 15_000
COUNTY_POPULATION = 40_000
# Twitter still uses codes that ISO has withdrawn.
OLD_LANGUAGE_CODES = {"id": "in", "he": "iw"}
DIVISION_WORDS = re.compile(
    r"\b(State|Province|Provincia|Region|Prefecture|Department|Departement|Departamento|Governorate|District|County|"
    r"Borough|Municipality|Parish|Oblast|Kray|Sheng|Shi|City|Estado|Changwat|Muhafazat|Mintaqat|Voivodeship)\b"
    r"( (of|de|del|di|du)\b)?"
)
ENDING_IN_CITY = re.compile(r"^(..+)[市区區시]$|^(.+)-(?:shi|si)$|^(.+) City$")


class Meaning(NamedTuple):
    name: str
    kind: int
    place: int
    population: float


class Places:
    """Gaussians: one for each town, and then one for each group of towns that is asked for."""

    def __init__(self, towns: Towns) -> None:
        self.towns = towns
        spread_km = 1.0 + np.sqrt(towns.populations) / 330
        var_lat = (spread_km / KM_PER_DEGREE) ** 2
        var_lon = var_lat / np.cos(np.radians(towns.positions[:, 1])) ** 2
        self.shapes = np.column_stack([towns.positions, var_lon, 0 * var_lat, var_lat]).tolist()
        self.largest_towns = list(range(len(self.shapes)))
        self._groups: dict[bytes, int] = {}

    def of_group(self, members: np.ndarray) -> tuple[int, float]:
        """The place that spans these towns, and their population."""
        populations = self.towns.populations[members]
        if members.tobytes() not in self._groups:
            shapes, shares = np.array([self.shapes[town] for town in members]), populations / populations.sum()
            apart = np.column_stack([wrap_degrees(shapes[:, 0] - shapes[0, 0]), shapes[:, 1] - shapes[0, 1]])
            centre = shares @ apart
            x, y = (apart - centre).T
            covariance = shares @ (np.column_stack([x * x, 0.98 * x * y, y * y]) + shapes[:, 2:])
            self._groups[members.tobytes()] = len(self.shapes)
            self.shapes.append([wrap_degrees(shapes[0, 0] + centre[0]), shapes[0, 1] + centre[1], *covariance])
            self.largest_towns.append(members[0])
        return self._groups[members.tobytes()], populations.sum()

    def of_cell(self, scale: int, cell: int, metros: int) -> list[tuple[int, float]]:
        """A region or a country as a whole, and its largest metropolitan areas."""
        members = np.flatnonzero(self.towns.cells[:, scale] == cell)
        metro_of = self.towns.cells[members, METRO]
        populations = np.bincount(metro_of, self.towns.populations[members])
        largest = [metro for metro in np.argsort(-populations, kind="stable")[:metros] if populations[metro]]
        return [self.of_group(members), *(self.of_group(members[metro_of == metro]) for metro in largest)]


def town_meanings(towns: Towns) -> Iterator[Meaning]:
    for town, (row, population) in enumerate(zip(towns.rows, towns.populations, strict=True)):
        yield Meaning(row["name"], kinds.TOWN, town, population)
        for alias in [row["name"], *row["alternatenames"]] if population >= ALIAS_POPULATION else []:
            if alias.isascii() and alias.islower():  # Machine transliterations, which nobody writes.
                continue
            is_code = alias.isascii() and alias.isupper()
            yield Meaning(alias, kinds.TOWN_CODE if is_code else kinds.TOWN_ALIAS, town, population)
            if short := ENDING_IN_CITY.match(alias):
                yield Meaning(short[short.lastindex or 0], kinds.TOWN_ALIAS, town, population)


def division_meanings(places: Places) -> Iterator[Meaning]:
    towns = places.towns
    regions, counties = division_names(towns)
    for region, name in regions.items():
        parts = places.of_cell(REGION, region, metros=2)
        row = towns.rows[places.largest_towns[parts[0][0]]]
        for part in parts:
            yield from (Meaning(form, kinds.REGION_NAME, *part) for form in _forms(name))
            if row["admin1code"].isalpha():
                yield Meaning(row["admin1code"], kinds.REGION_CODE, *part)
    for (_, name), members in counties.items():
        if towns.populations[members].sum() >= COUNTY_POPULATION and len(members) > 1:
            yield from (Meaning(form, kinds.COUNTY, *places.of_group(np.unique(members))) for form in _forms(name))


def _forms(name: str) -> list[str]:
    return [name, DIVISION_WORDS.sub("", name)]


def country_meanings(places: Places) -> Iterator[Meaning]:
    countries = geonames("countries")
    for country, code in enumerate(places.towns.country_codes):
        row, parts = countries[code], places.of_cell(COUNTRY, country, metros=5)
        flag = "".join(chr(0x1F1E6 + ord(letter) - ord("A")) for letter in code)
        spellings = row["name"].removeprefix("The "), flag, *OWN_NAMES.get(code, ())
        for part in parts:
            yield from (Meaning(name, kinds.COUNTRY_NAME, *part) for name in spellings)
            yield from (Meaning(name, kinds.REGION_CODE, *part) for name in (row["iso3"], row["tld"]))
        for rank, language in enumerate(filter(None, row["languages"].split(","))):
            language = language.partition("-")[0]
            for name in {language, OLD_LANGUAGE_CODES.get(language, language)}:
                for place, population in parts[: 3 if rank == 0 and parts[0][1] > 1e7 else 1]:
                    yield Meaning(name, kinds.SPOKEN_IN, place, population / (1 + rank) ** 3)
