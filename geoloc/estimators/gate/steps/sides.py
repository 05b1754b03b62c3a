"""Which stated place each component of an answer stands for, so that its mass can keep to that side of a border.

A component stands for a place if it lies on it. The wider it is, the more of the travel from there it holds, and so the
larger is the area that it keeps to: the place itself, its country or none. A wide component that lies in a
country as large keeps to that, stated or not, since a Gaussian spills over borders where its people do not.
"""

from typing import NamedTuple

import numpy as np

from ....compiled import kernel, routine
from ....density.fast_math import cos_degrees
from ....density.geodesy import KM_PER_DEGREE, wrap
from ....density.mixtures import Mixtures
from ....places.tree import COUNTRY, Tree, label_at
from ....ragged import Array
from ....text.tokens import LOCATION
from .stated_places import StatedPlaces

_F = np.float32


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
    countries = tree.nodes_of(COUNTRY).stop
    world = _World(tree.squares, tree.ancestors, tree.centres[:countries], tree.spreads[:countries])
    _find_nodes(mixtures, stated, world, SLACK, np.empty(len(nodes), np.float32), nodes)
    return nodes


class _World(NamedTuple):
    squares: Array
    ancestors: Array
    country_centres: Array
    country_covariances: Array


@kernel
def _find_nodes(
    mixtures: Mixtures, stated: StatedPlaces, world: _World, slack: Slack, spreads_km: Array, nodes: Array
) -> None:
    """Write to `nodes`, which are -1. `spreads_km` is working space, with an item for each component."""
    for k in range(len(nodes)):
        spreads_km[k] = _spread_km(mixtures.means[k, 1], mixtures.covariances[k, 0], mixtures.covariances[k, 2])
    _keep_to_stated_places(mixtures, stated, world.ancestors, slack, spreads_km, nodes)
    _keep_to_countries(mixtures.means, world, slack, spreads_km, nodes)


@routine
def _spread_km(lat: float, var_lon: float, var_lat: float) -> np.float32:
    return _F(KM_PER_DEGREE) * np.sqrt((_F(var_lon) * cos_degrees(_F(lat)) ** 2 + _F(var_lat)) / _F(2))


@routine
def _keep_to_stated_places(
    mixtures: Mixtures, stated: StatedPlaces, ancestors: Array, slack: Slack, spreads_km: Array, nodes: Array
) -> None:
    """Of the places that a component lies on, the likeliest counts."""
    for post in range(len(mixtures.offsets) - 1):
        for at in range(stated.offsets[post + 1] - 1, stated.offsets[post] - 1, -1):
            place, shape = stated.items[at], stated.shapes[at]
            node, across, place_km = place["node"], cos_degrees(shape[1]), _spread_km(shape[1], shape[2], shape[4])
            if place["field"] != LOCATION or node < 0 or place["probability"] < slack.least_probability:
                continue
            for k in range(np.uint64(mixtures.offsets[post]), np.uint64(mixtures.offsets[post + 1])):
                east, north = wrap(mixtures.means[k, 0] - shape[0]) * across, mixtures.means[k, 1] - shape[1]
                reach_deg = slack.offset_spreads * (spreads_km[k] + place_km) / KM_PER_DEGREE
                excess_km = spreads_km[k] - place_km
                if east * east + north * north <= reach_deg * reach_deg and excess_km <= slack.country_km:
                    nodes[k] = node if excess_km <= slack.place_km else ancestors[node, COUNTRY]


@routine
def _keep_to_countries(means: Array, world: _World, slack: Slack, spreads_km: Array, nodes: Array) -> None:
    for k in range(len(nodes)):
        if nodes[k] < 0 and spreads_km[k] >= slack.wide_km:
            country = world.ancestors[label_at(world.squares, means[k, 0], means[k, 1]) >> 1, COUNTRY]
            variances = world.country_covariances[country]
            country_km = _spread_km(world.country_centres[country, 1], variances[0], variances[2])
            nodes[k] = country if spreads_km[k] <= slack.of_country * country_km else -1
