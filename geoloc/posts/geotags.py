"""Geotags from points and place boxes. Whatever is not a position on Earth gives None."""

from collections.abc import Sequence
from typing import Any

from .post import Geotag
from .values import as_list, as_number

# No place is over 180° wide and lower than this, so such corners must lie on both sides of the antimeridian.
_LOW_BOX_DEG = 15.0


def point(lon: float | None, lat: float | None) -> Geotag | None:
    if lon is None or lat is None or not (-180 <= lon <= 180 and -90 <= lat <= 90) or lon == lat == 0:
        return None
    return Geotag(lon, lat)


def box(lons: Sequence[float], lats: Sequence[float]) -> Geotag | None:
    """The box around some corners, none of them NaN. Twitter and GeoJSON give a western corner first."""
    west, east, south, north = min(lons), max(lons), min(lats), max(lats)
    if west < -180 or east > 360 or south < -90 or north > 90 or west > 180:
        return None
    if east - west > 180:
        if east - west >= 360 or (lons[0] == west and north - south > _LOW_BOX_DEG):
            return None  # The extremes of a country that straddles 180° say nothing of its centre.
        west, east = east, west + 360
    lon, lat = (west + east) / 2, (south + north) / 2
    if lon == lat == 0:
        return None
    return Geotag(lon - 360 if lon > 180 else lon, lat, (east - west) / 2, (north - south) / 2)


def point_of_pair(pair: Any, *, lat_first: bool = False) -> Geotag | None:
    numbers = [as_number(value) for value in as_list(pair)[:2]]
    if len(numbers) < 2:
        return None
    return point(*(reversed(numbers) if lat_first else numbers))


def box_of_corners(corners: Any) -> Geotag | None:
    """From longitudes and latitudes in turn, however nested: a GeoJSON ring or polygon, or [W, S, E, N]."""
    numbers = [as_number(leaf) for leaf in _leaves(corners)]
    finite = [number for number in numbers if number is not None and abs(number) <= 360]
    if not finite or len(finite) < len(numbers) or len(finite) % 2:
        return None
    return box(finite[0::2], finite[1::2])


def _leaves(value: Any) -> list[Any]:
    return [leaf for item in value for leaf in _leaves(item)] if isinstance(value, list) else [value]
