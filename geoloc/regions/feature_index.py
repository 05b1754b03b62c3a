"""Which of many outlines each of many positions is in."""

from collections.abc import Sequence

import numpy as np
import shapely

from ..compiled import kernel
from ..ragged import Array, offsets_from_lengths
from .integration import EdgeIndex

_GRID_SIDE = 256


class FeatureIndex:
    """A grid over the outlines lists the polygons near each square. Where outlines overlap, the smallest wins."""

    def __init__(self, outlines: Sequence[shapely.MultiPolygon]) -> None:
        smallest_first = np.argsort(shapely.area(outlines), kind="stable")
        polygons, owners = shapely.get_parts(np.array(outlines)[smallest_first], return_index=True)
        self._owners = smallest_first[owners]
        self._edges = EdgeIndex.of(shapely.multipolygons(polygons))
        self._bounds = west, south, east, north = shapely.total_bounds(polygons)
        lon, lat = np.meshgrid(np.linspace(west, east, _GRID_SIDE + 1), np.linspace(south, north, _GRID_SIDE + 1))
        grid = shapely.box(lon[:-1, :-1], lat[:-1, :-1], lon[1:, 1:], lat[1:, 1:]).ravel()
        squares, near = shapely.STRtree(polygons).query(grid)
        self._near = near[np.lexsort((near, squares))]
        self._near_offsets = offsets_from_lengths(np.bincount(squares, minlength=len(grid)))

    def features_at(self, positions: Array) -> Array:
        """For each `[lon, lat]`, the index of its outline, or -1."""
        flat = np.ascontiguousarray(positions, np.float64).reshape(-1, 2)
        polygons = np.full(len(flat), -1)
        _find_polygons(self._edges, self._bounds, self._near_offsets, self._near, flat, polygons)
        return np.where(polygons < 0, -1, self._owners[polygons]).reshape(positions.shape[:-1])


@kernel
def _find_polygons(
    index: EdgeIndex, bounds: Array, near_offsets: Array, near: Array, positions: Array, found: Array
) -> None:
    """Writes to `found` the first polygon near each position with an odd number of edges to the position's east."""
    boxes, band_offsets, edge_offsets, edges = index
    west, south, east, north = bounds[0], bounds[1], bounds[2], bounds[3]
    for at in range(len(positions)):
        lon, lat = positions[at, 0], positions[at, 1]
        if not (west <= lon < east and south <= lat < north):
            continue
        column = min(int((lon - west) / (east - west) * _GRID_SIDE), _GRID_SIDE - 1)
        square = min(int((lat - south) / (north - south) * _GRID_SIDE), _GRID_SIDE - 1) * _GRID_SIDE + column
        for polygon in near[near_offsets[square] : near_offsets[square + 1]]:
            low, high = boxes[polygon, 1], boxes[polygon, 3]
            if not (low <= lat < high and boxes[polygon, 0] <= lon <= boxes[polygon, 2]):
                continue
            bands = band_offsets[polygon + 1] - band_offsets[polygon]
            band = band_offsets[polygon] + min(int((lat - low) / (high - low) * bands), bands - 1)
            is_inside = False
            for edge in range(edge_offsets[band], edge_offsets[band + 1]):
                if (edges[edge, 1] > lat) != (edges[edge, 2] > lat):
                    is_inside ^= edges[edge, 0] + (lat - edges[edge, 1]) * edges[edge, 3] > lon
            if is_inside:
                found[at] = polygon
                break
