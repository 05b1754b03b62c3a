"""The places that a batch of records names, with their probabilities as they are sent."""

from typing import NamedTuple

import numpy as np

from ..estimators.estimator import Estimates
from ..places.tree import COUNTRY, COUNTY, SUBDIVISION, TOWN, Tree
from ..places.tree_shares import Shares, place_shares
from ..ragged import Array, row_of_each

PLACE_PROBABILITY = 0.5
# For each level. A listed place costs about 50 bytes of a record, and no list of towns is sent.
MOST_LISTED = (5, 5, 3, 1)
LEAST_LISTED = (0.01, 0.01, 0.05, PLACE_PROBABILITY)
_UNITS = 1000
_SLACK = 1e-6  # Single precision may leave a sum just short.


class NamedPlaces(NamedTuple):
    """A row per post. A list holds nodes of the tree, likeliest first, and -1 with probability 0 past its end."""

    nodes: Array  # (posts, levels, the longest list)
    probabilities: Array
    place: Array  # The finest node that is as likely as not, or -1.
    place_probability: Array


def name_places(tree: Tree, estimates: Estimates, precision_floor_km: float = 0.0) -> NamedPlaces:
    """A place is listed only if those that contain it are. Under a floor, the estimates must be blurred already."""
    rows = estimates.mixtures.rows
    shares = place_shares(tree, estimates.mixtures, estimates.component_places, least=np.array(LEAST_LISTED) - _SLACK)
    shape = rows, len(shares), max(MOST_LISTED)
    named = NamedPlaces(np.full(shape, -1), np.zeros(shape), np.full(rows, -1), np.zeros(rows))
    for level in COUNTRY, SUBDIVISION, COUNTY, TOWN:
        listed = shares[level] if level == COUNTRY else _nameable(tree, shares[level], named, precision_floor_km)
        row = row_of_each(listed.offsets)
        rank = np.arange(len(row)) - listed.offsets[row]
        kept = rank < MOST_LISTED[level]
        at = row[kept], level, rank[kept]
        named.nodes[at] = listed.nodes[kept]
        named.probabilities[at] = np.floor((listed.probabilities[kept] + 2 * _SLACK) * _UNITS) / _UNITS
        is_likely = named.probabilities[:, level, 0] >= PLACE_PROBABILITY
        np.copyto(named.place, named.nodes[:, level, 0], where=is_likely)
        np.copyto(named.place_probability, named.probabilities[:, level, 0], where=is_likely)
    return named


def _nameable(tree: Tree, shares: Shares, named: NamedPlaces, precision_floor_km: float) -> Shares:
    parents = tree.parents[shares.nodes]
    is_parent_listed = (named.nodes[row_of_each(shares.offsets), tree.levels[parents]] == parents[:, None]).any(axis=1)
    return shares.where(is_parent_listed & (tree.areas_km2[shares.nodes] >= precision_floor_km**2))
