"""The probability that a mixture gives to a set of polygons.

Along one parallel a Gaussian is again a Gaussian, so its mass between the polygon's edges is exact. Only the sum over
parallels is numerical. Unlike counting samples, this is as good for a street as for a continent.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import shapely

from ..compiled import kernel, routine
from ..density.geodesy import wrap
from ..density.mixtures import Mixtures
from ..ragged import Array, offsets_from_lengths, row_of_each

_REACH_SD = 5.0  # Past this, a component has no mass to speak of.
_PARALLELS = 256  # For a whole mixture. Each component gets its share.
_FEWEST_PARALLELS = 8
_UNIFORM_SD_DEG = 360.0  # Wrapped round the globe, a component this wide is the same at every longitude.
_EDGES_PER_BAND = 4
_MOST_BANDS = 4096
_STEPS = 1024
_QUANTILES = np.array([-4.0, *(NormalDist().inv_cdf(step / _STEPS) for step in range(1, _STEPS)), 4.0])


class EdgeIndex(NamedTuple):
    """Each polygon's box is cut into bands of latitude, and each band lists the edges that enter it."""

    boxes: Array  # (polygons, 4): west, south, east, north
    band_offsets: Array  # A row of bands per polygon.
    edge_offsets: Array  # A row of edges per band.
    edges: Array  # (edges, 4): the longitude and latitude of its start, the latitude of its end, and its slope

    @staticmethod
    def of(shape: shapely.MultiPolygon) -> "EdgeIndex":
        polygons = shapely.get_parts(shapely.orient_polygons(shape))
        rings, polygon_of_ring = shapely.get_rings(polygons, return_index=True)
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        at = np.flatnonzero((ring[1:] == ring[:-1]) & (corners[1:, 1] != corners[:-1, 1]))
        starts, ends, owners = corners[at], corners[at + 1], polygon_of_ring[ring[at]]
        edges = np.column_stack([starts, ends[:, 1], (ends[:, 0] - starts[:, 0]) / (ends[:, 1] - starts[:, 1])])

        boxes = shapely.bounds(polygons)
        bands = np.clip(np.bincount(owners) // _EDGES_PER_BAND, 1, _MOST_BANDS)
        band_offsets = offsets_from_lengths(bands)
        _, south, _, north = boxes[owners].T
        heights = (np.sort(edges[:, 1:3], axis=1).T - south) / (north - south) * bands[owners]
        # The margin keeps an edge that ends on the line between two bands in both, however the kernel rounds.
        first, last = np.clip(heights + np.array([[-1e-6], [1e-6]]), 0, bands[owners] - 1).astype(np.int64)
        listings = offsets_from_lengths(last - first + 1)
        edge = row_of_each(listings)
        band = (band_offsets[owners] + first - listings[:-1])[edge] + np.arange(len(edge))
        edge_offsets = offsets_from_lengths(np.bincount(band, minlength=band_offsets[-1]))
        return EdgeIndex(boxes, band_offsets, edge_offsets, edges[edge[np.argsort(band, kind="stable")]])

    def probabilities(self, mixtures: Mixtures) -> Array:
        found = np.zeros(mixtures.rows)
        _integrate(self, mixtures, _QUANTILES, found)
        return np.clip(found, 0, 1)


@routine
def _normal_below(z: float) -> float:
    return 0.5 * math.erfc(-z * math.sqrt(0.5)) if abs(z) < _REACH_SD else 1.0 * (z > 0)


@routine
def _rough_quantile(quantiles: Array, share: float) -> float:
    step = min(int(share * _STEPS), _STEPS - 1)
    return quantiles[step] + (share * _STEPS - step) * (quantiles[step + 1] - quantiles[step])


@kernel
def _integrate(index: EdgeIndex, mixtures: Mixtures, quantiles: Array, found: Array) -> None:
    boxes, band_offsets, edge_offsets, edges = index
    offsets, weights, means, covs = mixtures
    for row in range(len(found)):
        for k in range(offsets[row], offsets[row + 1]):
            mean_lon, mean_lat, sd_lat = wrap(means[k, 0]), means[k, 1], math.sqrt(covs[k, 2])
            sd_lon, slant = math.sqrt(covs[k, 0]), covs[k, 1] / sd_lat
            if sd_lon > _UNIFORM_SD_DEG:
                sd_lon, slant = _UNIFORM_SD_DEG, 0.0
            per_width, reach = 1 / math.sqrt(max(sd_lon**2 - slant**2, 1e-18)), _REACH_SD * sd_lon
            for polygon in range(len(boxes)):
                west, south, east, north = boxes[polygon, 0], boxes[polygon, 1], boxes[polygon, 2], boxes[polygon, 3]
                if abs(wrap(mean_lon - (west + east) / 2)) > reach + (east - west) / 2:
                    continue
                # Mass that lies past a pole counts as at the pole.
                low = -_REACH_SD if south <= -90 else max((south - mean_lat) / sd_lat, -_REACH_SD)
                high = _REACH_SD if north >= 90 else min((north - mean_lat) / sd_lat, _REACH_SD)
                if low >= high:
                    continue
                below = _normal_below(low)
                mass = _normal_below(high) - below
                lowest, highest = _rough_quantile(quantiles, below), _rough_quantile(quantiles, below + mass)
                if highest <= lowest:
                    continue
                # The table is rough, so a thin polygon's parallels are stretched to span it exactly.
                is_thin = high - low < 1
                start, stretch = (low, (high - low) / (highest - lowest)) if is_thin else (lowest, 1.0)
                bands = band_offsets[polygon + 1] - band_offsets[polygon]
                first_lap = math.ceil((west - mean_lon - reach) / 360)
                last_lap = math.floor((east - mean_lon + reach) / 360)
                parallels, inside = _FEWEST_PARALLELS + int(_PARALLELS * weights[k] * mass), 0.0
                for parallel in range(parallels):
                    share = below + mass * (parallel + 0.5) / parallels
                    z = start + (_rough_quantile(quantiles, share) - lowest) * stretch
                    lat = min(max(mean_lat + z * sd_lat, south + 1e-11), north - 1e-11)
                    band = band_offsets[polygon] + min(max(int((lat - south) / (north - south) * bands), 0), bands - 1)
                    for edge in range(edge_offsets[band], edge_offsets[band + 1]):
                        leaves_north, ends_north = edges[edge, 1] > lat, edges[edge, 2] > lat
                        if leaves_north != ends_north:
                            east_of = edges[edge, 0] + (lat - edges[edge, 1]) * edges[edge, 3] - mean_lon - slant * z
                            for lap in range(first_lap, last_lap + 1):
                                # The inside is on an edge's left, so one that runs north closes an interval.
                                to_its_west = _normal_below((east_of - 360 * lap) * per_width)
                                inside += to_its_west if ends_north else -to_its_west
                found[row] += weights[k] * mass * inside / parallels
