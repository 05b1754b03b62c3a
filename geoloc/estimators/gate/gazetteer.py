"""`gazetteer`: the gate with nothing learned. Its candidates come from GeoNames, and its network is linear."""

import numpy as np

from ...density.mixtures import Mixtures
from ...places.places import shipped_places
from ...ragged import offsets_from_lengths
from .features import FEATURE_NAMES
from .lexicon import Learned
from .network import Network, layer_shapes

# What a unit of each feature adds to a candidate's log-weight: at every width, or at each in turn.
# `python -m tools.fit_gazetteer` fits these and prints them.
CONSTANTS: dict[str, float | tuple[float, ...]] = {
    "bias": (0.18, -2.64, 0.04, 2.43),
    "spread": (-0.15, -0.38, 0.02, 0.35),
    "population": (0.31, 0.44, 0.26, 0.09),
    "from_location": -0.48,
    "from_language": -1.51,
    "prior": -0.6,
    "floor": 2.54,
    "town": 0.59,
    "town_alias": -0.37,
    "town_code": -1.03,
    "county": -0.13,
    "region_name": 0.02,
    "region_code": -1.27,
    "country_name": -0.96,
    "closes_phrase": 0.8,
    "length": 0.06,
    "share_of_field": 1.82,
    "trust": 0.54,
    "weight": 0.37,
    "repeat": 0.1,
    "cheap_score": 0.33,
    "country_named_in_location": 0.97,
    "region_named_in_location": 0.44,
    "metro_named_in_location": 0.93,
    "country_named_in_words": 0.55,
    "region_named_in_words": 0.49,
    "metro_named_in_words": 0.28,
    "ruled_out": -2.36,
    "typed": 8.4,
    "country_qualified": 0.63,
    "region_qualified": 0.57,
    "country_spoken": 2.65,
    "country_population": -0.22,
    "country_towns": 0.34,
}


def linear_network(constants: dict[str, float | tuple[float, ...]] = CONSTANTS) -> Network:
    network = Network(*(np.zeros(shape, np.float32) for shape in layer_shapes(hidden=0).values()))
    for name, value in constants.items():
        (network.output_bias if name == "bias" else network.direct[FEATURE_NAMES.index(name)])[:] = value
    return network


def nothing_learned() -> Learned:
    """No n-grams, and the continents as both the prior and the floor."""
    shapes, sizes = (
        np.tile(shipped_places().names.place_shapes[shipped_places().names.continents], (2, 1)),
        [len(shipped_places().names.continents)] * 2,
    )
    weights = np.full(len(shapes), 1 / sizes[0], np.float32)
    mixtures = Mixtures(offsets_from_lengths(sizes), weights, shapes[:, :2].copy(), shapes[:, 2:].copy())
    no_cells, no_users = np.zeros(0, np.int32), np.zeros(len(shipped_places().atlas.cell_towns), np.int32)
    return Learned(
        np.zeros(0, np.uint64), np.ones(2, np.int32), mixtures, np.zeros(1, np.int64), no_cells, no_cells, no_users
    )
