"""TopoJSON as GeoJSON features. Its polygons are lists of arcs, which neighbours share."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..ragged import Array

_FULL_TURN_DEG = 359.999  # An edge this long runs along the map's rim, and does not cross the antimeridian.


def layer_sizes(topology: Mapping[str, Any]) -> dict[str, int]:
    """How many features with an area each of its objects holds."""
    return {
        name: sum("Polygon" in (member.get("type") or "") for member in _members(layer))
        for name, layer in topology["objects"].items()
    }


def features_of(topology: Mapping[str, Any], layer: str) -> Iterator[Mapping[str, Any]]:
    """A feature whose arcs are missing has the geometry `{"type": "broken"}`, so that the others are still read."""
    arcs = [_positions(arc, topology.get("transform")) for arc in topology["arcs"]]
    for member in _members(topology["objects"][layer]):
        try:
            geometry = _geometry(member, arcs)
        except (LookupError, TypeError, ValueError):
            geometry = {"type": "broken"}
        yield {"type": "Feature", "id": member.get("id"), "properties": member.get("properties"), "geometry": geometry}


def _members(layer: Mapping[str, Any]) -> Sequence[Mapping[str, Any]]:
    return layer["geometries"] if layer.get("type") == "GeometryCollection" else [layer]


def _positions(arc: Sequence[Sequence[float]], transform: Mapping[str, Any] | None) -> Array:
    """With a transform, an arc holds steps on a grid."""
    positions = np.array([position[:2] for position in arc], np.float64).reshape(-1, 2)
    return positions.cumsum(axis=0) * transform["scale"] + transform["translate"] if transform else positions


def _geometry(member: Mapping[str, Any], arcs: list[Array]) -> dict[str, Any] | None:
    kind = member.get("type")
    if kind == "GeometryCollection":
        return {"type": kind, "geometries": [part for each in _members(member) if (part := _geometry(each, arcs))]}
    if kind not in ("Polygon", "MultiPolygon"):
        return None
    polygons = [member["arcs"]] if kind == "Polygon" else member["arcs"]
    return {"type": "MultiPolygon", "coordinates": [_polygon(rings, arcs) for rings in polygons if rings]}


def _polygon(rings: Sequence[Sequence[int]], arcs: list[Array]) -> list[Array]:
    shell, *holes = (_unwrapped(np.vstack([arcs[i] if i >= 0 else arcs[~i][::-1] for i in ring])) for ring in rings)
    middle = (shell[:, 0].min() + shell[:, 0].max()) / 2
    return [shell, *(hole + np.array([360 * round((middle - hole[:, 0].mean()) / 360), 0]) for hole in holes)]


def _unwrapped(ring: Array) -> Array:
    """TopoJSON's rings often lie on the sphere, uncut. Let them run on past 180, and close one round a pole."""
    if not (np.abs(ring) <= [180.001, 90.001]).all():
        return ring
    steps = np.diff(ring[:, 0], prepend=ring[0, 0])
    crosses = np.abs(steps) > 180
    if (np.abs(steps[crosses]) >= _FULL_TURN_DEG).all() and np.sign(steps[crosses]).sum() == 0:
        return ring
    ring = np.column_stack([ring[:, 0] - 360 * np.cumsum(np.sign(steps) * crosses), ring[:, 1]])
    if abs(ring[-1, 0] - ring[0, 0]) > 180:
        pole = np.copysign(90, ring[:, 1].mean())
        ring = np.vstack([ring, [ring[-1, 0], pole], [ring[0, 0], pole], ring[0]])
    return ring - np.array([360 * round((ring[:, 0].min() + ring[:, 0].max()) / 720), 0])
