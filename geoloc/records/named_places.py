"""The places that a batch of records names, with their probabilities as they are sent."""

from typing import NamedTuple

import numpy as np

from ..compiled import kernel, routine
from ..estimators.estimator import Estimates
from ..places.tree import COUNTRY, Tree
from ..places.tree_shares import Found, find_places
from ..ragged import Array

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


class _Facts(NamedTuple):
    """For each node of the tree."""

    parents: Array
    levels: Array
    areas_km2: Array


def name_places(tree: Tree, estimates: Estimates, precision_floor_km: float = 0.0) -> NamedPlaces:
    """A place is listed only if those that contain it are. Under a floor, the estimates must be blurred already."""
    found = find_places(tree, estimates.mixtures, estimates.component_places, least=np.array(LEAST_LISTED) - _SLACK)
    shape = estimates.mixtures.rows, len(MOST_LISTED), max(MOST_LISTED)
    nodes, shares = np.full(shape, -1), np.zeros(shape)
    facts = _Facts(tree.parents, tree.levels, tree.areas_km2)
    _list_places(found, facts, np.float32(precision_floor_km**2), nodes, shares)
    probabilities = np.floor((shares + 2 * _SLACK) * _UNITS) / _UNITS
    is_likely = probabilities[:, :, 0] >= PLACE_PROBABILITY
    finest = np.arange(len(nodes)), (is_likely * np.arange(len(MOST_LISTED))).argmax(axis=1), 0
    has_place = is_likely.any(axis=1)
    return NamedPlaces(nodes, probabilities, np.where(has_place, nodes[finest], -1), probabilities[finest] * has_place)


@kernel
def _list_places(found: Found, facts: _Facts, least_km2: np.float32, nodes: Array, shares: Array) -> None:
    """Fill the empty lists of `nodes` and `shares`, which are (posts, levels, the longest list)."""
    for post in range(len(nodes)):
        for level in range(len(MOST_LISTED)):
            for at in range(found.offsets[level, post], found.offsets[level, post + 1]):
                node, share = found.nodes[level, at], min(found.probabilities[level, at], np.float32(1))
                if level != COUNTRY and not (
                    facts.areas_km2[node] >= least_km2 and _has_parent(node, facts, nodes, post)
                ):
                    continue
                rank = MOST_LISTED[level] - 1
                if share <= shares[post, level, rank]:
                    continue
                while rank > 0 and shares[post, level, rank - 1] < share:
                    nodes[post, level, rank] = nodes[post, level, rank - 1]
                    shares[post, level, rank] = shares[post, level, rank - 1]
                    rank -= 1
                nodes[post, level, rank], shares[post, level, rank] = node, share


@routine
def _has_parent(node: int, facts: _Facts, nodes: Array, post: int) -> bool:
    """Whether the post's lists hold the node's parent."""
    parent, is_listed = facts.parents[node], False
    for rank in range(nodes.shape[2]):
        is_listed |= nodes[post, facts.levels[parent], rank] == parent
    return is_listed
