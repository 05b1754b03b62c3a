"""Which country, region and metropolitan area a position is in, and the city nearest to it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..compiled import kernel
from ..density.geodesy import chord_to_km, unit_vectors
from ..density.sampling import Samples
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

    def likeliest_countries(self, samples: Samples, most: int) -> tuple[Array, Array]:
        """(mixtures, most) countries and the shares of the sample in them, likeliest first; zero past the last."""
        countries, counts = np.zeros((2, len(samples.lon), most), np.int64)
        _count_countries(*samples, self._country_raster, np.zeros(len(self.country_codes), np.int64), countries, counts)
        return countries, counts / samples.lon.shape[1]

    def nearest_cities(self, positions: Array) -> tuple[Array, Array]:
        """Each position's city, and its distance in km."""
        chords, cities = self._city_tree.query(unit_vectors(positions))
        return cities, chord_to_km(chords)

    @cached_property
    def _country_raster(self) -> Array:
        return self.zone_cells[:, COUNTRY].astype(np.min_scalar_type(len(self.country_codes)))[self.zone_raster]

    @cached_property
    def _city_tree(self) -> Any:
        from scipy.spatial import KDTree  # Slow to import, and training has no use for it.

        return KDTree(unit_vectors(self.city_positions.astype(np.float64)))


def read_atlas(path: Path) -> Atlas:
    with np.load(path) as arrays:
        return Atlas(**arrays)


@kernel
def _count_countries(lon: Array, lat: Array, raster: Array, tally: Array, countries: Array, counts: Array) -> None:
    rows, columns = raster.shape
    pixels, present = np.empty(lon.shape[1], np.uint32), np.empty(len(tally) + 1, np.int64)
    flat = raster.reshape(-1)
    for mixture in range(len(lon)):
        for at in range(len(pixels)):
            turns = lon[mixture, at] * np.float32(1 / 360) + np.float32(0.5)
            column = min(max((turns - np.floor(turns)) * np.float32(columns), np.float32(0)), np.float32(columns - 1))
            row = (lat[mixture, at] + np.float32(90)) * np.float32(PIXELS_PER_DEGREE)
            pixels[at] = np.int32(min(max(row, np.float32(0)), np.float32(rows - 1))) * columns + np.int32(column)
        found = 0
        for pixel in pixels:
            country = flat[np.minimum(pixel, len(flat) - 1)]
            present[found] = country
            found += tally[country] == 0
            tally[country] += 1
        for country in present[:found]:
            count, tally[country] = tally[country], 0
            place = counts.shape[1]
            while place > 0 and counts[mixture, place - 1] < count:
                place -= 1
                if place + 1 < counts.shape[1]:
                    countries[mixture, place + 1] = countries[mixture, place]
                    counts[mixture, place + 1] = counts[mixture, place]
                countries[mixture, place], counts[mixture, place] = country, count
