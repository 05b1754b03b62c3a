"""The outlines that borders and coasts follow: counties in the United States, first-level divisions elsewhere."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from geoloc.density.geodesy import unit_vectors

from .sources import Sources

_SHORE_STEP_DEG = 0.02
_BANDS_PER_DEGREE = 4


class Outlines:
    def __init__(self, sources: Sources) -> None:
        abroad, counties = sources.subdivision_outlines(), sources.us_county_outlines()
        known = sources.us_county_names()  # The rest have been split since, and go by their towns.
        self.shapes = [shape for _, shape in abroad] + [shape for _, shape in counties]
        self.countries = [country for country, _ in abroad] + ["US"] * len(counties)
        self.us_counties = [""] * len(abroad) + [code if code in known else "" for code, _ in counties]
        self._parts, self._owners = shapely.get_parts(self.shapes, return_index=True)
        shapely.prepare(self._parts)
        corners, self._corner_owners = shapely.get_coordinates(
            shapely.segmentize(self.shapes, _SHORE_STEP_DEG), return_index=True
        )
        self._corners = KDTree(unit_vectors(corners), balanced_tree=False, compact_nodes=False)

    def at(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The outline that holds each position or else is nearest to it, and whether it holds it."""
        keys = _band(positions[:, 1]) * 1000 + positions[:, 0]
        order = np.argsort(keys)
        keys, found = keys[order], np.full(len(positions), -1)
        for part, owner, (west, south, east, north) in zip(
            self._parts, self._owners, shapely.bounds(self._parts), strict=True
        ):
            bands = np.arange(_band(south), _band(north) + 1) * 1000
            ranges = zip(keys.searchsorted(bands + west), keys.searchsorted(bands + east), strict=True)
            near = np.concatenate([order[first:end] for first, end in ranges])
            if len(near):
                found[near[shapely.contains_xy(part, positions[near])]] = owner
        is_inside = found >= 0
        nearest = self._corners.query(unit_vectors(positions[~is_inside]), eps=0.1)[1]
        found[~is_inside] = self._corner_owners[nearest]
        return found, is_inside


def _band(lat: np.ndarray) -> np.ndarray:
    return np.floor(lat * _BANDS_PER_DEGREE)
