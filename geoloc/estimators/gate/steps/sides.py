"""Which stated place each component of an answer stands for, so that its mass can keep to that side of a border.

A component stands for a place if it lies on it. The wider it is, the more of the travel from there it holds, and so the
larger is the area that it keeps to: the place itself, its subdivision, its country or none.
"""

import math

import numpy as np

from ....compiled import kernel
from ....density.fast_math import cos_degrees
from ....density.geodesy import KM_PER_DEGREE, wrap
from ....density.mixtures import Mixtures
from ....places.tree import COUNTRY, SUBDIVISION, Tree
from ....ragged import Array
from ....text.tokens import LOCATION
from .stated_places import StatedPlaces

# By how many km a component's spread may exceed its place's. Tuned for calibration on held-out training users.
_PLACE_SLACK_KM, _SUBDIVISION_SLACK_KM, _COUNTRY_SLACK_KM = 8.0, 75.0, 400.0
_MAX_OFFSET_SPREADS = 1.0  # How far from the place's centre a component may lie, in the two spreads together.
_LEAST_PROBABILITY = 0.02


def component_places(mixtures: Mixtures, stated: StatedPlaces, tree: Tree) -> Array:
    """(components,): a node of the tree, or -1."""
    nodes = np.full(len(mixtures.weights), -1, np.int32)
    _find_nodes(mixtures, stated, tree.ancestors, nodes)
    return nodes


@kernel
def _find_nodes(mixtures: Mixtures, stated: StatedPlaces, ancestors: Array, nodes: Array) -> None:
    """Write to `nodes`, which are -1. Of the places that a component lies on, the likeliest counts."""
    for post in range(len(mixtures.offsets) - 1):
        for at in range(stated.offsets[post + 1] - 1, stated.offsets[post] - 1, -1):
            place, shape = stated.items[at], stated.shapes[at]
            node, across = place["node"], cos_degrees(shape[1])
            if place["field"] != LOCATION or node < 0 or place["probability"] < _LEAST_PROBABILITY:
                continue
            place_km = KM_PER_DEGREE * math.sqrt((shape[2] * across**2 + shape[4]) / 2)
            for k in range(mixtures.offsets[post], mixtures.offsets[post + 1]):
                variances = mixtures.covariances[k]
                spread_km = KM_PER_DEGREE * math.sqrt((variances[0] * across**2 + variances[2]) / 2)
                east, north = wrap(mixtures.means[k, 0] - shape[0]) * across, mixtures.means[k, 1] - shape[1]
                if KM_PER_DEGREE * math.hypot(east, north) > _MAX_OFFSET_SPREADS * (spread_km + place_km):
                    continue
                excess_km = spread_km - place_km
                if excess_km <= _PLACE_SLACK_KM:
                    nodes[k] = node
                elif excess_km <= _SUBDIVISION_SLACK_KM and ancestors[node, SUBDIVISION] >= 0:
                    nodes[k] = ancestors[node, SUBDIVISION]
                elif excess_km <= _COUNTRY_SLACK_KM:
                    nodes[k] = ancestors[node, COUNTRY]
