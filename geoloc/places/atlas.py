"""Which country, region and metropolitan area a position is in, and the city nearest to it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ..compiled import kernel
from ..density.geodesy import chord_to_km, unit_vectors
from ..ragged import Array

DATA_FOLDER = Path(__file__).parents[1] / "data"
PIXELS_PER_DEGREE = 10
COUNTRY, REGION, AREA, METRO = range(4)
SCALES = 4
_BEYOND_ANY_CHORD_SQUARED = 5.0


@dataclass(frozen=True)
class Atlas:
    """Every position belongs to the zone of its nearest town, at sea too. A zone lies in one cell at each scale.

    Cells are numbered across all scales, countries first.
    """

    zone_raster: Array  # (lat, lon), from the south-west
    zone_cells: Array  # (zones, SCALES)
    cell_populations: Array
    cell_towns: Array
    country_codes: Array
    country_continents: Array
    city_names: Array
    city_countries: Array
    city_positions: Array

    def zones_at(self, positions: Array) -> Array:
        rows, columns = self.zone_raster.shape
        row = np.clip(((positions[..., 1] + 90) * PIXELS_PER_DEGREE).astype(np.int64), 0, rows - 1)
        return self.zone_raster[row, np.floor((positions[..., 0] + 180) * PIXELS_PER_DEGREE).astype(np.int64) % columns]

    def countries_at(self, positions: Array) -> Array:
        return self.zone_cells[self.zones_at(positions), COUNTRY]

    def nearest_cities(self, positions: Array) -> tuple[Array, Array]:
        """Each position's city, and its distance in km."""
        order, vectors = self._cities_from_south
        points = np.ascontiguousarray(unit_vectors(positions.astype(np.float64)))
        nearest, squares = np.searchsorted(vectors[:, 2], points[:, 2]), np.empty(len(points))
        _find_nearest(vectors, points, nearest, squares)
        return order[nearest], chord_to_km(np.sqrt(squares))

    @cached_property
    def _cities_from_south(self) -> tuple[Array, Array]:
        vectors = unit_vectors(self.city_positions.astype(np.float64))
        order = np.argsort(vectors[:, 2], kind="stable")
        return order, np.ascontiguousarray(vectors[order])


@kernel
def _find_nearest(cities: Array, points: Array, nearest: Array, squares: Array) -> None:
    """Searches north and south from where `nearest` says, until latitude alone rules out the rest. Writes both."""
    for at in range(len(points)):
        x, y, z = points[at, 0], points[at, 1], points[at, 2]
        north, south, best, least = nearest[at], nearest[at] - 1, 0, _BEYOND_ANY_CHORD_SQUARED
        while north < len(cities) or south >= 0:
            if north < len(cities):
                rise = (cities[north, 2] - z) ** 2
                square = (cities[north, 0] - x) ** 2 + (cities[north, 1] - y) ** 2 + rise
                if square < least:
                    best, least = north, square
                north = len(cities) if rise > least else north + 1
            if south >= 0:
                rise = (cities[south, 2] - z) ** 2
                square = (cities[south, 0] - x) ** 2 + (cities[south, 1] - y) ** 2 + rise
                if square < least:
                    best, least = south, square
                south = -1 if rise > least else south - 1
        nearest[at], squares[at] = best, least


def read_atlas(path: Path) -> Atlas:
    with np.load(path) as arrays:
        return Atlas(**arrays)
