"""A gate has two networks: one for posts whose profile states a place, and one for all the others.

They learn from different people. Only geotags can say how far to trust a profile, while the second network also learns
from users whose stated home is hidden from it. Kept apart, the many examples of the second cannot unsettle the first.
"""

from typing import NamedTuple

import numpy as np

from ...ragged import Array
from ..stored import StoredArrays, require
from .constants import GateConstants
from .steps import features
from .steps.merging import VarianceScales
from .steps.network import Network
from .steps.stated_places import StatedPlaces

WITHOUT_PLACE, WITH_PLACE = range(2)
BRANCH_NAMES = ("without_place", "with_place")
_ARRAY_PREFIXES = ("", "placed_")


class Branch(NamedTuple):
    network: Network
    variance_scales: VarianceScales = VarianceScales()


def branches_of(stated: StatedPlaces, constants: GateConstants) -> Array:
    """(posts,): which network answers each. A model that reads no phrases has only the first."""
    return np.where(stated.has_place & constants.reads_phrases, WITH_PLACE, WITHOUT_PLACE)


def branch_arrays(branches: tuple[Branch, ...]) -> dict[str, Array]:
    arrays: dict[str, Array] = {}
    for prefix, (network, scales) in zip(_ARRAY_PREFIXES, branches, strict=False):
        arrays |= network.arrays(f"{prefix}gate") | {f"{prefix}variance_scale": np.array(scales)}
    return arrays


def restore_branches(arrays: StoredArrays, trained_on: tuple[str, ...], constants: GateConstants) -> tuple[Branch, ...]:
    """`trained_on` names the features of the stored networks."""
    branches = []
    for prefix in _ARRAY_PREFIXES[: constants.branches]:
        scales = arrays.get(f"{prefix}variance_scale", np.float64, None).tolist()  # Older models have only the first.
        is_in_range = all(0.01 < scale < 100 for scale in scales[:2]) and all(0 <= blur < 1 for blur in scales[2:])
        require(1 <= len(scales) <= len(VarianceScales._fields) and is_in_range, f"{prefix}variance_scale")
        network = Network.restore(arrays, f"{prefix}gate", len(trained_on), constants.widths)
        branches.append(Branch(network.reading(features.FEATURE_NAMES, trained_on), VarianceScales(*scales)))
    return tuple(branches)
