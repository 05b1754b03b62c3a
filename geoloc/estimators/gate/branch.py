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
from .steps.network import Network
from .steps.stated_places import StatedPlaces

WITHOUT_PLACE, WITH_PLACE = range(2)
BRANCH_NAMES = ("without_place", "with_place")
_ARRAY_PREFIXES = ("", "placed_")


class Branch(NamedTuple):
    network: Network
    variance_scale: float = 1.0  # Calibration's factor on every covariance.


def branches_of(stated: StatedPlaces, constants: GateConstants) -> Array:
    """(posts,): which network answers each. A model that reads no phrases has only the first."""
    return np.where(stated.has_place & constants.reads_phrases, WITH_PLACE, WITHOUT_PLACE)


def branch_arrays(branches: tuple[Branch, ...]) -> dict[str, Array]:
    arrays: dict[str, Array] = {}
    for prefix, (network, variance_scale) in zip(_ARRAY_PREFIXES, branches, strict=False):
        arrays |= network.arrays(f"{prefix}gate") | {f"{prefix}variance_scale": np.array([variance_scale])}
    return arrays


def restore_branches(arrays: StoredArrays, trained_on: tuple[str, ...], constants: GateConstants) -> tuple[Branch, ...]:
    """`trained_on` names the features of the stored networks."""
    branches = []
    for prefix in _ARRAY_PREFIXES[: constants.branches]:
        variance_scale = float(arrays.get(f"{prefix}variance_scale", np.float64, 1)[0])
        require(0.01 < variance_scale < 100, f"{prefix}variance_scale")
        network = Network.restore(arrays, f"{prefix}gate", len(trained_on), constants.widths)
        branches.append(Branch(network.reading(features.FEATURE_NAMES, trained_on), variance_scale))
    return tuple(branches)
