"""The paper's metrics, and the energy score, for each post."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..compiled import kernel, map_in_threads
from ..density.fast_math import cos_degrees
from ..density.geodesy import distance_km
from ..density.mixtures import Mixtures
from ..density.sampling import densities_at, region_areas_km2, sample
from ..estimators.estimator import Estimates
from ..estimators.origins import origins, seeded_uniforms
from ..posts.post import EARTH_RADIUS_KM, Post
from ..ragged import Array

COVERAGES = (0.5, 0.9)
SAMPLE_POINTS = 1000
_POSTS_AT_ONCE = 128
_F = np.float32
# Pairs each point with another, as evenly as a lattice can.
_PARTNERS = (np.arange(SAMPLE_POINTS) * 387 + 211) % SAMPLE_POINTS


@dataclass(frozen=True)
class Scores:
    """One value per post, which is NaN where it was not located."""

    located: Array
    sae_km: Array
    cae_km: Array
    energy_km: Array
    rank: Array  # The share of the estimate that is less likely than the origin.
    areas_km2: dict[float, Array]

    def covered(self, coverage: float) -> Array:
        return self.rank > 1 - coverage

    def area_km2(self, coverage: float) -> Array:
        """For one of the coverages that `score` was given."""
        return self.areas_km2[coverage]


def score(
    estimates: Estimates, posts: Sequence[Post], coverages: Sequence[float] = COVERAGES, threads: int | None = 1
) -> Scores:
    """Every post needs a usable geotag. Sampling is seeded by its id. For `threads`, None is one for each core."""
    shifts = seeded_uniforms(posts, b"sample")
    return score_mixtures(estimates.mixtures, estimates.points, origins(posts), shifts, coverages, threads)


def score_mixtures(
    mixtures: Mixtures,
    points: Array,
    truths: Array,
    shifts: Array,
    coverages: Sequence[float] = (),
    threads: int | None = 1,
) -> Scores:
    cae_km, spread_km, rank = np.empty((3, mixtures.rows))
    areas_km2 = np.empty((mixtures.rows, len(coverages)))

    def score_from(first: int) -> None:
        rows = slice(first, first + _POSTS_AT_ONCE)
        part = mixtures._replace(offsets=mixtures.offsets[first : first + _POSTS_AT_ONCE + 1])
        samples = sample(part, SAMPLE_POINTS, shifts[rows])
        densities = densities_at(part, *samples)
        rank[rows] = (densities < densities_at(part, truths[rows, :1], truths[rows, 1:])).mean(axis=1)
        areas_km2[rows] = region_areas_km2(samples, densities, np.array(coverages))
        true_lon, true_lat = (np.repeat(column[:, None], SAMPLE_POINTS, 1) for column in truths[rows].T.astype(_F))
        cae_km[rows] = _mean_distances_km(*samples, true_lon, true_lat)
        spread_km[rows] = _mean_distances_km(*samples, *(column.take(_PARTNERS, axis=1) for column in samples))

    list(map_in_threads(score_from, range(0, mixtures.rows, _POSTS_AT_ONCE), threads))
    located = mixtures.sizes > 0
    for column in cae_km, rank, areas_km2:
        column[~located] = np.nan
    by_coverage = dict(zip(coverages, areas_km2.T, strict=True))
    return Scores(located, distance_km(points, truths), cae_km, cae_km - spread_km / 2, rank, by_coverage)


def _mean_distances_km(lon: Array, lat: Array, other_lon: Array, other_lat: Array) -> Array:
    half_chords = np.empty_like(lon)
    _half_chords(lon.ravel(), lat.ravel(), other_lon.ravel(), other_lat.ravel(), half_chords.ravel())
    return 2 * EARTH_RADIUS_KM * np.arcsin(half_chords).mean(axis=1, dtype=np.float64)


@kernel
def _half_chords(lon: Array, lat: Array, other_lon: Array, other_lat: Array, out: Array) -> None:
    """The haversine formula, short of its arcsine. A sample past a pole counts as at the pole."""
    for at in range(len(lon)):
        first, second = min(max(lat[at], _F(-90)), _F(90)), min(max(other_lat[at], _F(-90)), _F(90))
        north = cos_degrees((first - second) * _F(0.5) - _F(90))
        east = cos_degrees((lon[at] - other_lon[at]) * _F(0.5) - _F(90))
        haversine = north * north + cos_degrees(first) * cos_degrees(second) * east * east
        out[at] = math.sqrt(min(max(haversine, _F(0)), _F(1)))
