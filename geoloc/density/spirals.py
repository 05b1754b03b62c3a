"""A few points that stand for a standard normal distribution in the plane.

They lie on a spiral, at evenly spaced quantiles of the distance from the centre, so each stands for an equal share.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled import routine
from ..ragged import Array

GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))  # Successive turns by it never line up.
MAX_TABLED_POINTS = 64


def _radii_at(quantiles: Array) -> Array:
    return np.sqrt(-2 * np.log1p(-quantiles))


QUANTILES = 4096
RADII = _radii_at((np.arange(QUANTILES) + 0.5) / QUANTILES).astype(np.float32)  # For a spiral of any size.


class Spirals(NamedTuple):
    """One spiral of each size from 1 to MAX_TABLED_POINTS, end to end."""

    east: Array
    north: Array


def _spirals() -> Spirals:
    sizes = np.arange(1, MAX_TABLED_POINTS + 1)
    size, rank = np.repeat(sizes, sizes), np.concatenate([np.arange(each) for each in sizes])
    radii, angles = _radii_at((rank + 0.5) / size), np.arange(len(rank)) * GOLDEN_ANGLE
    return Spirals((radii * np.cos(angles)).astype(np.float32), (radii * np.sin(angles)).astype(np.float32))


SPIRALS = _spirals()


@routine
def spiral_start(size: int) -> np.uint64:
    return np.uint64(size * (size - 1) // 2)
