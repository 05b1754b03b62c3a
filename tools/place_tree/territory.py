"""The rule that says which place a position is in. docs/record.md states it for users."""

from collections import Counter, defaultdict

import numba
import numpy as np
from scipy.spatial import KDTree

from geoloc.density.geodesy import EARTH_RADIUS_KM, chord_to_km, unit_vectors
from geoloc.places.tree import TOWN, core_radii_km, reaches_km

from .nodes import Nodes
from .outlines import Outlines
from .seeds import Seed, positions_of

_LEAST_SHARE_OF_OUTLINE = 0.15  # A division is in an outline if it has this share of the outline's towns,
_LEAST_SHARE_OF_DIVISION = 0.3  # or if the outline has this share of the division's.
_OUTLINE_ERROR_KM = 3.0
# Between counties, distance is divided by this power of a town's core radius. It best matched the names of the
# municipalities in geotags.
_COUNTY_PULL = 0.7
_RURAL_PEOPLE_PER_KM2 = 2.0


class Territory:
    def __init__(self, seeds: list[Seed], nodes: Nodes, outlines: Outlines) -> None:
        self._outlines, self.positions = outlines, positions_of(seeds)
        self._vectors = unit_vectors(self.positions)
        self._populations = np.array([max(seed.population, 300) for seed in seeds])
        self._cores_km, self.reaches_km = core_radii_km(self._populations), reaches_km(self._populations)
        self._areas, self._towns = nodes.of_seeds[:, :TOWN].max(axis=1), nodes.of_seeds[:, TOWN]
        self.has_extent = np.array([bool(seed.geonames_id and not seed.city) for seed in seeds])
        self._seed_tree = KDTree(self._vectors)
        homes = outlines.at(self.positions)[0]
        self._seeds_of_outline = _seeds_of_outlines(seeds, homes, outlines, self._vectors)
        is_at_home = np.zeros(len(seeds), bool)
        for outline, own in enumerate(self._seeds_of_outline):
            is_at_home[own[homes[own] == outline]] = True
        # A district that strays from its city has a wrong code, more likely than its outline is wrong.
        settled = {seed.geonames_id for seed, at_home in zip(seeds, is_at_home, strict=True) if at_home} - {0}
        self._is_stray = ~is_at_home & np.array([seed.city not in settled for seed in seeds])
        self._rows_of_outline = _ragged(self._seeds_of_outline)
        towns_of_area: list[list[int]] = [[] for _ in range(nodes.level_starts[TOWN])]
        for seed in np.flatnonzero(self.has_extent):
            towns_of_area[self._areas[seed]].append(seed)
        self._towns_of_area = _ragged(towns_of_area)

    def at(self, positions: np.ndarray) -> np.ndarray:
        """For each position, twice its finest node, plus one on land."""
        vectors = unit_vectors(positions)
        outlines, is_land = self._outlines.at(positions)
        pulls = self._cores_km**_COUNTY_PULL
        seeds = _strongest(vectors, outlines, *self._rows_of_outline, self._vectors, pulls, np.full(len(pulls), np.inf))
        # The towns' positions are more exact than the outlines, which also lack the smallest countries and islands.
        chords, nearest = self._seed_tree.query(vectors, distance_upper_bound=_OUTLINE_ERROR_KM / EARTH_RADIUS_KM)
        close = np.flatnonzero(np.isfinite(chords))
        close = close[chord_to_km(chords[close]) < np.maximum(self._cores_km[nearest[close]], 1)]
        is_land[close] = True
        close = close[self._is_stray[nearest[close]]]
        seeds[close] = nearest[close]
        areas = self._areas[seeds]
        towns = _strongest(vectors, areas, *self._towns_of_area, self._vectors, self._cores_km, self.reaches_km)
        return 2 * np.where(towns >= 0, self._towns[towns], areas) + is_land

    def people_per_km2(self, positions: np.ndarray, blur_km: np.ndarray) -> np.ndarray:
        """A rough guess from the nearest towns, which says where detail pays."""
        chords, nearest = self._seed_tree.query(unit_vectors(positions), k=6, eps=0.5)
        squares = self._cores_km[nearest] ** 2 + blur_km[:, None] ** 2
        spread = squares / (np.pi * (squares + chord_to_km(chords) ** 2) ** 2)
        return (self._populations[nearest] * spread).sum(axis=1) + _RURAL_PEOPLE_PER_KM2


def _seeds_of_outlines(seeds: list[Seed], homes: np.ndarray, outlines: Outlines, vectors: np.ndarray) -> list:
    """The seeds that share each outline: all those of the divisions that its towns say it is in.

    The outlines are older than the divisions, and often of another level, so their own codes are not used.
    """
    units = [seed.county if seed.country == "US" else seed.division or seed.country for seed in seeds]
    members, votes = defaultdict(list), defaultdict(Counter)
    for seed, (unit, home) in enumerate(zip(units, homes, strict=True)):
        members[unit].append(seed)
        votes[home][unit] += 1
    countries, shared = np.array([seed.country for seed in seeds]), []
    for outline, (county, country) in enumerate(zip(outlines.us_counties, outlines.countries, strict=True)):
        total = votes[outline].total()
        chosen = [
            unit
            for unit, count in votes[outline].items()
            if (count >= _LEAST_SHARE_OF_OUTLINE * total and (unit[:2] == country or count > total / 2))
            or (count >= _LEAST_SHARE_OF_DIVISION * len(members[unit]) and (unit[:2] == country or count > total / 4))
        ]
        if county:
            chosen = [county]
        elif not chosen:
            inside = outlines.shapes[outline].representative_point()
            others = np.flatnonzero(countries == country) if country in countries else np.arange(len(seeds))
            chosen = [units[others[np.argmax(vectors[others] @ unit_vectors(np.array([inside.x, inside.y])))]]]
        shared.append(np.array([seed for unit in chosen for seed in members[unit]], np.int64))
    return shared


def _ragged(rows: list) -> tuple[np.ndarray, np.ndarray]:
    return np.cumsum([0, *map(len, rows)]), np.concatenate([np.array(row, np.int64) for row in rows])


@numba.njit(fastmath={"contract", "reassoc", "arcp"})
def _strongest(vectors, groups, offsets, members, seed_vectors, pulls, reaches_km):
    """For each position, the member of its group with the least distance over pull that reaches it, or -1."""
    x, y, z = seed_vectors[members, 0], seed_vectors[members, 1], seed_vectors[members, 2]
    scales, limits = pulls[members] ** -2.0, (reaches_km[members] / EARTH_RADIUS_KM) ** 2
    found = np.full(len(vectors), -1)
    for at in range(len(vectors)):
        least, own_x, own_y, own_z = np.inf, vectors[at, 0], vectors[at, 1], vectors[at, 2]
        for row in range(np.uint64(offsets[groups[at]]), np.uint64(offsets[groups[at] + 1])):
            square = (x[row] - own_x) ** 2 + (y[row] - own_y) ** 2 + (z[row] - own_z) ** 2
            if square * scales[row] < least and square < limits[row]:
                least, found[at] = square * scales[row], members[row]
    return found
