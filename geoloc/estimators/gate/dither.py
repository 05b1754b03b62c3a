"""Shifts each mixture by a kilometre or two, in a direction that its post's words decide.

Many exact geotags are one and the same point: a venue, or the centre that an app gives a city. Such an origin lies on
the very peak of its component, inside every region however small, and no width can make a 10% region hold 10% of them.
So the gate learns where origins are after a small random shift, and each estimate is moved by a shift of the same kind.
"""

import numpy as np

from ...density.geodesy import wrap_degrees
from ...density.mixtures import Mixtures
from ...ragged import Array

DITHER_VARIANCE_DEG2 = 0.0002


def shifts_deg(fingerprints: Array) -> Array:
    """(posts, 2) normal draws from 64-bit hashes, by Box and Muller's method."""
    first, second = ((half + 0.5) / 2.0**32 for half in np.divmod(fingerprints, np.uint64(1 << 32)))
    radii, angles = np.sqrt(-2 * DITHER_VARIANCE_DEG2 * np.log(first)), 2 * np.pi * second
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])


def fingerprints_of(offsets: Array, keys: Array) -> Array:
    """A hash of each row of n-grams."""
    return np.diff(np.concatenate([np.zeros(1, np.uint64), np.cumsum(keys)])[offsets])


def dithered(mixtures: Mixtures, fingerprints: Array) -> Mixtures:
    means = mixtures.means + np.repeat(shifts_deg(fingerprints), mixtures.sizes, axis=0)
    means[:, 0], means[:, 1] = wrap_degrees(means[:, 0]), np.clip(means[:, 1], -90, 90)
    return mixtures._replace(means=means)
