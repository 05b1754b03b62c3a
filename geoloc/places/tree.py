"""The tree of places: countries, their subdivisions, counties and towns, and which of them a position is in.

`tools/place_tree` writes the data. Node numbers change with each edition of it, so nothing stores them.
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..compiled import kernel, routine
from ..density.geodesy import KM_PER_DEGREE
from ..ragged import Array

LEVELS = ("country", "subdivision", "county", "town")
COUNTRY, SUBDIVISION, COUNTY, TOWN = range(4)
TREE_VERSION = 1
UNITS_PER_DEGREE = 10_000
MOST_TOWN_RADIUS_KM = 30
ROOT_COLUMNS = 512  # The quadtree's roots are a grid of squares, half as many high, from the south-west.
DEPTH = 8  # The smallest squares are 300 m high.
_COLUMNS = ROOT_COLUMNS << DEPTH


def core_radii_km(populations: Array) -> Array:
    """About how far a town is built up: 0.8 km for 1,000 people, and 13 km for a million."""
    return 0.8 * (np.maximum(populations, 300) / 1000) ** 0.4


def reaches_km(populations: Array) -> Array:
    """How far a town's extent goes where no other town or border ends it: 4 km for 1,000 people, and at most 25."""
    return np.minimum(4 * (np.maximum(populations, 300) / 1000) ** 0.27, 25)


class Lines(NamedTuple):
    """Strings as lines of UTF-8. Line `i` is `data[offsets[i]:offsets[i + 1] - 1]`."""

    offsets: Array
    data: Array

    @staticmethod
    def of(data: Array) -> "Lines":
        return Lines(np.append(0, np.flatnonzero(data == ord("\n")) + 1).astype(np.int32), data)

    def line(self, index: int) -> str:
        return self.data[self.offsets[index] : self.offsets[index + 1] - 1].tobytes().decode()


@dataclass(frozen=True, eq=False)
class Tree:
    """Nodes are numbered level by level, countries first. Each lies wholly inside its parent, which may skip a level.

    A district of a city is a node with no extent of its own: its row of `ancestors` ends in the city.
    """

    level_starts: Array  # (levels + 1,)
    parents: Array  # -1 for a country
    ancestors: Array  # (nodes, levels): the node itself at its own level, and -1 where there is none
    centres: Array  # (nodes, 2): a town's position, or the mean position of a larger place's people
    areas_km2: Array  # Of land.
    populations: Array  # For a subdivision or county, of its towns.
    geonames_ids: Array  # Of countries and towns, and otherwise 0.
    names: Lines
    codes: Lines  # Of all but the towns, like the next.
    spreads: Array
    # The quadtree. A split square holds the index of its four quarters: south-west, south-east, north-west, north-east.
    # Any other holds the complement of its label, which is twice its finest node, plus one on land.
    squares: Array

    def nodes_of(self, level: int) -> range:
        return range(self.level_starts[level], self.level_starts[level + 1])

    @cached_property
    def levels(self) -> Array:
        return np.repeat(np.arange(len(LEVELS), dtype=np.uint8), np.diff(self.level_starts))

    @cached_property
    def covariances(self) -> Array:
        """(nodes, 3): the spread of each one's people, in degrees like a mixture's."""
        towns = slice(self.level_starts[TOWN], None)
        var_lat = (core_radii_km(self.populations[towns]) / (2 * KM_PER_DEGREE)) ** 2
        var_lon = var_lat / np.cos(np.radians(self.centres[towns, 1])) ** 2
        return np.vstack([self.spreads, np.column_stack([var_lon, 0 * var_lat, var_lat])], dtype=np.float32)

    def code(self, node: int) -> str:
        """Such as `US`, `US-ME` and `US.ME.005`. A town's is its GeoNames id."""
        return self.codes.line(node) if node < self.level_starts[TOWN] else str(self.geonames_ids[node])

    def name(self, node: int) -> str:
        return self.names.line(node)

    def full_name(self, node: int) -> str:
        """With its subdivision and country."""
        country, subdivision = self.ancestors[node, :COUNTY]
        return ", ".join(self.name(part) for part in dict.fromkeys([node, subdivision, country]) if part >= 0)

    def find(self, code: str) -> int:
        """The node with this code, or -1."""
        if not (code.isascii() and code.isdigit()):
            return self._nodes_by_code.get(code, -1)
        towns = np.flatnonzero(self.geonames_ids[self.level_starts[TOWN] :] == min(int(code[:12]), 2**31 - 1))
        return int(self.level_starts[TOWN] + towns[0]) if len(towns) else -1

    def nodes_at(self, positions: Array) -> Array:
        """The finest node at each `[lon, lat]`. The sea belongs to the nearest land."""
        return self._labels_at(positions) >> 1

    def places_at(self, positions: Array) -> Array:
        """(positions, levels): the nodes that hold each position, or -1 where there is none at a level."""
        return self.ancestors[self.nodes_at(positions)]

    def is_land(self, positions: Array) -> Array:
        return self._labels_at(positions) & 1 == 1

    def _labels_at(self, positions: Array) -> Array:
        flat = np.ascontiguousarray(np.nan_to_num(positions), np.float64).reshape(-1, 2)
        labels = np.empty(len(flat), np.int32)
        _labels_at(self.squares, flat, labels)
        return labels.reshape(np.shape(positions)[:-1])

    @cached_property
    def _nodes_by_code(self) -> dict[str, int]:
        return {code: node for node, code in enumerate(self.codes.data.tobytes().decode().splitlines())}


def ancestors_of(level_starts: Array, parents: Array) -> Array:
    ancestors = np.full((len(parents), len(LEVELS)), -1, np.int32)
    for level in range(len(LEVELS)):
        first, end = level_starts[level : level + 2]
        if level != COUNTRY:
            ancestors[first:end] = ancestors[parents[first:end]]
        ancestors[first:end, level] = np.arange(first, end)
    return ancestors


def read_tree(path: Path) -> Tree:
    with np.load(path) as arrays:
        if arrays["version"] != TREE_VERSION:
            raise RuntimeError(f"{path} is of another release: install geolocd again")

        def integers(name: str) -> Array:
            return np.ascontiguousarray(arrays[name].T).view("<i4").ravel()

        level_starts, parents, districts = arrays["level_starts"], integers("parents"), arrays["districts"]
        ancestors = ancestors_of(level_starts, parents)
        ancestors[districts[:, 0], TOWN] = districts[:, 1]
        return Tree(
            level_starts,
            parents,
            ancestors,
            integers("centres").reshape(-1, 2).astype(np.float32) / np.float32(UNITS_PER_DEGREE),
            integers("areas_ha").astype(np.float32) / np.float32(100),
            integers("populations").astype(np.float32),
            integers("geonames_ids"),
            Lines.of(arrays["names"]),
            Lines.of(arrays["codes"]),
            arrays["covariances"],
            _squares(arrays["is_split"], arrays["leaves"]),
        )


def _squares(packed_is_split: Array, leaves: Array) -> Array:
    """The file lists the squares breadth first, so the quarters of split squares come in their order."""
    roots, splits = ROOT_COLUMNS**2 // 2, (len(leaves) - ROOT_COLUMNS**2 // 2) // 3
    is_split = np.unpackbits(packed_is_split, count=len(leaves) + splits).view(np.bool_)
    squares = np.empty(len(is_split), np.int32)
    squares[is_split] = np.arange(roots, roots + 4 * splits, 4, dtype=np.int32)
    squares[~is_split] = np.invert(leaves, out=leaves)
    return squares


@routine
def pixel_at(lon: float, lat: float) -> tuple[int, int]:
    """The column and row of a position among the smallest squares. Longitude wraps, and latitude is clipped."""
    column = int(np.floor(min(max(lon, -1e6), 1e6) * (_COLUMNS / 360))) + _COLUMNS // 2
    return column & (_COLUMNS - 1), int(min(max((lat + 90) * (_COLUMNS / 360), 0.0), _COLUMNS // 2 - 1.0))


@routine
def root_of(column: int, row: int) -> int:
    return (row >> DEPTH) * ROOT_COLUMNS + (column >> DEPTH)


@routine
def quarter_of(column: int, row: int, depth: int) -> int:
    """Which quarter of its square at this depth a pixel is in."""
    shift = DEPTH - 1 - depth
    return (column >> shift & 1) + 2 * (row >> shift & 1)


@routine
def label_at(squares: Array, lon: float, lat: float) -> int:
    column, row = pixel_at(lon, lat)
    square, depth = squares[root_of(column, row)], 0
    while square >= 0:
        square, depth = squares[square + quarter_of(column, row, depth)], depth + 1
    return ~square


@kernel
def _labels_at(squares: Array, positions: Array, labels: Array) -> None:
    for at in range(len(positions)):
        labels[at] = label_at(squares, positions[at, 0], positions[at, 1])
