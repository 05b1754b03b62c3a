"""Step 7, the point: the component mean with the least expected loss, where the loss levels off with the error.

That favours the likeliest city. A mean of means would often lie at sea, and the least expected error between
two cities.
"""

import math

import numpy as np

from ....compiled import kernel
from ....density.fast_math import cos_degrees, logarithm
from ....density.mixtures import Mixtures
from ....posts.post import EARTH_RADIUS_KM
from ....ragged import Array

_F = np.float32
_NEAR_RADIANS = _F(50 / EARTH_RADIUS_KM)


def best_points(mixtures: Mixtures, half_loss_km: float) -> Array:
    """(mixtures, 2). None may be empty. `GateConstants.point_half_loss_km` explains the loss."""
    chosen = np.zeros(mixtures.rows, np.int64)
    _choose_components(
        mixtures, _F(half_loss_km / EARTH_RADIUS_KM), np.empty((5, mixtures.sizes.max(initial=0)), np.float32), chosen
    )
    return mixtures.means[chosen]


@kernel
def _choose_components(mixtures: Mixtures, half_loss_radians: _F, workspace: Array, chosen: Array) -> None:
    """Write each mixture's best component to `chosen`. `workspace` is (5, the components of the largest)."""
    offsets, all_weights, means, covariances = mixtures
    x, y, z, weights, variances = workspace[0], workspace[1], workspace[2], workspace[3], workspace[4]
    for row in range(len(chosen)):
        first, count = offsets[row], offsets[row + 1] - offsets[row]
        for k in range(count):
            lon, lat = _F(means[first + k, 0]), _F(means[first + k, 1])
            across = cos_degrees(lat)
            x[k], y[k], z[k] = across * cos_degrees(lon), across * cos_degrees(lon - _F(90)), cos_degrees(lat - _F(90))
            weights[k] = all_weights[first + k]
            variances[k] = (covariances[first + k, 0] * across**2 + covariances[first + k, 2]) * (math.pi / 180) ** 2
        least = _F(np.inf)
        for point in range(count):
            expected = _F(0)
            for k in range(count):
                dx, dy, dz = x[k] - x[point], y[k] - y[point], z[k] - z[point]
                error = np.sqrt(dx * dx + dy * dy + dz * dz + variances[k])
                loss = error / (error + half_loss_radians) if half_loss_radians else logarithm(error + _NEAR_RADIANS)
                expected += weights[k] * loss
            if expected < least:
                chosen[row], least = first + point, expected
