"""Which stated place each component of an answer stands for, so that its mass can keep to that side of a border.

A component stands for a place if it lies on it. The wider it is, the more of the travel from there it holds, and so the
larger is the area that it keeps to: the place itself, its country or none. A wide component that lies in a
country as large keeps to that, stated or not, since a Gaussian spills over borders where its people do not.
"""

import math
from typing import NamedTuple

import numpy as np

from ....compiled import kernel
from ....density.fast_math import cos_degrees
from ....density.geodesy import KM_PER_DEGREE, wrap
from ....density.mixtures import Mixtures
from ....places.tree import COUNTRY, Tree
from ....ragged import Array
from ....text.tokens import LOCATION
from .stated_places import StatedPlaces


class Slack(NamedTuple):
    """How loosely a component may fit a place. Tuned for the Brier score of held-out training users."""

    place_km: float = 20.0  # By how much its spread may exceed the place's, to stand for the place,
    country_km: float = 400.0  # or for its country.
    offset_spreads: float = 0.5  # How far from the place's centre it may lie, in the two spreads together.
    least_probability: float = 0.02  # Of the place, as a reading of the profile.
    wide_km: float = 100.0  # From this spread,
    of_country: float = 1.3  # up to this many times its country's, a component keeps to the country.


SLACK = Slack()


def component_places(mixtures: Mixtures, stated: StatedPlaces, tree: Tree) -> Array:
    """(components,): a node of the tree, or -1."""
    nodes = np.full(len(mixtures.weights), -1, np.int32)
    _find_nodes(mixtures, stated, tree.ancestors, SLACK, nodes)
    spreads_km = _spreads_km(mixtures.means, mixtures.covariances)
    wide = np.flatnonzero((nodes < 0) & (spreads_km >= SLACK.wide_km))
    countries = tree.places_at(mixtures.means[wide])[:, COUNTRY]
    fits = spreads_km[wide] <= SLACK.of_country * _spreads_km(tree.centres[countries], tree.spreads[countries])
    nodes[wide[fits]] = countries[fits]
    return nodes


def _spreads_km(centres: Array, covariances: Array) -> Array:
    across = np.cos(np.radians(centres[:, 1], dtype=np.float32))
    return KM_PER_DEGREE * np.sqrt((covariances[:, 0] * across**2 + covariances[:, 2]) / 2)


@kernel
def _find_nodes(mixtures: Mixtures, stated: StatedPlaces, ancestors: Array, slack: Slack, nodes: Array) -> None:
    """Write to `nodes`, which are -1. Of the places that a component lies on, the likeliest counts."""
    for post in range(len(mixtures.offsets) - 1):
        for at in range(stated.offsets[post + 1] - 1, stated.offsets[post] - 1, -1):
            place, shape = stated.items[at], stated.shapes[at]
            node, across = place["node"], cos_degrees(shape[1])
            if place["field"] != LOCATION or node < 0 or place["probability"] < slack.least_probability:
                continue
            place_km = KM_PER_DEGREE * math.sqrt((shape[2] * across**2 + shape[4]) / 2)
            for k in range(mixtures.offsets[post], mixtures.offsets[post + 1]):
                variances = mixtures.covariances[k]
                spread_km = KM_PER_DEGREE * math.sqrt((variances[0] * across**2 + variances[2]) / 2)
                east, north = wrap(mixtures.means[k, 0] - shape[0]) * across, mixtures.means[k, 1] - shape[1]
                if KM_PER_DEGREE * math.hypot(east, north) > slack.offset_spreads * (spread_km + place_km):
                    continue
                excess_km = spread_km - place_km
                if excess_km <= slack.place_km:
                    nodes[k] = node
                elif excess_km <= slack.country_km:
                    nodes[k] = ancestors[node, COUNTRY]
