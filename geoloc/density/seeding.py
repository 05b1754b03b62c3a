"""Where EM starts: k-means++ and Lloyd's steps, with longitude wrapping."""

import math

import numpy as np

from ..compiled import routine
from ..ragged import Array
from .geodesy import wrap

_GOLDEN = (math.sqrt(5) - 1) / 2
_SAME_PLACE_DEG2 = 1e-12


@routine
def _potential_with(lon: Array, lat: Array, nearest: Array, centre: int) -> float:
    centre_lon, centre_lat, total = lon[centre], lat[centre], 0.0
    for point in range(len(lon)):
        total += min(nearest[point], wrap(lon[point] - centre_lon) ** 2 + (lat[point] - centre_lat) ** 2)
    return total


@routine
def _claim_nearer(lon: Array, lat: Array, means: Array, label: int, nearest: Array, labels: Array) -> float:
    """Give this label the points that are nearer to its mean than to any before it. Returns the new potential."""
    centre_lon, centre_lat, total = means[label, 0], means[label, 1], 0.0
    for point in range(len(lon)):
        square = wrap(lon[point] - centre_lon) ** 2 + (lat[point] - centre_lat) ** 2
        is_nearer = (label == 0) | (square < nearest[point])
        labels[point] = label if is_nearer else labels[point]
        nearest[point] = square if is_nearer else nearest[point]
        total += nearest[point]
    return total


@routine
def seed_clusters(lon: Array, lat: Array, means: Array, steps: int, nearest: Array, labels: Array, sums: Array) -> int:
    """Fill `means` and each point's label. Returns how many clusters there are: fewer, if points coincide.

    Draws come from a fixed sequence, so a fit depends on nothing but its points.
    """
    wanted, trials = len(means), 2 + int(math.log(len(means)))
    chosen, clusters, draw, potential = len(lon) // 2, 0, 0.0, 0.0
    while True:
        means[clusters, 0], means[clusters, 1] = lon[chosen], lat[chosen]
        potential = _claim_nearer(lon, lat, means, clusters, nearest, labels)
        clusters += 1
        if clusters == wanted or potential < _SAME_PLACE_DEG2:
            break
        least = np.inf
        for _ in range(trials):
            draw = (draw + _GOLDEN) % 1.0
            left, candidate = draw * potential - nearest[0], 0
            while left >= 0 and candidate < len(lon) - 1:
                candidate += 1
                left -= nearest[candidate]
            potential_with = _potential_with(lon, lat, nearest, candidate)
            if potential_with < least:
                least, chosen = potential_with, candidate

    for _ in range(steps if clusters > 1 else 0):
        for label in range(clusters):
            sums[label, 0] = sums[label, 1] = sums[label, 2] = 0.0
        for point in range(len(lon)):
            label = labels[point]
            sums[label, 0] += wrap(lon[point] - means[label, 0])
            sums[label, 1] += lat[point] - means[label, 1]
            sums[label, 2] += 1
        before = potential
        for label in range(clusters):
            means[label, 0] += sums[label, 0] / max(sums[label, 2], 1.0)
            means[label, 1] += sums[label, 1] / max(sums[label, 2], 1.0)
            potential = _claim_nearer(lon, lat, means, label, nearest, labels)
        if potential >= before * (1 - 1e-4):
            break
    return clusters
