"""The points that territory is shared among: every town, and a stand-in for each known area that has none."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from geoloc.density.geodesy import chord_to_km, unit_vectors
from geoloc.places.tree import core_radii_km

from .iso_codes import SECOND_LEVEL_COUNTRIES
from .outlines import Outlines
from .sources import Sources

_LEAST_SHARE_WITH_COUNTY = 0.8  # Of a division's towns, for the rest to take their nearest neighbour's county.
_CITY_TO_DISTRICT = 4  # A city has at least this many times the people of its district.
_DISTRICT_CORES = 1.5  # A district lies within this many of its city's core radii.


@dataclass
class Seed:
    lon: float
    lat: float
    country: str
    division: str = ""  # GeoNames codes, like the county's
    county: str = ""
    name: str = ""
    population: int = 0
    geonames_id: int = 0  # None for a stand-in.
    city: int = 0  # For a district, the GeoNames id of the city that it is part of.


def positions_of(seeds: list[Seed]) -> np.ndarray:
    return np.array([(seed.lon, seed.lat) for seed in seeds])


def read_seeds(sources: Sources, outlines: Outlines) -> list[Seed]:
    """Largest first."""
    rows = sorted(sources.geonames("cities500"), key=lambda row: (-row["population"], row["geonameid"]))
    towns = [
        Seed(
            row["longitude"],
            row["latitude"],
            row["countrycode"],
            f"{row['countrycode']}.{row['admin1code']}",
            name=row["name"],
            population=row["population"],
            geonames_id=row["geonameid"],
        )
        for row in rows
    ]
    _add_listed_counties(towns, sources)
    _add_us_counties(towns, outlines, set(sources.us_county_names()))
    _add_missing_counties(towns)
    for town in towns:
        if town.country in SECOND_LEVEL_COUNTRIES:
            town.division, town.county = town.county, ""
    _find_districts(towns, sources.feature_codes())
    return towns + _stand_ins(towns, outlines, {row["iso"] for row in sources.geonames("countries")})


def _add_listed_counties(towns: list[Seed], sources: Sources) -> None:
    """The list that has counties has no ids, so a town is matched by its position, or by its name nearby."""
    rows, divisions, counties = sources.towns_with_counties(), sources.division_names(1), sources.division_names(2)
    listed = KDTree(unit_vectors(np.array([(float(row["lng"]), float(row["lat"])) for row in rows])))
    chords, nearest = listed.query(unit_vectors(positions_of(towns)))
    for town, km, row in zip(towns, chord_to_km(chords), (rows[at] for at in nearest), strict=True):
        if row["country"] == town.country and (km < 0.05 or (km < 5 and row["name"] == town.name)):
            town.division = f"{town.country}.{row['admin1']}"
            if (county := f"{town.division}.{row['admin2']}") in counties:
                town.county = county
        if town.division not in divisions:
            town.division = ""
    for country, group in _grouped(towns, "country").items():
        if country != "US":
            _fill_from_nearest(group, "division")


def _add_us_counties(towns: list[Seed], outlines: Outlines, known: set[str]) -> None:
    """A town with no known county takes the nearest outline's. In Connecticut, GeoNames gives planning regions."""
    by_state = defaultdict(list)
    for shape, county in zip(outlines.shapes, outlines.us_counties, strict=True):
        if county and not shape.is_empty:
            by_state[county[:5]].append((shape, county))
    for town in towns:
        if town.country == "US" and town.county not in known:
            shapes, counties = zip(*by_state[town.division], strict=True)
            town.county = counties[np.argmin(shapely.distance(shapes, shapely.Point(town.lon, town.lat)))]
            town.division = town.county[:5]


def _add_missing_counties(towns: list[Seed]) -> None:
    for division, group in _grouped(towns, "division").items():
        # The list with counties starts at 1,000 people.
        has_county = [bool(town.county) for town in group if town.population >= 1000 or town.county]
        if division and has_county and np.mean(has_county) >= _LEAST_SHARE_WITH_COUNTY:
            _fill_from_nearest(group, "county")


def _grouped(seeds: list[Seed], *fields: str) -> dict[str, list[Seed]]:
    groups = defaultdict(list)
    for seed in seeds:
        groups[" ".join(getattr(seed, field) for field in fields)].append(seed)
    return groups


def _fill_from_nearest(group: list[Seed], field: str) -> None:
    known = [town for town in group if getattr(town, field)]
    lacking = [town for town in group if not getattr(town, field)]
    if known and lacking:
        nearest = KDTree(unit_vectors(positions_of(known))).query(unit_vectors(positions_of(lacking)))[1]
        for town, at in zip(lacking, nearest, strict=True):
            setattr(town, field, getattr(known[at], field))


def _find_districts(towns: list[Seed], feature_codes: dict[int, str]) -> None:
    """A district lies in a much larger town of its county, and is marked as a part of one or is too new to be marked.

    Whatever shares a larger town's very centre is its district too.
    """
    for group in _grouped(towns, "country", "division", "county").values():
        vectors, populations = unit_vectors(positions_of(group)), np.array([town.population for town in group])
        cores_km, is_city = core_radii_km(populations), np.ones(len(group), bool)
        for at, town in enumerate(group[1:], 1):
            km = chord_to_km(np.linalg.norm(vectors[:at] - vectors[at], axis=1))
            holds = km < np.maximum(0.5, 0.15 * cores_km[:at])
            if feature_codes.get(town.geonames_id, "PPLX") == "PPLX":
                is_larger = populations[:at] >= _CITY_TO_DISTRICT * town.population
                holds |= is_larger & (km < np.minimum(_DISTRICT_CORES * cores_km[:at], 25))
            if (holds := holds & is_city[:at]).any():
                town.city = group[np.argmin(np.where(holds, km / cores_km[:at], np.inf))].geonames_id
                is_city[at] = False


def _stand_ins(towns: list[Seed], outlines: Outlines, countries: set[str]) -> list[Seed]:
    have_seeds = {town.county for town in towns} | {town.country for town in towns}
    seeds = []
    for shape, country, county in zip(outlines.shapes, outlines.countries, outlines.us_counties, strict=True):
        if (county or country) not in have_seeds and country in countries and not shape.is_empty:
            inside = shape.representative_point()
            seeds.append(Seed(inside.x, inside.y, country, county[:5], county))
    return seeds
