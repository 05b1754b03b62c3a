"""Merges a post's weighted candidates into a mixture that is small enough to send, and chooses its point."""

import math

import numpy as np

from ...compiled import kernel, routine
from ...density.fast_math import cos_degrees, logarithm
from ...density.geodesy import wrap
from ...density.mixtures import Mixtures
from ...posts.post import EARTH_RADIUS_KM
from ...ragged import Array
from .network import ADDED_VARIANCES_DEG2, LEAST_COSINE, WIDTHS

MOST_COMPONENTS = 32
_NEGLIGIBLE_WEIGHT = 2e-4
_NEGLIGIBLE_LOSS = 0.006  # In nats.
_WEIGHT, _LON, _LAT, _VAR_LON, _COV, _VAR_LAT, _LOG_SIZE, _LOSS = range(8)
_F = np.float32
_NEAR_RADIANS = _F(50 / EARTH_RADIUS_KM)


def reduce(shapes: Array, weights: Array, variance_scale: float) -> Mixtures:
    """`weights` is (posts, candidates, widths)."""
    flat = weights.reshape(len(weights), weights.shape[1] * WIDTHS)
    # Heaviest first. The low bits of a weight are given over to its index, so that a plain sort serves.
    order = np.sort((flat.view(np.uint32) & np.uint32(0xFFFFFF00)) | np.arange(flat.shape[1], dtype=np.uint32), axis=1)
    mixtures = Mixtures.with_sizes(np.full(len(weights), MOST_COMPONENTS))
    _reduce(shapes, flat, order, ADDED_VARIANCES_DEG2, _F(variance_scale), mixtures)
    return mixtures.trimmed()


@routine
def _merged(kept: Array, k: int, part: tuple) -> tuple:
    """The Gaussian with the same weight, mean and covariance as kept component `k` and the part together."""
    weight, lon, lat, var_lon, cov, var_lat = part
    total = kept[_WEIGHT, k] + weight
    new = weight / total
    old, dx, dy = _F(1) - new, lon - kept[_LON, k], lat - kept[_LAT, k]
    dx -= _F(360) * np.rint(dx * _F(1 / 360))
    return (
        total,
        kept[_LON, k] + new * dx,
        kept[_LAT, k] + new * dy,
        old * (kept[_VAR_LON, k] + new * dx * dx) + new * var_lon,
        old * (kept[_COV, k] + new * dx * dy) + new * cov,
        old * (kept[_VAR_LAT, k] + new * dy * dy) + new * var_lat,
    )


@routine
def _log_size(part: tuple) -> np.float32:
    return logarithm(max(part[_VAR_LON] * part[_VAR_LAT] - part[_COV] ** 2, _F(1e-4) * part[_VAR_LON] * part[_VAR_LAT]))


@kernel
def _reduce(
    shapes: Array, weights: Array, order: Array, added_variances: Array, scale: np.float32, mixtures: Mixtures
) -> None:
    """Each part joins the kept component where it loses least, by Runnalls' bound, or else starts a new one."""
    kept, written = np.ones((8, MOST_COMPONENTS), np.float32), 0
    for post in range(len(weights)):
        count = 0
        for rank in range(order.shape[1] - 1, -1, -1):
            index = order[post, rank] & 0xFF
            weight, shape, added = weights[post, index], shapes[post, index // WIDTHS], added_variances[index % WIDTHS]
            if weight < _NEGLIGIBLE_WEIGHT:
                break
            stretch = _F(1) / max(cos_degrees(shape[1]), _F(LEAST_COSINE)) ** 2
            part = (
                weight,
                shape[0],
                shape[1],
                scale * (shape[2] + added * stretch),
                scale * shape[3],
                scale * (shape[4] + added),
            )
            own_size = weight * _log_size(part)
            for k in range(MOST_COMPONENTS):
                both = _merged(kept, k, part)
                kept[_LOSS, k] = both[_WEIGHT] * _log_size(both) - kept[_WEIGHT, k] * kept[_LOG_SIZE, k] - own_size
            target, least = count, _F(2 * _NEGLIGIBLE_LOSS) if count < MOST_COMPONENTS else _F(np.inf)
            for k in range(count):
                if kept[_LOSS, k] < least:
                    target, least = k, kept[_LOSS, k]
            target = min(target, MOST_COMPONENTS - 1)
            if target < count:
                part = _merged(kept, target, part)
            for row in range(6):
                kept[row, target] = part[row]
            kept[_LOG_SIZE, target], count = _log_size(part), max(count, target + 1)
        total = 0.0
        for k in range(count):
            total += kept[_WEIGHT, k]
        for k in range(count):
            most_cov = 0.9995 * math.sqrt(np.float64(kept[_VAR_LON, k]) * kept[_VAR_LAT, k])
            mixtures.weights[written] = kept[_WEIGHT, k] / total
            mixtures.means[written, 0], mixtures.means[written, 1] = wrap(np.float64(kept[_LON, k])), kept[_LAT, k]
            mixtures.covariances[written, 0], mixtures.covariances[written, 2] = kept[_VAR_LON, k], kept[_VAR_LAT, k]
            mixtures.covariances[written, 1] = min(max(kept[_COV, k], -most_cov), most_cov)
            written += 1
        mixtures.offsets[post + 1] = written


def best_points(mixtures: Mixtures) -> Array:
    """The component mean with the least expected log(50 km + error), which favours the likeliest city.

    A mean of means would often lie at sea, and the least expected error between two cities.
    """
    chosen = np.zeros(mixtures.rows, np.int64)
    _best_components(mixtures, chosen)
    return mixtures.means[chosen]


@kernel
def _best_components(mixtures: Mixtures, chosen: Array) -> None:
    offsets, weights, means, covariances = mixtures
    parts = np.empty((5, MOST_COMPONENTS), np.float32)
    for row in range(len(chosen)):
        first, count = offsets[row], offsets[row + 1] - offsets[row]
        for k in range(count):
            lon, lat = _F(means[first + k, 0]), _F(means[first + k, 1])
            across = cos_degrees(lat)
            parts[0, k], parts[1, k] = across * cos_degrees(lon), across * cos_degrees(lon - _F(90))
            parts[2, k], parts[3, k] = cos_degrees(lat - _F(90)), weights[first + k]
            parts[4, k] = (covariances[first + k, 0] * across**2 + covariances[first + k, 2]) * (math.pi / 180) ** 2
        least = _F(np.inf)
        for point in range(count):
            expected = _F(0)
            for k in range(count):
                dx, dy, dz = parts[0, k] - parts[0, point], parts[1, k] - parts[1, point], parts[2, k] - parts[2, point]
                distance = np.sqrt(dx * dx + dy * dy + dz * dz + parts[4, k])
                expected += parts[3, k] * logarithm(distance + _NEAR_RADIANS)
            if expected < least:
                chosen[row], least = first + point, expected
