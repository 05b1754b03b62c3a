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

# A hull lies inside the true outline, the more so the fewer points it has. The paper draws 1,000 in all.
_POINTS_INSIDE = 4000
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
    likeliest = np.argsort(-densities_at(mixture, *samples)[0], kind="stable")[:_POINTS_INSIDE]
    lon, lat = (column[0, likeliest].astype(np.float64) for column in samples)

    owners = _likeliest_components(mixture, lon, lat)
    centres = mixture.means[owners, 0]
    points = np.column_stack([centres + wrap_degrees(lon - centres), np.clip(lat, -90, 90)])
    order = np.argsort(owners, kind="stable")
    clusters = np.split(points[order], np.flatnonzero(np.diff(owners[order])) + 1)
    hulls = [shapely.linestrings(cluster).convex_hull for cluster in clusters if len(cluster) > 2]
    united = united_on_globe(polygon for hull in hulls for polygon in polygons_in(hull))
    return shapely.orient_polygons(shapely.MultiPolygon(polygons_in(shapely.set_precision(united, _GRID_DEG))))


def _likeliest_components(mixture: Mixtures, lon: Array, lat: Array) -> Array:
    best, owners = np.full(len(lon), -1.0), np.zeros(len(lon), np.int64)
    for component in range(len(mixture.weights)):
        alone = mixture._replace(offsets=np.array([component, component + 1]))
        densities = densities_at(alone, lon[None], lat[None])[0]
        owners[densities > best] = component
        np.maximum(best, densities, out=best)
    return owners
