"""`gazetteer`: the gate with nothing learned. Its candidates come from GeoNames, and its network is linear."""

import numpy as np

from ...density.mixtures import Mixtures
from ...places.atlas import atlas
from ...places.names import names
from ...ragged import offsets_from_lengths
from .features import FEATURE_NAMES
from .lexicon import Learned
from .network import Network, layer_shapes

# What a unit of each feature adds to a candidate's log-weight: at every width, or at each in turn.
# `python -m tools.fit_gazetteer` fits these and prints them.
CONSTANTS: dict[str, float | tuple[float, ...]] = {
    "bias": (-0.39, -1.18, 0.55, 1.03),
    "spread": (-0.18, -0.26, 0.04, 0.84),
    "population": (0.32, 0.37, 0.22, 0.04),
    "from_location": -0.26,
    "from_language": -1.05,
    "prior": 0.75,
    "floor": 0.76,
    "town": 0.8,
    "town_alias": -0.23,
    "town_code": -0.68,
    "county": 0.04,
    "region_name": 0.12,
    "region_code": -1.31,
    "country_name": -0.25,
    "closes_phrase": 0.81,
    "length": 0.15,
    "share_of_field": 1.21,
    "trust": 0.36,
    "weight": 0.35,
    "repeat": 0.33,
    "cheap_score": 0.53,
    "country_named_in_location": 1.01,
    "region_named_in_location": 0.98,
    "metro_named_in_location": 0.49,
    "country_named_in_words": 0.43,
    "region_named_in_words": 0.7,
    "metro_named_in_words": 0.16,
    "country_spoken": 2.61,
    "country_population": -0.19,
    "country_towns": 0.32,
}


def linear_network(constants: dict[str, float | tuple[float, ...]] = CONSTANTS) -> Network:
    network = Network(*(np.zeros(shape, np.float32) for shape in layer_shapes(hidden=0).values()))
    for name, value in constants.items():
        (network.output_bias if name == "bias" else network.direct[FEATURE_NAMES.index(name)])[:] = value
    return network


def nothing_learned() -> Learned:
    """No n-grams, and the continents as both the prior and the floor."""
    shapes, sizes = np.tile(names().place_shapes[names().continents], (2, 1)), [len(names().continents)] * 2
    weights = np.full(len(shapes), 1 / sizes[0], np.float32)
    mixtures = Mixtures(offsets_from_lengths(sizes), weights, shapes[:, :2].copy(), shapes[:, 2:].copy())
    no_cells, no_users = np.zeros(0, np.int32), np.zeros(len(atlas().cell_towns), np.int32)
    return Learned(
        np.zeros(0, np.uint64), np.ones(2, np.int32), mixtures, np.zeros(1, np.int64), no_cells, no_cells, no_users
    )
