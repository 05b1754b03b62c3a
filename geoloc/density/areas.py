"""The areas of a mixture's prediction regions, quickly enough for every record.

`sampling.region_areas_km2` is the reference. Here a component's points go by the root of its weight, since the light
and wide ones decide where a large region ends. That needs less than half as many for the same error.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled import kernel, routine
from ..ragged import Array
from .fast_math import cos_degrees, logarithm
from .geodesy import KM_PER_DEGREE
from .mixtures import Mixtures
from .spirals import MAX_TABLED_POINTS, SPIRALS, Spirals, spiral_start

_F = np.float32
_U = np.uint64
_POINTS_OF_A_WHOLE = 48  # Of a component with all the weight.
assert _POINTS_OF_A_WHOLE <= MAX_TABLED_POINTS
_LANES = 32  # Loops run to a multiple of this, so that none has a slow remainder.
_REACH_SD = 4.5
_BISECTIONS = 7
# A float's bits are nearly linear in its logarithm. So this many times a natural logarithm, plus the bits of 1, is
# the number itself to 4%. The offset centres that error, which then averages out over the points.
_BITS_PER_NAT = _F(2**23 / math.log(2))
_BITS_OF_ONE = _F((127 - 0.0573) * 2**23)
_LEAST_BITS = _F(40 * 2**23)  # Well clear of denormals.


class _Points(NamedTuple):
    """Those of one mixture."""

    lon: Array
    lat: Array
    masses: Array
    densities: Array  # Per square degree.
    areas: Array  # What each stands for, in square degrees at the equator.


def quick_areas_km2(mixtures: Mixtures, coverages: Array) -> Array:
    """(mixtures, coverages): the area of the smallest region that holds each share of a mixture. 0 if it is empty."""
    most_components = int(mixtures.sizes.max(initial=0))
    room = math.ceil(_POINTS_OF_A_WHOLE * math.sqrt(most_components)) + most_components + 2 * _LANES
    areas = np.zeros((mixtures.rows, len(coverages)))
    _find_areas(mixtures, coverages, SPIRALS, _Points(*np.zeros((5, room), np.float32)), areas)
    return areas


@kernel
def _find_areas(mixtures: Mixtures, coverages: Array, spirals: Spirals, points: _Points, out: Array) -> None:
    for row in range(len(out)):
        first, end = mixtures.offsets[row], mixtures.offsets[row + 1]
        if first == end:
            continue
        count = _lay_points(mixtures, first, end, spirals, points)
        for k in range(first, end):
            _add_density(mixtures, k, count, points)
        least, most = np.int32(2**31 - 1), np.int32(0)
        for at in range(count):
            density = points.densities[at]
            points.areas[at] = points.masses[at] * cos_degrees(min(abs(points.lat[at]), _F(90))) / density
            least, most = min(least, _F(density).view(np.int32)), max(most, _F(density).view(np.int32))
        for column in range(len(coverages)):
            out[row, column] = _area_holding(_F(coverages[column]), least, most, count, points) * KM_PER_DEGREE**2


@routine
def _lay_points(mixtures: Mixtures, first: int, end: int, spirals: Spirals, points: _Points) -> _U:
    """Returns how many there are, with the padding, which has no mass."""
    count = _U(0)
    for k in range(first, end):
        weight, lon, lat = _F(mixtures.weights[k]), _F(mixtures.means[k, 0]), _F(mixtures.means[k, 1])
        var_lon, cov, var_lat = mixtures.covariances[k, 0], mixtures.covariances[k, 1], mixtures.covariances[k, 2]
        width = np.sqrt(_F(var_lon))
        slant, rise = _F(cov) / width, np.sqrt(_F(var_lat - cov * cov / var_lon))
        size = min(int(_POINTS_OF_A_WHOLE * np.sqrt(weight)) + 1, _POINTS_OF_A_WHOLE)
        start, mass = spiral_start(size), weight / _F(size)
        for at in range(_U(size)):
            east, north = spirals.east[start + at], spirals.north[start + at]
            points.lon[count + at], points.lat[count + at] = lon + width * east, lat + slant * east + rise * north
            points.masses[count + at] = mass
        count += _U(size)
    padded = (count + _U(_LANES - 1)) // _U(_LANES) * _U(_LANES)
    for at in range(count, padded):
        points.lon[at], points.lat[at], points.masses[at] = points.lon[0], points.lat[0], 0
    for at in range(padded):
        points.lon[at] -= _F(360) * np.rint(points.lon[at] * _F(1 / 360))
        points.densities[at] = 0
    return padded


@routine
def _add_density(mixtures: Mixtures, k: int, count: _U, points: _Points) -> None:
    var_lon, cov, lat = mixtures.covariances[k, 0], mixtures.covariances[k, 1], _F(mixtures.means[k, 1])
    residual = _F(mixtures.covariances[k, 2] - cov * cov / var_lon)
    height = _F(mixtures.weights[k]) / (_F(2 * math.pi) * np.sqrt(_F(var_lon) * residual))
    peak, slope = _BITS_OF_ONE + _BITS_PER_NAT * logarithm(height), _F(cov / var_lon)
    across, along = _F(-0.5) * _BITS_PER_NAT / _F(var_lon), _F(-0.5) * _BITS_PER_NAT / residual
    reach = _REACH_SD * math.sqrt(var_lon)
    for lap in range(-int(mixtures.means[k, 0] + reach > 180), 1 + int(mixtures.means[k, 0] - reach < -180)):
        lon = _F(mixtures.means[k, 0] + 360 * lap)
        for at in range(count):
            east = points.lon[at] - lon
            north = points.lat[at] - lat - slope * east
            bits = peak + across * east * east + along * north * north
            points.densities[at] += np.int32(bits if bits > _LEAST_BITS else _LEAST_BITS).view(np.float32)


@routine
def _area_holding(coverage: _F, least: np.int32, most: np.int32, count: _U, points: _Points) -> _F:
    """Narrows down the density at the region's edge, from between these bits, and then interpolates."""
    low, high = np.int32(least - 1), np.int32(most)
    for _ in range(_BISECTIONS):
        middle = np.int32(low + (high - low) // 2)
        edge, mass = middle.view(np.float32), _F(0)
        for at in range(count):
            mass += points.masses[at] * _F(points.densities[at] > edge)
        low, high = (middle, high) if mass >= coverage else (low, middle)
    outer, inner = np.int32(low).view(np.float32), np.int32(high).view(np.float32)
    outer_mass = outer_area = inner_mass = inner_area = _F(0)
    for at in range(count):
        is_in_outer, is_in_inner = _F(points.densities[at] > outer), _F(points.densities[at] > inner)
        outer_mass, outer_area = (
            outer_mass + is_in_outer * points.masses[at],
            outer_area + is_in_outer * points.areas[at],
        )
        inner_mass, inner_area = (
            inner_mass + is_in_inner * points.masses[at],
            inner_area + is_in_inner * points.areas[at],
        )
    return inner_area + (outer_area - inner_area) * (coverage - inner_mass) / (outer_mass - inner_mass)
