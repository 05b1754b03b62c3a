"""Distances on a sphere with the Earth's mean radius. Positions are `[lon, lat]` in degrees."""

import math

import numpy as np

from ..compiled import routine
from ..posts.post import EARTH_RADIUS_KM
from ..ragged import Array

KM_PER_DEGREE = EARTH_RADIUS_KM * math.pi / 180


def wrap_degrees(lon: Array) -> Array:
    """Longitudes, or differences between them, brought into [-180, 180]."""
    return lon - 360 * np.rint(lon / 360)


@routine
def wrap(lon: float) -> float:
    return lon - 360.0 * np.rint(lon * (1 / 360))


def unit_vectors(positions: Array) -> Array:
    lon, lat = np.radians(positions[..., 0]), np.radians(positions[..., 1])
    cos_lat = np.cos(lat)
    return np.stack([cos_lat * np.cos(lon), cos_lat * np.sin(lon), np.sin(lat)], axis=-1)


def chord_to_km(chord: Array) -> Array:
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1))


def distance_km(first: Array, second: Array) -> Array:
    apart = unit_vectors(first) - unit_vectors(second)
    return chord_to_km(np.sqrt(np.einsum("...i,...i", apart, apart)))
