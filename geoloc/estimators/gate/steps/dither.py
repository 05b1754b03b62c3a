"""Step 8, dither: shifts each mixture by a kilometre or two, in a direction that its post's words decide.

Many exact geotags are one and the same point: a venue, or the centre that an app gives a city. Such an origin lies on
the very peak of its component, inside every region however small, and no width can make a 10% region hold 10% of them.
So the gate learns where origins are after a small random shift, and each estimate is moved by a shift of the same kind.
"""

import numpy as np

from ....density.geodesy import wrap_degrees
from ....density.mixtures import Mixtures
from ....ragged import Array
from ....text.ngrams import Ngrams
from ..constants import GateConstants


def shifts_deg(ngrams: Ngrams, constants: GateConstants) -> Array:
    """(posts, 2) normal draws from a hash of each post's n-grams, by Box and Muller's method."""
    hashes = np.diff(np.concatenate([np.zeros(1, np.uint64), np.cumsum(ngrams.keys)])[ngrams.offsets])
    first, second = ((half + 0.5) / 2.0**32 for half in np.divmod(hashes, np.uint64(1 << 32)))
    radii, angles = np.sqrt(-2 * constants.dither_variance_deg2 * np.log(first)), 2 * np.pi * second
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])


def dither(mixtures: Mixtures, ngrams: Ngrams, constants: GateConstants) -> Mixtures:
    means = mixtures.means + np.repeat(shifts_deg(ngrams, constants), mixtures.sizes, axis=0)
    means[:, 0], means[:, 1] = wrap_degrees(means[:, 0]), np.clip(means[:, 1], -90, 90)
    return mixtures._replace(means=means)
