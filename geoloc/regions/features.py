"""The features of a GeoJSON or TopoJSON document, each as a valid outline on the globe."""

import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.geometry import shape

from ..errors import InputError
from ..posts.encoding import detect_encoding
from . import topojson
from .shapes import polygons_in, united_on_globe

Say = Callable[[str], None]

_MEMBERS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}
_REMEDY = "give a Polygon or MultiPolygon, or features that hold them"
_MALFORMED = (
    AttributeError,
    LookupError,
    TypeError,
    ValueError,
    OverflowError,
    RecursionError,
    shapely.errors.ShapelyError,
)
_FAULTS_NAMED = 5
_OFF_THE_GLOBE = "is not on the globe"


class Feature(NamedTuple):
    number: int  # Its place in the document, from 1.
    id: Any
    properties: Mapping[str, Any]
    outline: shapely.MultiPolygon


def read_features(path: str | os.PathLike[str], say: Say) -> list[Feature]:
    """`FILE#LAYER` chooses one of a TopoJSON file's objects."""
    file, layer = os.fspath(path), None
    if "#" in file and not Path(file).exists():
        file, _, layer = file.rpartition("#")
    try:
        text = Path(file).read_bytes()
    except OSError as error:
        raise InputError(
            f"cannot read the region {file} ({error.strerror}): give a GeoJSON or TopoJSON file"
        ) from error
    return features_in(text, f"the region {file}", say, layer)


def features_in(document: Any, name: str, say: Say, layer: str | None = None) -> list[Feature]:
    """At least one. `say` hears of each shape that was repaired or skipped."""
    try:
        document = _parsed(document) if isinstance(document, str | bytes) else document
        document = getattr(document, "__geo_interface__", document)
        if document["type"] == "Topology":
            members = list(topojson.features_of(document, _chosen_layer(document, layer, name, say)))
        else:
            members = list(_members(document))
    except _MALFORMED as error:
        raise InputError(f"{name} {_not_geojson(error)}: {_REMEDY}") from error

    features, repaired, skipped = [], [], []
    for number, member in enumerate(members, 1):
        properties = member["properties"] if isinstance(member.get("properties"), Mapping) else {}
        label = f"feature {number}" + (f" ({properties['name']!r:.40})" if properties.get("name") else "")
        try:
            outline, was_valid = _outline(member.get("geometry"))
        except InputError as fault:
            skipped.append((label, str(fault)))
            continue
        features.append(Feature(number, member.get("id"), properties, outline))
        repaired += [] if was_valid else [label]

    strays = [fault for _, fault in skipped if _OFF_THE_GLOBE in fault]
    # Many strays mean another projection or order, and then the features that happen to fit are wrong too.
    if strays and 10 * len(strays) > len(features) and (len(strays) > 1 or not features):
        raise InputError(f"{name} {strays[0]}: write [longitude, latitude] in degrees (EPSG:4326)")
    if not features:
        raise InputError(f"{name} {skipped[0][1] if skipped else 'has no area'}: {_REMEDY}")
    if repaired:
        say(f"In {name}, repaired the invalid shape of {_some(repaired)}.")
    if skipped:
        say(f"In {name}, skipped {_some([f'{label}, which {fault}' for label, fault in skipped])}.")
    return features


def _some(items: Sequence[str]) -> str:
    more = len(items) - _FAULTS_NAMED
    return "; ".join(items[:_FAULTS_NAMED]) + (f"; and {more:,} more" if more > 0 else "")


def _not_geojson(error: Exception) -> str:
    return f"is not GeoJSON or TopoJSON ({type(error).__name__}: {error!s:.100})"


def _parsed(text: str | bytes) -> Any:
    if isinstance(text, str):
        return json.loads(text.removeprefix("\ufeff"))
    with suppress(UnicodeDecodeError):
        return json.loads(text)
    # Only the names tell code pages apart, and the coordinates would drown them.
    names = b" ".join(piece for piece in text.split(b'"') if not piece.isascii())
    for encoding in detect_encoding(names, lambda doubt: None), "cp1252":
        with suppress(ValueError):
            return json.loads(text.decode(encoding, "replace"))
    return json.loads(text.decode("cp932", "replace"))  # There a letter may end in a backslash.


def _chosen_layer(topology: Mapping[str, Any], layer: str | None, name: str, say: Say) -> str:
    sizes = topojson.layer_sizes(topology)
    if layer is not None and layer not in sizes:
        raise InputError(f"{name} has no layer {layer!r}: choose one of {', '.join(sizes)}")
    if layer is None:
        layer = max(sizes, key=sizes.__getitem__)
        if len(sizes) > 1:
            say(f"Of the layers {', '.join(sizes)} in {name}, took {layer}. To choose, add #LAYER to the file's name.")
    return layer


def _members(node: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
    if node["type"] in _MEMBERS:
        for member in node[_MEMBERS[node["type"]]]:
            is_typed = isinstance(member, Mapping) and "type" in member
            yield from _members(member) if is_typed else [{"geometry": member}]
    else:
        yield node if node["type"] == "Feature" or "geometry" in node else {"geometry": node}


def _outline(geometry: Any) -> tuple[shapely.MultiPolygon, bool]:
    """The outline, and whether the geometry was valid as it came."""
    try:
        with np.errstate(invalid="ignore"):
            parts = list(_polygons(geometry))
    except _MALFORMED as error:
        raise InputError(_not_geojson(error)) from error
    polygons = [part for part in parts if part is not None]
    corners = shapely.get_coordinates(polygons)
    # Exports often overshoot a pole by a rounding error.
    if len(strays := corners[~(np.abs(corners) <= [360.001, 90.001]).all(axis=1)]):
        raise InputError(f"has the position {strays[0].tolist()}, which {_OFF_THE_GLOBE}")
    # Parts that collapse to a line are dropped: keeping them makes GEOS fail on a polygon's holes.
    mended = (shapely.make_valid(polygon, method="structure", keep_collapsed=False) for polygon in polygons)
    try:
        outline = united_on_globe(part for polygon in mended for part in polygons_in(polygon))
    except shapely.errors.ShapelyError as error:
        raise InputError(f"has a shape that cannot be repaired ({error!s:.100})") from error
    if outline.is_empty:
        raise InputError("has no area")
    return outline, len(polygons) == len(parts) and bool(shapely.is_valid(polygons).all())


def _polygons(geometry: Any) -> Iterator[shapely.Polygon | None]:
    """None stands for each ring that is too short to enclose anything."""
    if geometry is None:
        return
    if geometry["type"] == "GeometryCollection":
        for member in geometry["geometries"]:
            yield from _polygons(member)
    elif geometry["type"] in ("Polygon", "MultiPolygon"):
        for rings in [geometry["coordinates"]] if geometry["type"] == "Polygon" else geometry["coordinates"]:
            whole = [[position[:2] for position in ring] for ring in rings if len(ring) > 2]
            yield from [None] * (len(rings) - len(whole))
            if whole and len(rings[0]) > 2:
                yield shapely.Polygon(whole[0], whole[1:])
    else:
        yield from polygons_in(shapely.force_2d(shape(geometry)))
