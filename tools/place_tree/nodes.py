"""Numbers the places, and gives each its code, name and parent."""

from typing import NamedTuple

import numpy as np

from geoloc.places.tree import COUNTRY, COUNTY, SUBDIVISION, TOWN

from .iso_codes import iso_codes
from .seeds import Seed
from .sources import Sources


class Nodes(NamedTuple):
    level_starts: np.ndarray
    codes: list[str]  # Of all but the towns.
    names: list[str]
    parents: np.ndarray
    geonames_ids: np.ndarray
    stated_populations: np.ndarray  # Of countries and towns.
    of_seeds: np.ndarray  # (seeds, levels): each seed's nodes, or -1
    districts: np.ndarray  # (districts, 2): the node of each, and of its city


def number_nodes(seeds: list[Seed], sources: Sources) -> Nodes:
    iso, countries = iso_codes(sources), {row["iso"]: row for row in sources.geonames("countries")}
    names = {code: row["name"].strip() for code, row in countries.items()} | sources.us_county_names()
    names |= sources.division_names(1) | sources.division_names(2)
    names |= {code: names[division] for division, code in iso.items()}
    paths = [(seed.country, iso.get(seed.division, ""), seed.county) for seed in seeds]
    by_level = [sorted({path[level] for path in paths} - {""}) for level in (COUNTRY, SUBDIVISION, COUNTY)]
    codes = [code for level in by_level for code in level]
    number = {code: node for node, code in enumerate(codes)} | {"": -1}
    # Neighbours get close numbers, which compress well and share cache lines.
    towns = sorted(
        (at for at, seed in enumerate(seeds) if seed.geonames_id), key=lambda at: (paths[at], seeds[at].geonames_id)
    )
    of_seeds = np.array([[*(number[code] for code in path), -1] for path in paths])
    of_seeds[towns, TOWN] = len(codes) + np.arange(len(towns))
    parents = np.full(len(codes) + len(towns), -1)
    for level in SUBDIVISION, COUNTY, TOWN:
        rows = of_seeds[of_seeds[:, level] >= 0]
        parents[rows[:, level]] = rows[:, :level].max(axis=1)
    ids = [countries.get(code, {}).get("geonameid", 0) for code in codes] + [seeds[at].geonames_id for at in towns]
    people = [countries.get(code, {}).get("population", 0) for code in codes] + [seeds[at].population for at in towns]
    node_of_id = {seeds[at].geonames_id: of_seeds[at, TOWN] for at in towns}
    return Nodes(
        np.cumsum([0, *map(len, by_level), len(towns)]),
        codes,
        # With no character that JSON escapes, a record's encoder can join names as they are.
        [_unescaped(name) for name in [names[code] for code in codes] + [seeds[at].name for at in towns]],
        parents,
        np.array(ids),
        np.array(people),
        of_seeds,
        np.array([(of_seeds[at, TOWN], node_of_id[seeds[at].city]) for at in towns if seeds[at].city]),
    )


def _unescaped(name: str) -> str:
    return " ".join(name.replace('"', "'").replace("\\", "/").split())
