"""The part of the globe that a map shows."""

import math
from typing import NamedTuple

import numpy as np

from ..ragged import Array

_SHAPE = 1.5  # Width over height, on the page.
_MARGIN = 1.3
_LEAST_HEIGHT_DEG = 1.5  # The outlines are too coarse for a closer look.


class View(NamedTuple):
    """Across the antimeridian, its longitudes run on past 180."""

    west: float
    east: float
    south: float
    north: float

    @staticmethod
    def around(positions: Array, margin: float = _MARGIN) -> "View":
        lon = np.sort(positions[:, 0])
        gaps = np.diff(lon, append=lon[0] + 360)
        width, lat = 360 - gaps.max(), positions[:, 1]
        centre_lon, centre_lat = lon[gaps.argmax()] - width / 2, (lat.min() + lat.max()) / 2
        squeeze = _squeeze(centre_lat)
        height = max(margin * np.ptp(lat), margin * width * squeeze / _SHAPE, _LEAST_HEIGHT_DEG)
        width = height * _SHAPE / squeeze
        if width > 300:
            return View(-180, 180, min(-60, lat.min()), max(85, lat.max()))
        south, north = max(centre_lat - height / 2, -90), min(centre_lat + height / 2, 90)
        return View(centre_lon - width / 2, centre_lon + width / 2, south, north)

    @property
    def width_deg(self) -> float:
        return self.east - self.west

    @property
    def aspect(self) -> float:
        """How much longer a degree of latitude is drawn than one of longitude."""
        return 1 / _squeeze((self.south + self.north) / 2)

    def shifts_deg(self) -> list[int]:
        """Of each copy of the globe that it overlaps."""
        return [shift for shift in (-360, 0, 360) if self.west < shift + 180 and self.east > shift - 180]

    def holds(self, positions: Array) -> Array:
        lon, lat = self.placed(positions).T
        return (lon <= self.east) & (lat >= self.south) & (lat <= self.north)

    def placed(self, positions: Array) -> Array:
        return np.column_stack([self.west + (positions[:, 0] - self.west) % 360, positions[:, 1]])


def _squeeze(lat: float) -> float:
    return math.cos(math.radians(min(abs(lat), 65)))
