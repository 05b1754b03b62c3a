"""How far each n-gram's mixture is from each of the points that it was fitted to, in the vocabulary's order."""

import math

import numpy as np

from ...compiled import kernel
from ...density.geodesy import unit_vectors
from ...density.sampling import sample
from ...posts.post import EARTH_RADIUS_KM
from ...ragged import Array
from .fitting import FittedNgrams

_SAMPLE_POINTS = 100
_NGRAMS_AT_ONCE = 4096


def simple_errors_km(fitted: FittedNgrams) -> Array:
    points, (_, offsets, posts) = unit_vectors(fitted.mixtures.mean_points()), fitted.vocabulary
    errors_km = np.empty(len(posts))
    _mean_distances(points.reshape(-1, 1, 3), offsets, posts, unit_vectors(fitted.origins), errors_km)
    return errors_km


def comprehensive_errors_km(fitted: FittedNgrams) -> Array:
    mixtures, (_, offsets, posts) = fitted.mixtures, fitted.vocabulary
    origins, errors_km = unit_vectors(fitted.origins), np.empty(len(posts))
    for first in range(0, mixtures.rows, _NGRAMS_AT_ONCE):
        bounds = slice(first, first + _NGRAMS_AT_ONCE + 1)
        samples = sample(mixtures._replace(offsets=mixtures.offsets[bounds]), _SAMPLE_POINTS)
        _mean_distances(unit_vectors(samples.positions()), offsets[bounds], posts, origins, errors_km)
    return errors_km


@kernel
def _mean_distances(samples: Array, offsets: Array, posts: Array, origins: Array, errors_km: Array) -> None:
    for row in range(len(samples)):
        for at in range(offsets[row], offsets[row + 1]):
            x, y, z, angles = origins[posts[at], 0], origins[posts[at], 1], origins[posts[at], 2], 0.0
            for point in range(samples.shape[1]):
                cosine = x * samples[row, point, 0] + y * samples[row, point, 1] + z * samples[row, point, 2]
                angles += math.acos(min(max(cosine, -1.0), 1.0))
            errors_km[at] = EARTH_RADIUS_KM * angles / samples.shape[1]
