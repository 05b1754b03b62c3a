"""`gazetteer`: the gate with nothing learned. Its candidates come from GeoNames, and its network is linear."""

import json

import numpy as np
from msgspec.structs import replace

from ...density.mixtures import Mixtures
from ...places.atlas import DATA_FOLDER
from ...places.places import Places
from ...ragged import offsets_from_lengths
from ..options import TrainingOptions
from .branch import BRANCH_NAMES, Branch
from .constants import CONSTANTS, MAX_FALLBACK_COMPONENTS
from .country_model import CountryModel
from .gate import Gate
from .learned import EXTRA_ROWS, Learned
from .steps import features
from .steps.network import Network, layer_shapes

# For each branch, what a unit of each feature adds to a candidate's log-weight: at every width, or at each in turn.
# `python -m tools.fit_gazetteer` writes it.
WEIGHTS_FILE = DATA_FOLDER / "gazetteer_weights.json"
# Its answers are flatter than a trained network's, so coarse merging would move the point off the likeliest city.
_CONSTANTS = replace(CONSTANTS, negligible_loss=0.008)


def gazetteer_gate(options: TrainingOptions, places: Places) -> Gate:
    branches = tuple(Branch(linear_network(branch)) for branch in range(CONSTANTS.branches))
    return Gate(options, _CONSTANTS, places, nothing_learned(places), branches)


def linear_network(branch: int) -> Network:
    shapes = layer_shapes(len(features.FEATURE_NAMES), 0, CONSTANTS.widths)
    network = Network(*(np.zeros(shape, np.float32) for shape in shapes.values()))
    for name, value in json.loads(WEIGHTS_FILE.read_bytes())[BRANCH_NAMES[branch]].items():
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
        stream_cell_users=np.zeros(len(places.atlas.cell_towns), np.int32),
        countries=CountryModel.empty(len(places.atlas.country_codes)),
    )
