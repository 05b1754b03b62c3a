"""Regions that have since been renamed, merged or split, such as Languedoc-Roussillon. People go on writing them."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from geoloc.density.geodesy import chord_to_km, unit_vectors

from .gazetteer import Gazetteer
from .informal import Meaning
from .sources import Sources
from .spellings import stem

_SAME_TOWN_KM = 2
_LEAST_TOWNS = 3
_SAME_REGION_SHARE = 0.85
_FORMER_PRIOR = 0.3  # Against an area that is still so called


def former_meanings(gazetteer: Gazetteer, sources: Sources) -> Iterator[Meaning]:
    """A name goes to today's region if that has the same towns. Otherwise its towns are added as an area."""
    rows = sources.older_towns
    positions = np.array([(float(row["lon"]), float(row["lat"])) for row in rows])
    chords, nearest = KDTree(unit_vectors(gazetteer.positions)).query(unit_vectors(positions))
    members = defaultdict(set)
    for row, km, town in zip(rows, chord_to_km(chords), nearest, strict=True):
        if row["admin1"] and km < _SAME_TOWN_KM and gazetteer.places[town].country == row["cc"]:
            members[row["cc"], row["admin1"]].add(town)
    regions_today = gazetteer.town_within[:, 1] + 1
    sizes_today = np.bincount(regions_today[list(set().union(*members.values()))], minlength=len(gazetteer.places) + 1)
    for (_, name), found in sorted(members.items()):
        towns = np.array(sorted(found))
        regions, counts = np.unique(regions_today[towns], return_counts=True)
        region = regions[counts.argmax()]
        if region and counts.max() >= _SAME_REGION_SHARE * max(len(towns), sizes_today[region]):
            place = int(region) - 1
        elif len(towns) >= _LEAST_TOWNS:
            place = gazetteer.add_area(name, towns)
            gazetteer.places[place].prior *= _FORMER_PRIOR
        else:
            continue
        yield from ((each, "stem", place) for each in {name, stem(name)})
