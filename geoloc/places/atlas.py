"""Which country, region and metropolitan area a position is in, and the city nearest to it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..density.geodesy import chord_to_km, unit_vectors
from ..ragged import Array

DATA_FOLDER = Path(__file__).parents[1] / "data"
PIXELS_PER_DEGREE = 10
COUNTRY, REGION, AREA, METRO = range(4)
SCALES = 4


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
        chords, cities = self._city_tree.query(unit_vectors(positions))
        return cities, chord_to_km(chords)

    @cached_property
    def _city_tree(self) -> Any:
        from scipy.spatial import KDTree  # Slow to import, and training has no use for it.

        return KDTree(unit_vectors(self.city_positions.astype(np.float64)))


def read_atlas(path: Path) -> Atlas:
    with np.load(path) as arrays:
        return Atlas(**arrays)
