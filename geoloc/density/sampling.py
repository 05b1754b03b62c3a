"""Evenly spread samples of a mixture, its density at them, and the areas of its prediction regions.

A sample is a lattice, not independent draws: each component gets its share of the points, on a spiral whose radii are
evenly spaced quantiles. That is as exact as several thousand draws. With a random shift it is also unbiased.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled import kernel
from ..ragged import Array
from .fast_math import cos_degrees, exp_negative
from .geodesy import KM_PER_DEGREE, wrap_degrees
from .mixtures import Mixtures
from .spirals import GOLDEN_ANGLE, QUANTILES, RADII

_F = np.float32
_WRAPPING_VARIANCE_DEG2 = 30.0**2  # A wider component reaches round the globe.


class Samples(NamedTuple):
    """(mixtures, points) arrays. Positions are not wrapped, and may lie past a pole. An empty mixture's are zero."""

    lon: Array
    lat: Array

    def positions(self) -> Array:
        """(mixtures, points, 2), on the globe."""
        return np.stack([wrap_degrees(self.lon.astype(np.float64)), np.clip(self.lat, -90, 90)], axis=-1)


def sample(mixtures: Mixtures, points: int, shifts: Array | None = None) -> Samples:
    """`shifts` holds two numbers in [0, 1) for each mixture: seeded random ones, or by default a half."""
    shifts = np.full((mixtures.rows, 2), 0.5) if shifts is None else np.ascontiguousarray(shifts, np.float64)
    samples = Samples(*np.zeros((2, mixtures.rows, points), np.float32))
    angles = np.arange(points) * GOLDEN_ANGLE
    _sample(mixtures, shifts, RADII, np.cos(angles).astype(np.float32), np.sin(angles).astype(np.float32), *samples)
    return samples


@kernel
def _sample(mixtures: Mixtures, shifts: Array, radii: Array, east: Array, north: Array, lon: Array, lat: Array) -> None:
    offsets, weights, means, covs = mixtures
    points = len(east)
    for row in range(len(offsets) - 1):
        cos_turn, sin_turn = _F(math.cos(2 * math.pi * shifts[row, 1])), _F(math.sin(2 * math.pi * shifts[row, 1]))
        point, below = 0, -shifts[row, 0]
        for k in range(offsets[row], offsets[row + 1]):
            above = below + weights[k] * points
            end = points if k == offsets[row + 1] - 1 else min(points, math.ceil(above))
            if point < end:
                scale = math.sqrt(covs[k, 0])
                slant, rise = _F(covs[k, 1] / scale), _F(math.sqrt(covs[k, 2] - covs[k, 1] ** 2 / covs[k, 0]))
                width, mean_lon, mean_lat = _F(scale), _F(means[k, 0]), _F(means[k, 1])
                step = QUANTILES / max(above - below, 1e-9)
                for at in range(np.uint64(point), np.uint64(end)):
                    radius = radii[np.uint64(min(max((at - below) * step, 0.0), QUANTILES - 1.0))]
                    x = radius * (east[at] * cos_turn - north[at] * sin_turn)
                    y = radius * (east[at] * sin_turn + north[at] * cos_turn)
                    lon[row, at], lat[row, at] = mean_lon + width * x, mean_lat + slant * x + rise * y
                point = end
            below = above


def densities_at(mixtures: Mixtures, lon: Array, lat: Array) -> Array:
    """Each mixture's density per square degree at its own row of positions, in single precision."""
    densities = np.zeros(lon.shape, np.float32)
    _densities_at(mixtures, np.ascontiguousarray(lon, np.float32), np.ascontiguousarray(lat, np.float32), densities)
    return densities


@kernel
def _densities_at(mixtures: Mixtures, lon: Array, lat: Array, densities: Array) -> None:
    offsets, weights, means, covs = mixtures
    for row in range(len(offsets) - 1):
        for k in range(offsets[row], offsets[row + 1]):
            residual_variance = covs[k, 2] - covs[k, 1] ** 2 / covs[k, 0]
            height = _F(weights[k] / (2 * math.pi * math.sqrt(covs[k, 0] * residual_variance)))
            across, along, slope = _F(-0.5 / covs[k, 0]), _F(-0.5 / residual_variance), _F(covs[k, 1] / covs[k, 0])
            mean_lon, mean_lat = _F(means[k, 0]), _F(means[k, 1])
            laps = 1 if covs[k, 0] > _WRAPPING_VARIANCE_DEG2 else 0
            for lap in range(-laps, laps + 1):
                turns = _F(lap)
                for at in range(lon.shape[1]):
                    dx = lon[row, at] - mean_lon
                    dx -= _F(360) * (np.rint(dx * _F(1 / 360)) + turns)
                    dy = lat[row, at] - mean_lat - slope * dx
                    densities[row, at] += height * exp_negative(across * dx * dx + along * dy * dy)


def region_areas_km2(samples: Samples, densities: Array, coverages: Array) -> Array:
    """(mixtures, coverages): the area of the smallest region that holds each share of a mixture.

    Each point stands for an equal probability, so for an area in inverse proportion to the density there.
    """
    areas = np.zeros((len(densities), len(coverages)))
    _region_areas(samples.lat, densities, np.sort(densities, axis=1), np.asarray(coverages, np.float64), areas)
    return areas


@kernel
def _region_areas(lat: Array, densities: Array, ascending: Array, coverages: Array, areas: Array) -> None:
    points = densities.shape[1]
    for row in range(len(densities)):
        if ascending[row, points - 1] == 0:
            continue
        for column in range(len(coverages)):
            wanted = coverages[column] * points
            edge = ascending[row, max(points - math.ceil(wanted), 0)]
            inside = inside_area = on_edge = edge_area = _F(0)
            for at in range(points):
                density = densities[row, at]
                area = cos_degrees(min(abs(lat[row, at]), _F(90))) / density
                inside += _F(density > edge)
                on_edge += _F(density == edge)
                inside_area += area if density > edge else _F(0)
                edge_area += area if density == edge else _F(0)
            areas[row, column] = (inside_area + edge_area * (wanted - inside) / on_edge) * KM_PER_DEGREE**2 / points
