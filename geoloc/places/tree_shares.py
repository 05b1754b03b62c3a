"""The probability of each place in the tree, under a mixture.

Each component's weight is shared among points spread over it. A point's share is larger where more people live, and
smaller beyond the borders of the place that the component stands for.
"""

import math
import threading
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..compiled import kernel, prefetch, routine
from ..density.mixtures import Mixtures
from ..density.spirals import GOLDEN_ANGLE, QUANTILES, RADII
from ..ragged import Array, offsets_from_lengths, row_of_each
from .tree import COUNTRY, COUNTY, DEPTH, LEVELS, SUBDIVISION, TOWN, Tree, pixel_at, quarter_of, root_of

SAMPLE_POINTS = 64
_TOWN_SIZES = (3_000, 20_000, 70_000, 300_000, 2_000_000)
_LEVEL_COUNT = len(LEVELS)
_of_thread = threading.local()


class Pulls(NamedTuple):
    """How much a point counts. Tuned for the Brier score and calibration of held-out users of the training data."""

    density_power: float = 0.1  # A point counts as this power of its place's people per km²,
    rural_people_per_km2: float = 10.0  # with this many added.
    sea: float = 0.1  # At sea it counts for this share of that.
    # Each border of the place that its component stands for leaves it a share: none beyond the country's. With none
    # beyond the other borders too, stated probabilities were 0.06 too high, since people commute.
    beyond_subdivision: float = 0.2
    beyond_county: float = 0.1  # Only where the place is the county itself.
    beyond_town: tuple[float, ...] = (0.55, 0.6, 0.23, 0.9, 1.3)  # At each of _TOWN_SIZES.


class Shares(NamedTuple):
    """The places of one level: a row for each mixture, likeliest first."""

    offsets: Array
    nodes: Array
    probabilities: Array

    def of(self, nodes: Array) -> Array:
        """The probability of one node for each row, which is 0 where it is not listed."""
        rows = row_of_each(self.offsets)
        return np.bincount(rows, self.probabilities * (self.nodes == nodes[rows]), len(nodes)).astype(np.float64)

    def firsts(self) -> tuple[Array, Array]:
        """Each row's likeliest node and its probability, or -1 and 0."""
        at = np.where(np.diff(self.offsets) > 0, self.offsets[:-1], len(self.nodes))
        return np.append(self.nodes, -1)[at], np.append(self.probabilities, 0.0)[at]


class _Map(NamedTuple):
    squares: Array
    ancestors: Array
    pulls: Array  # Of a point on land, for each node.
    sea_pull: float
    # What a point counts for beyond each border of its component's place.
    beyond_subdivision: float
    beyond_county: float
    beyond_town: Array  # For each node.


class Found(NamedTuple):
    """Room for each level's entries, in the order of the mixtures."""

    offsets: Array  # (levels, mixtures + 1)
    nodes: Array  # (levels, room)
    probabilities: Array  # (levels, room)


def place_shares(
    tree: Tree,
    mixtures: Mixtures,
    component_places: Array | None = None,
    points: int = SAMPLE_POINTS,
    least: ArrayLike = (0.0, 0.0, 0.0, 0.0),
    pulls: Pulls = Pulls(),  # noqa: B008
) -> list[Shares]:
    """For each level, the places that have at least its `least` probability. None is likelier than its parent.

    `component_places` holds the node that each component stands for, or -1. About `points` are spread over a mixture.
    """
    found = find_places(tree, mixtures, component_places, points, least, pulls)
    return [_likeliest_first(*level) for level in zip(*found, strict=True)]


def find_places(
    tree: Tree,
    mixtures: Mixtures,
    component_places: Array | None,
    points: int = SAMPLE_POINTS,
    least: ArrayLike = (0.0, 0.0, 0.0, 0.0),
    pulls: Pulls = Pulls(),  # noqa: B008
) -> Found:
    """The same places in no order. Rounding may leave a probability just over 1."""
    if component_places is None:
        component_places = np.full(len(mixtures.weights), -1, np.int32)
    if len(component_places) != len(mixtures.weights) or component_places.max(initial=-1) >= len(tree.parents):
        raise ValueError("component_places does not hold a node of this tree for each component")
    counts = (np.fmin(np.fmax(mixtures.weights, 0), 1) * points).astype(np.int64) + 1
    most_points = int(np.diff(offsets_from_lengths(counts)[mixtures.offsets]).max(initial=0))
    room = int(counts.sum()) + 1
    found = Found(
        np.zeros((_LEVEL_COUNT, mixtures.rows + 1), np.int64),
        np.empty((_LEVEL_COUNT, room), np.int32),
        np.empty((_LEVEL_COUNT, room), np.float32),
    )
    angles = np.arange(most_points) * GOLDEN_ANGLE
    _share_out(
        _map_of(tree, pulls),
        mixtures,
        np.ascontiguousarray(component_places, np.int32),
        counts,
        _Spiral(RADII, np.cos(angles), np.sin(angles)),
        np.array(least, np.float32),
        _Work.with_room(most_points, len(tree.parents)),
        found,
    )
    return found


@lru_cache(maxsize=4)
def _map_of(tree: Tree, pulls: Pulls) -> _Map:
    in_towns = np.where(tree.levels == TOWN, tree.populations / np.maximum(tree.areas_km2, 1), 0)
    on_land = (in_towns + pulls.rural_people_per_km2) ** pulls.density_power
    beyond_town = np.exp(np.interp(np.log1p(tree.populations), np.log(_TOWN_SIZES), np.log(pulls.beyond_town)))
    leaks = float(pulls.beyond_subdivision), float(pulls.beyond_county), beyond_town.astype(np.float32)
    return _Map(tree.squares, tree.ancestors, on_land.astype(np.float32), pulls.sea, *leaks)


def _likeliest_first(offsets: Array, nodes: Array, probabilities: Array) -> Shares:
    probabilities = np.minimum(probabilities[: offsets[-1]], 1).astype(np.float64)
    order = np.argsort(2 * row_of_each(offsets) - probabilities, kind="stable")
    return Shares(offsets, nodes[order], probabilities[order])


class _Spiral(NamedTuple):
    radii: Array  # Evenly spaced quantiles of a standard normal point's distance from the centre.
    east: Array  # The direction of each point of a mixture.
    north: Array


class _Work(NamedTuple):
    """Scratch space. All but `tally` have an entry for each point of one mixture."""

    columns: Array
    rows: Array
    squares: Array
    pending: Array
    nodes: Array
    masses: Array
    tally: Array  # For each node, and last for "none". It is all zero between uses.

    @staticmethod
    def with_room(points: int, nodes: int) -> "_Work":
        columns, rows, squares, pending, found = np.empty((5, points + 1), np.int32)
        if len(getattr(_of_thread, "tally", ())) != nodes + 1:  # Zeroing it would cost a small batch most of its time.
            _of_thread.tally = np.zeros(nodes + 1, np.float32)
        return _Work(columns, rows, squares, pending, found, np.empty(points, np.float32), _of_thread.tally)


@kernel
def _share_out(
    world: _Map,
    mixtures: Mixtures,
    places: Array,
    counts: Array,
    spiral: _Spiral,
    least: Array,
    work: _Work,
    found: Found,
) -> None:
    """Writes `found`. Each component has a node in `places` and a number of points in `counts`."""
    for mixture in range(len(mixtures.offsets) - 1):
        components = range(mixtures.offsets[mixture], mixtures.offsets[mixture + 1])
        points = 0
        for k in components:
            _spread(mixtures.means[k], mixtures.covariances[k], spiral, points, counts[k], work)
            points += counts[k]
        _descend(world.squares, points, work)
        for at in range(points):
            node = ~work.squares[at] >> 1
            prefetch(world.pulls, node)
            prefetch(world.ancestors, node)
        first = 0
        for k in components:
            _weigh(world, places[k], mixtures.weights[k], first, first + counts[k], work)
            first += counts[k]
        heaviest = 1.0
        for level in range(_LEVEL_COUNT):
            found.offsets[level, mixture + 1] = found.offsets[level, mixture]
            if heaviest >= least[level]:  # No place outweighs the heaviest of the level above.
                heaviest = _tally(world.ancestors, level, least[level], points, work, found, mixture)


@routine
def _spread(mean: Array, covariance: Array, spiral: _Spiral, first: int, count: int, work: _Work) -> None:
    """Writes the pixels of a component's points."""
    width = math.sqrt(covariance[0])
    slant, rise = covariance[1] / width, math.sqrt(max(covariance[2] - covariance[1] ** 2 / covariance[0], 0.0))
    lon, lat, step = mean[0], mean[1], QUANTILES / count
    for point in range(count):
        at, radius = np.uint64(first + point), spiral.radii[np.uint64((point + 0.5) * step)]
        x, y = radius * spiral.east[at], radius * spiral.north[at]
        work.columns[at], work.rows[at] = pixel_at(lon + width * x, lat + slant * x + rise * y)


@routine
def _descend(squares: Array, points: int, work: _Work) -> None:
    """Writes each point's leaf. All go down a step together, and without a branch, so that cache misses overlap."""
    for at in range(points):
        work.squares[at] = squares[np.uint32(root_of(work.columns[at], work.rows[at]))]
    for depth in range(DEPTH):
        for at in range(points):
            square = work.squares[at]
            work.pending[at] = square + quarter_of(work.columns[at], work.rows[at], depth) if square >= 0 else 0
        for at in range(points):
            work.nodes[at] = squares[np.uint32(work.pending[at])]
        for at in range(points):
            square, quarter = work.squares[at], work.nodes[at]
            work.squares[at] = quarter if square >= 0 else square


@routine
def _leaks(world: _Map, place: int) -> tuple[float, float, float]:
    """What a point counts for outside the place's subdivision, county and town."""
    town = world.ancestors[place, TOWN]
    return (
        world.beyond_subdivision if world.ancestors[place, SUBDIVISION] >= 0 else 1.0,
        world.beyond_county if world.ancestors[place, COUNTY] >= 0 and town < 0 else 1.0,
        np.float64(world.beyond_town[town]) if town >= 0 else 1.0,
    )


@routine
def _weigh(world: _Map, place: int, weight: float, first: int, end: int, work: _Work) -> None:
    """Writes the node and mass of the points of a component, which stands for `place`."""
    ancestors, total, own = world.ancestors, 0.0, np.uint32(max(place, 0))
    beyond_subdivision, beyond_county, beyond_town = _leaks(world, own)  # type: ignore[arg-type]
    for at in range(np.uint64(first), np.uint64(end)):
        label = ~work.squares[at]
        node = np.uint32(label >> 1)
        pull = world.pulls[node] * (1.0 if label & 1 else world.sea_pull)
        if place >= 0:
            pull *= 1.0 if ancestors[node, COUNTRY] == ancestors[own, COUNTRY] else 0.0
            pull *= 1.0 if ancestors[node, SUBDIVISION] == ancestors[own, SUBDIVISION] else beyond_subdivision
            pull *= 1.0 if ancestors[node, COUNTY] == ancestors[own, COUNTY] else beyond_county
            pull *= 1.0 if ancestors[node, TOWN] == ancestors[own, TOWN] else beyond_town
        work.nodes[at], work.masses[at] = node, pull
        total += pull
    if total == 0:  # The place is so small that every point missed it.
        work.nodes[first], work.masses[first], total = place, 1.0, 1.0
    for at in range(np.uint64(first), np.uint64(end)):
        work.masses[at] *= weight / total


@routine
def _tally(ancestors: Array, level: int, least: float, points: int, work: _Work, found: Found, mixture: int) -> float:
    """Appends to `found` the places of a level that have enough mass. Returns the most, with "none" as a place."""
    tally, distinct, none = work.tally, 0, len(work.tally) - 1
    for at in range(points):
        ancestor = ancestors[np.uint32(work.nodes[at]), level]
        work.rows[at] = ancestor if ancestor >= 0 else none
    for at in range(points):
        node = np.uint32(work.rows[at])
        work.columns[at] = tally[node] == 0
        tally[node] += work.masses[at]
    for at in range(points):
        work.pending[np.uint64(distinct)] = work.rows[at]
        distinct += work.columns[at]
    end, heaviest = found.offsets[level, mixture], 0.0
    for at in range(distinct):
        node = np.uint32(work.pending[at])
        mass, tally[node] = tally[node], 0
        found.nodes[level, np.uint64(end)], found.probabilities[level, np.uint64(end)] = node, mass
        end += int((mass >= least) & (mass > 0) & (node != none))
        heaviest = max(heaviest, mass)
    found.offsets[level, mixture + 1] = end
    return heaviest
