"""`gazetteer`: the gate with nothing learned. Its candidates come from GeoNames, and its network is linear."""

import numpy as np

from ...density.mixtures import Mixtures
from ...places.places import Places
from ...ragged import offsets_from_lengths
from ..options import TrainingOptions
from .constants import MAX_FALLBACK_COMPONENTS, GateConstants
from .gate import Gate
from .learned import EXTRA_ROWS, Learned
from .steps import features
from .steps.network import Network, layer_shapes

# What a unit of each feature adds to a candidate's log-weight: at every width, or at each in turn.
# `python -m tools.fit_gazetteer` fits these and prints them.
WEIGHTS: dict[str, float | tuple[float, ...]] = {
    "bias": (0.18, -2.64, 0.04, 2.43),
    "spread": (-0.15, -0.38, 0.02, 0.35),
    "population": (0.31, 0.44, 0.26, 0.09),
    "from_location": -0.48,
    "from_language": -1.51,
    "prior": -0.6,
    "fallback": 2.54,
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


def gazetteer_gate(options: TrainingOptions, places: Places) -> Gate:
    return Gate(options, GateConstants(), places, nothing_learned(places), linear_network(), 1.0)


def linear_network(weights: dict[str, float | tuple[float, ...]] = WEIGHTS) -> Network:
    shapes = layer_shapes(len(features.FEATURE_NAMES), 0, GateConstants().widths)
    network = Network(*(np.zeros(shape, np.float32) for shape in shapes.values()))
    for name, value in weights.items():
        (network.output_bias if name == "bias" else network.direct[features.FEATURE_NAMES.index(name)])[:] = value
    return network


def nothing_learned(places: Places) -> Learned:
    """No n-grams, and the continents as both the prior and the fallback."""
    continents = places.names.place_shapes[places.names.continents]
    assert len(continents) <= MAX_FALLBACK_COMPONENTS
    shapes, offsets = np.tile(continents, (EXTRA_ROWS, 1)), offsets_from_lengths([len(continents)] * EXTRA_ROWS)
    weights = np.full(len(shapes), 1 / len(continents), np.float32)
    return Learned(
        keys=np.zeros(0, np.uint64),
        users=np.ones(EXTRA_ROWS, np.int32),
        mixtures=Mixtures(offsets, weights, shapes[:, :2].copy(), shapes[:, 2:].copy()),
        cell_offsets=np.zeros(1, np.int64),
        cells=np.zeros(0, np.int32),
        cell_users=np.zeros(0, np.int32),
        all_cell_users=np.zeros(len(places.atlas.cell_towns), np.int32),
    )
