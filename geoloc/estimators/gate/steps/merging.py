"""Step 6, merging: from a post's weighted candidates to a mixture that is small enough to send.

A *part* is one candidate at one width. In a routine it is a tuple: its weight, and then its shape.
"""

import math
from typing import NamedTuple

import numpy as np

from ....compiled import kernel, routine
from ....density.fast_math import cos_degrees, logarithm
from ....density.geodesy import wrap
from ....density.mixtures import Mixtures
from ....ragged import Array
from ..constants import GateConstants

MAX_COMPONENTS = 32
LEAST_COSINE = 0.2  # Near a pole, a width stops growing in degrees of longitude.
_F = np.float32
_MAX_CORRELATION = 0.9995  # Rounding could leave a thinner component with no area.
_LEAST_ROUNDNESS = _F(1e-4)
_WIDE_VARIANCE_DEG2 = _F(10)
# The rows of the components that a post has so far. The first six are a part.
_WEIGHT, _LON, _LAT, _VAR_LON, _COV, _VAR_LAT, _LOG_SIZE = range(7)
_NO_LOSS_BITS = _F(np.inf).view(np.int32)


class VarianceScales(NamedTuple):
    """Calibration's changes to covariances."""

    of_all: float = 1.0
    of_wide: float = 1.0  # A further one for parts as wide as a country, which decide where the 90% region ends.
    blur_deg2: float = 0.0  # Added to every variance first. It lowers the peaks, which decide the inner regions.


class _Rules(NamedTuple):
    added_variances: Array  # (widths,)
    variance_scale: np.float32
    wide_variance_scale: np.float32
    negligible_weight: np.float32
    negligible_loss: np.float32


def merge(shapes: Array, weights: Array, constants: GateConstants, scales: VarianceScales) -> Mixtures:
    """`shapes` is (posts, candidates, 5), and `weights` is (posts, candidates, widths)."""
    posts, candidates, widths = weights.shape
    assert widths == constants.widths and shapes.shape[:2] == (posts, candidates)
    pooled = weights.astype(np.float32)
    _pool_light_parts(pooled, _F(constants.pooled_weight))
    flat = pooled.reshape(posts, candidates * widths)
    added_variances = np.array(constants.added_variances_deg2, _F) + _F(scales.blur_deg2)
    rules = _Rules(
        added_variances,
        *map(_F, (scales.of_all, scales.of_wide, constants.negligible_weight, constants.negligible_loss)),
    )
    mixtures = Mixtures.with_sizes(np.full(posts, MAX_COMPONENTS))
    _merge(shapes, flat, _lightest_first(flat), rules, mixtures)
    return mixtures.trimmed()


@kernel
def _pool_light_parts(weights: Array, limit: _F) -> None:
    """In place: the heaviest of each candidate's parts that are under the limit takes the weight of the others."""
    posts, candidates, widths = weights.shape
    for post in range(posts):
        for candidate in range(candidates):
            pool, most, heaviest = _F(0), _F(0), 0
            for width in range(widths):
                weight = weights[post, candidate, width]
                light = weight if weight < limit else _F(0)
                weights[post, candidate, width], pool = weight - light, pool + light
                most, heaviest = (light, width) if light > most else (most, heaviest)
            weights[post, candidate, heaviest] += pool


def _lightest_first(weights: Array) -> Array:
    """Like `argsort` along each row, and faster: the low bits of a weight are given over to its index."""
    parts = weights.shape[1]
    index_bits = np.uint32((1 << (parts - 1).bit_length()) - 1)
    return np.sort((weights.view(np.uint32) & ~index_bits) | np.arange(parts, dtype=np.uint32), axis=1) & index_bits


@kernel
def _merge(shapes: Array, weights: Array, order: Array, rules: _Rules, out: Mixtures) -> None:
    """Heaviest first, each part joins the component where it loses least, by Runnalls' bound, or starts a new one.

    `weights` and `order` are (posts, parts). `out` has space for MAX_COMPONENTS a post, and its offsets are written.
    """
    (posts, parts), widths = weights.shape, np.uint32(len(rules.added_variances))
    kept = np.ones((_LOG_SIZE + 1, MAX_COMPONENTS), np.float32)
    for post in range(posts):
        count = 0
        for rank in range(parts - 1, -1, -1):
            index = order[post, rank]
            if weights[post, index] < rules.negligible_weight and count > 0:
                break
            part = _widened(weights[post, index], shapes[post, index // widths], index % widths, rules)
            target = _cheapest_target(kept, count, part, rules.negligible_loss)
            if target < count:
                part = _merged(kept, target, part)
            for row in range(len(part)):
                kept[row, target] = part[row]
            kept[_LOG_SIZE, target], count = _log_size(part), max(count, target + 1)
        _write(kept, count, out.offsets[post], out)
        out.offsets[post + 1] = out.offsets[post] + count


@routine
def _widened(weight: _F, shape: Array, width: int, rules: _Rules) -> tuple:
    lon, lat, added = shape[0], shape[1], rules.added_variances[width]
    stretch = _F(1) / max(cos_degrees(lat), _F(LEAST_COSINE)) ** 2
    var_lon, cov, var_lat = shape[2] + added * stretch, shape[3], shape[4] + added
    scale = rules.variance_scale * (rules.wide_variance_scale if var_lon + var_lat > _WIDE_VARIANCE_DEG2 else _F(1))
    return weight, lon, lat, scale * var_lon, scale * cov, scale * var_lat


@routine
def _cheapest_target(kept: Array, count: int, part: tuple, negligible_loss: _F) -> int:
    """The component that the part should join, or `count` for a new one."""
    own_size = part[_WEIGHT] * _log_size(part)
    # Fixed lengths let the loops be vectorised.
    if count <= 8:
        best = _least_loss(kept, 8, count, part, own_size)
    elif count <= 16:
        best = _least_loss(kept, 16, count, part, own_size)
    else:
        best = _least_loss(kept, MAX_COMPONENTS, count, part, own_size)
    is_worth_joining = np.int32(best).view(np.float32) < _F(2) * negligible_loss or count == MAX_COMPONENTS
    return int(best) % MAX_COMPONENTS if is_worth_joining else count


@routine
def _least_loss(kept: Array, length: int, count: int, part: tuple, own_size: _F) -> np.int32:
    """Its bits, which are in the order of the losses. The lowest are given over to the component's index."""
    best = _NO_LOSS_BITS
    for k in range(length):
        both = _merged(kept, k, part)
        loss = both[_WEIGHT] * _log_size(both) - kept[_WEIGHT, k] * kept[_LOG_SIZE, k] - own_size
        bits = np.int32(max(_F(loss).view(np.int32), np.int32(0)) & np.int32(-MAX_COMPONENTS) | np.int32(k))
        best = min(best, bits if k < count else _NO_LOSS_BITS)
    return best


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
    """The logarithm of the determinant of its covariance."""
    upright = part[_VAR_LON] * part[_VAR_LAT]
    return logarithm(max(upright - part[_COV] ** 2, _LEAST_ROUNDNESS * upright))


@routine
def _write(kept: Array, count: int, first: int, out: Mixtures) -> None:
    total = np.float64(0)
    for k in range(count):
        total += kept[_WEIGHT, k]
    for k in range(count):
        at, max_cov = first + k, _MAX_CORRELATION * math.sqrt(np.float64(kept[_VAR_LON, k]) * kept[_VAR_LAT, k])
        out.weights[at] = kept[_WEIGHT, k] / total
        out.means[at, 0], out.means[at, 1] = wrap(np.float64(kept[_LON, k])), kept[_LAT, k]
        out.covariances[at, 0], out.covariances[at, 2] = kept[_VAR_LON, k], kept[_VAR_LAT, k]
        out.covariances[at, 1] = min(max(kept[_COV, k], -max_cov), max_cov)
