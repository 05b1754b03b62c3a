"""A region that a user names."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry import shape

from ..density.mixtures import Mixtures
from ..errors import InputError
from ..ragged import Array
from .integration import EdgeIndex
from .shapes import polygons_in, united_on_globe

_MEMBERS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}
_REMEDY = "give a Polygon or MultiPolygon, or features that hold them"
_MALFORMED = (AttributeError, LookupError, TypeError, ValueError, OverflowError, RecursionError)


class Region:
    """A part of the globe, for `Record.probability`. Only `from_geojson` and `from_file` are public.

    Edges are straight in longitude and latitude. A polygon across the antimeridian is either cut in two there, or
    runs on past 180.
    """

    def __init__(self, outline: shapely.MultiPolygon) -> None:
        self._index = EdgeIndex.of(outline)

    @staticmethod
    def from_geojson(geojson: Any) -> "Region":
        """The union of all the polygons in a GeoJSON dict or text, or in anything with `__geo_interface__`."""
        return Region(_outline(geojson, "the region"))

    @staticmethod
    def from_file(path: str | os.PathLike[str]) -> "Region":
        try:
            text = Path(path).read_bytes()
        except OSError as error:
            raise InputError(f"cannot read the region {path} ({error.strerror}): give a GeoJSON file") from error
        return Region(_outline(text, f"the region {path}"))

    def probabilities(self, mixtures: Mixtures) -> Array:
        """One for each mixture, and 0 for an empty one."""
        return self._index.probabilities(mixtures)


def _outline(geojson: Any, name: str) -> shapely.MultiPolygon:
    try:
        document = _parsed(geojson) if isinstance(geojson, str | bytes) else geojson
        with np.errstate(invalid="ignore"):
            polygons = list(_polygons(getattr(document, "__geo_interface__", document)))
    except (*_MALFORMED, shapely.errors.ShapelyError) as error:
        raise InputError(f"{name} is not GeoJSON ({type(error).__name__}: {error}): {_REMEDY}") from error
    corners = shapely.get_coordinates(polygons)
    # Exports often overshoot a pole by a rounding error.
    if len(strays := corners[~(np.abs(corners) <= [360.001, 90.001]).all(axis=1)]):
        raise InputError(
            f"{name} has the position {strays[0].tolist()}, which is not on the globe: "
            "write [longitude, latitude] in degrees (EPSG:4326)"
        )
    mended = (shapely.make_valid(polygon, method="structure") for polygon in polygons)
    outline = united_on_globe(part for polygon in mended for part in polygons_in(polygon))
    if outline.is_empty:
        raise InputError(f"{name} has no area: {_REMEDY}")
    return outline


def _parsed(text: str | bytes) -> Any:
    if isinstance(text, str):
        return json.loads(text.removeprefix("\ufeff"))
    with suppress(UnicodeDecodeError):
        return json.loads(text)
    # Only names can be in a legacy code page, and they are not needed. In some, a letter ends in a backslash.
    plain = text.decode("latin-1")
    with suppress(ValueError):
        return json.loads(plain)
    return json.loads(re.sub(r"[\x80-\xff]\\", "", plain))


def _polygons(node: Mapping[str, Any]) -> Iterator[shapely.Polygon]:
    if node["type"] in _MEMBERS:
        for member in node[_MEMBERS[node["type"]]]:
            yield from _polygons(member)
    elif node["type"] != "Feature":
        yield from polygons_in(shapely.force_2d(shape(node)))
    elif node["geometry"] is not None:
        yield from _polygons(node["geometry"])
