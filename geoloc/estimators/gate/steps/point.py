"""Step 7, the point: near the component mean with the least expected loss, where the loss levels off with the error.

That favours the likeliest city. A mean of means would often lie at sea, and the least expected error between
two cities.
"""

import math

import numpy as np

from ....compiled import kernel
from ....density.fast_math import cos_degrees, logarithm
from ....density.geodesy import KM_PER_DEGREE, wrap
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
    points = mixtures.means[chosen]
    if half_loss_km:
        _step_downhill(mixtures, half_loss_km / KM_PER_DEGREE, points)
    return points


@kernel
def _step_downhill(mixtures: Mixtures, half_loss_deg: float, points: Array) -> None:
    """In place, one of Weiszfeld's steps. It takes a point the kilometre or so from a peak to the mass around it."""
    offsets, weights, means, covariances = mixtures
    for row in range(len(points)):
        across, total, to_east, to_north = cos_degrees(_F(points[row, 1])), 0.0, 0.0, 0.0
        for k in range(offsets[row], offsets[row + 1]):
            east, north = wrap(means[k, 0] - points[row, 0]), means[k, 1] - points[row, 1]
            error = math.sqrt((east * east + covariances[k, 0]) * across**2 + north * north + covariances[k, 2])
            pull = weights[k] / (error * (error + half_loss_deg) ** 2)
            total, to_east, to_north = total + pull, to_east + pull * east, to_north + pull * north
        points[row, 0], points[row, 1] = wrap(points[row, 0] + to_east / total), points[row, 1] + to_north / total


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
