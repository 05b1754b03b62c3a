"""A region that a user names."""

import logging
import os
from typing import Any

import shapely

from ..density.mixtures import Mixtures
from ..ragged import Array
from .features import Feature, features_in, read_features
from .integration import EdgeIndex
from .shapes import polygons_in

_log = logging.getLogger("geoloc")


class Region:
    """A part of the globe, for `Record.probability`. Only `from_geojson` and `from_file` are public.

    Edges are straight in longitude and latitude. A polygon across the antimeridian is either cut in two there, or
    runs on past 180. A bad shape is repaired or skipped, with a warning to the logger "geoloc".
    """

    def __init__(self, outline: shapely.MultiPolygon) -> None:
        self._index = EdgeIndex.of(outline)

    @staticmethod
    def from_geojson(geojson: Any) -> "Region":
        """The union of all the polygons in a GeoJSON or TopoJSON dict or text, or in a `__geo_interface__`."""
        return _united(features_in(geojson, "the region", _log.warning))

    @staticmethod
    def from_file(path: str | os.PathLike[str]) -> "Region":
        features = read_features(path, _log.warning)
        if len(features) > 1:
            _log.warning(
                "The %d features of %s are merged into one region. `geoloc count --by FILE` keeps them apart.",
                *(len(features), path),
            )
        return _united(features)

    def probabilities(self, mixtures: Mixtures) -> Array:
        """One for each mixture, and 0 for an empty one."""
        return self._index.probabilities(mixtures)


def _united(features: list[Feature]) -> Region:
    return Region(shapely.MultiPolygon(polygons_in(shapely.union_all([feature.outline for feature in features]))))
