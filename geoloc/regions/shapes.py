"""Polygons in longitude and latitude: cutting them at the antimeridian, and measuring them."""

import math
from collections.abc import Iterable
from functools import cache

import numpy as np
import pyproj
import shapely
from shapely import MultiPolygon, Polygon
from shapely.affinity import translate

from ..posts.post import EARTH_RADIUS_KM

_GLOBE = shapely.box(-180, -90, 180, 90)
_STRAIGHT_DEG = 0.5  # An edge this short is still straight once projected.


def polygons_in(geometry: shapely.Geometry) -> list[Polygon]:
    """Its parts that have an area, however deeply they are nested."""
    if isinstance(geometry, Polygon):
        return [] if geometry.is_empty else [geometry]
    return [polygon for part in getattr(geometry, "geoms", ()) for polygon in polygons_in(part)]


def united_on_globe(polygons: Iterable[Polygon]) -> MultiPolygon:
    """The union of valid polygons. What lies past the antimeridian moves to its other side."""
    pieces = []
    for polygon in polygons:
        west, _, east, _ = polygon.bounds
        for lap in range(math.floor((west + 180) / 360), math.ceil((east + 180) / 360)):
            moved = shapely.make_valid(translate(polygon, -360 * lap)) if lap else polygon
            pieces += polygons_in(moved.intersection(_GLOBE))
    return MultiPolygon(polygons_in(shapely.union_all(pieces)))


def area_km2(shape: shapely.Geometry) -> float:
    """Measured in Mollweide's equal-area projection."""
    project = _mollweide_km()
    return shapely.transform(shapely.segmentize(shape, _STRAIGHT_DEG), lambda at: np.column_stack(project(*at.T))).area


@cache
def _mollweide_km() -> pyproj.Proj:
    return pyproj.Proj(proj="moll", R=EARTH_RADIUS_KM)
