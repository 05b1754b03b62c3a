"""A geotag from fields that are found by name."""

import re
from collections.abc import Iterable, Mapping, Set
from typing import Any

from msgspec.structs import replace

from . import geotags
from .field_names import UNORDERED_PAIRS
from .post import Geotag
from .report import Warn
from .values import Object, as_degrees, as_number

GEOTAG_FIELDS = ("lon", "lat", "lon_lat", "lat_lon", "box")
_NUMBER = re.compile(r"[-+−]?[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?")
_DECIMAL_COMMA = re.compile(r"\s*([-+]?[0-9]+,[0-9]+)[;\s]+([-+]?[0-9]+,[0-9]+)\s*")


class NamedGeotags:
    def __init__(self, names: Mapping[str, tuple[str, ...]], own_names: Set[str], warn: Warn) -> None:
        self._names, self._own_names, self._warn = names, own_names, warn

    def read(self, found: Object) -> Geotag | None:
        return self._point(found) or self._box(found)

    def _point(self, found: Object) -> Geotag | None:
        return (
            self._named_point(found)
            or self._ordered_point(found, "lon_lat")
            or self._ordered_point(found, "lat_lon")
            or self._unordered_point(found)
        )

    def _named_point(self, found: Object) -> Geotag | None:
        lon, lat = self._degrees(found, "lon", "EW"), self._degrees(found, "lat", "NS")
        if lon is not None and lat is not None and (abs(lon) > 180 or abs(lat) > 90):
            self._warn("range", f"lat {lat:g}, lon {lon:g} is not on Earth, and gives no geotag. Are they swapped?")
        return geotags.point(lon, lat)

    def _ordered_point(self, found: Object, field: str) -> Geotag | None:
        for name in self._names[field]:
            if name in found and (
                point := geotags.point_of_pair(numbers_in(found[name]), lat_first=field == "lat_lon")
            ):
                # 4CAT writes the middle of a place here, be it a street or a country.
                is_middle = name == "longlat" and name not in self._own_names and found.get("placename")
                return replace(point, vague=True) if is_middle else point
        return None

    def _degrees(self, found: Object, field: str, hemispheres: str) -> float | None:
        for name in self._names[field]:
            if (value := found.get(name)) in (None, ""):
                continue
            if (degrees := as_degrees(value, hemispheres)) is not None:
                return degrees
            if isinstance(value, str):
                self._warn("degrees", f"the {field} {value[:40]!r} gives no geotag. Write it as a number of degrees.")
        return None

    def _unordered_point(self, found: Object) -> Geotag | None:
        for name in UNORDERED_PAIRS:
            if name in found and name not in self._own_names and len(pair := numbers_in(found[name])) == 2:
                ways = {geotags.point_of_pair(pair), geotags.point_of_pair(pair, lat_first=True)} - {None}
                if len(ways) == 2:
                    self._warn("pair", f"{unordered_pair_advice(name)} Until then it gives no geotag.")
                elif ways:
                    return ways.pop()
        return None

    def _box(self, found: Object) -> Geotag | None:
        for name in self._names["box"]:
            if name in found:
                corners = numbers_in(found[name])
                if name == "bboxcoords":  # rtweet writes four longitudes, then four latitudes.
                    corners = [list(corner) for corner in zip(corners[:4], corners[4:], strict=False)]
                if geotag := geotags.box_of_corners(corners):
                    return geotag
        return None


def numbers_in(value: Any) -> list[Any]:
    """A list as it is, or the numbers in a cell such as "[18.07, 59.33]" or "18,07 59,33"."""
    if isinstance(value, str):
        pair = _DECIMAL_COMMA.fullmatch(value)
        texts: Iterable[str] = pair.groups() if pair else _NUMBER.findall(value)
        return [as_number(text) for text in texts]
    return value if isinstance(value, list) else []


def unordered_pair_advice(name: str) -> str:
    return (
        f"the pair in {name!r} could be either way round. Add --column lon_lat={name} or --column lat_lon={name} "
        "(for the daemon, set input.fields)."
    )
