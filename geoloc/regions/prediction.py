"""Prediction regions as the paper's appendix builds them: the convex hulls of the likeliest samples."""

import math
from typing import Any

import msgspec
import numpy as np
import shapely

from ..density.geodesy import wrap_degrees
from ..density.mixtures import Mixtures
from ..density.sampling import densities_at, sample
from ..errors import InputError
from ..ragged import Array
from .shapes import polygons_in, united_on_globe

_POINTS_INSIDE = 4000  # The paper draws 1,000 in all.
_RIM_ANGLES = np.linspace(0, 2 * math.pi, 48, endpoint=False)
_LEAST_COVERAGE = 0.01
_GRID_DEG = 1e-6


def prediction_region(mixtures: Mixtures, row: int, coverage: float) -> dict[str, Any]:
    """A GeoJSON MultiPolygon, cut at the antimeridian and wound as RFC 7946 asks."""
    return msgspec.json.decode(shapely.to_geojson(prediction_shape(mixtures, row, coverage)))


def prediction_shape(mixtures: Mixtures, row: int, coverage: float) -> shapely.MultiPolygon:
    if not _LEAST_COVERAGE <= coverage < 1:
        raise InputError(f"the coverage is {coverage}: give a share from {_LEAST_COVERAGE} to under 1, such as 0.9")
    mixture = mixtures.take([row])
    if not len(mixture.weights):
        return shapely.MultiPolygon()
    samples = sample(mixture, math.ceil(_POINTS_INSIDE / coverage))
    densities = densities_at(mixture, *samples)[0]
    likeliest = np.argsort(-densities, kind="stable")[:_POINTS_INSIDE]
    lon, lat = (column[0, likeliest].astype(np.float64) for column in samples)

    owners, hulls = _likeliest_components(mixture, lon, lat), []
    for component, centre in enumerate(mixture.means[:, 0]):
        is_own = owners == component
        own = np.column_stack([centre + wrap_degrees(lon[is_own] - centre), lat[is_own]])
        cluster = np.vstack([own, _rim(mixture, component, densities[likeliest[-1]])])
        cluster[:, 1] = np.clip(cluster[:, 1], -90, 90)
        if len(cluster) > 2:
            hulls.append(shapely.linestrings(cluster).convex_hull)
    united = united_on_globe(polygon for hull in hulls for polygon in polygons_in(hull))
    return shapely.orient_polygons(shapely.MultiPolygon(polygons_in(shapely.set_precision(united, _GRID_DEG))))


def _rim(mixture: Mixtures, component: int, least_density: float) -> Array:
    """The ellipse within which this component alone is dense enough. Samples thin out there, and would fall short."""
    factor = np.linalg.cholesky(mixture.covariances[component, [[0, 1], [1, 2]]])
    peak = mixture.weights[component] / (2 * math.pi * factor[0, 0] * factor[1, 1])
    if not 0 < least_density < peak:
        return np.empty((0, 2))
    circle = math.sqrt(2 * math.log(peak / least_density)) * np.column_stack([np.cos(_RIM_ANGLES), np.sin(_RIM_ANGLES)])
    return mixture.means[component] + np.clip(circle @ factor.T, -360, 360)


def _likeliest_components(mixture: Mixtures, lon: Array, lat: Array) -> Array:
    best, owners = np.full(len(lon), -1.0), np.zeros(len(lon), np.int64)
    for component in range(len(mixture.weights)):
        alone = mixture._replace(offsets=np.array([component, component + 1]))
        densities = densities_at(alone, lon[None], lat[None])[0]
        owners[densities > best] = component
        np.maximum(best, densities, out=best)
    return owners
