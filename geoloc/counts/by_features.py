"""Counting by the features of a user's own file of regions."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely

from ..density.mixtures import Mixtures
from ..density.sampling import sample
from ..places.place_mix import PlaceMix
from ..places.tree import TOWN, Tree
from ..ragged import Array, row_of_each
from ..regions.feature_index import FeatureIndex
from ..regions.features import Feature, Say
from ..regions.labels import labels_of
from .answers import Answer, mixtures_of
from .division import SMALL_PLACE_VARIANCE_FACTOR, Division
from .hierarchy import WORLD, Hierarchy, Lists

_INSIDE, _OUTSIDE, _FIRST_FEATURE = 1, 2, 3
_POINTS = 256  # For each post.
_SEA_WEIGHT = 0.02  # Of a point at sea in no feature, beside one on land. People live on land.
_MOST_LISTED = 12
_TOWN_POINTS = 8  # For each town, in the prior.
_TOWN_SPREAD_DEG = 0.05  # Answers blur a town by about this much.
_EVEN_SHARE = 0.02  # Of the prior inside the features, shared equally, so that none is impossible.
_NOTABLE_OVERLAP = 0.02
_SMALL_DEG2 = 0.5


class ByFeatures(Division):
    """The world has two parts, inside and outside the features. Where features overlap, the smallest takes the post."""

    needs_density = lists_empty_rows = True

    def __init__(self, tree: Tree, features: Sequence[Feature], name_property: str | None, say: Say) -> None:
        self._tree = tree
        self._labels = labels_of(features, name_property, say)
        self._outlines = [feature.outline for feature in features]
        self._index = FeatureIndex(self._outlines)
        is_small = np.median(shapely.area(self._outlines)) < _SMALL_DEG2
        self.variance_factor = SMALL_PLACE_VARIANCE_FACTOR if is_small else 1
        size = _FIRST_FEATURE + len(features)
        parents = np.append([WORLD] * _FIRST_FEATURE, [_INSIDE] * len(features))
        self.hierarchy = Hierarchy(parents, np.array([1, _FIRST_FEATURE, size]))
        self.rows = self.peers = np.arange(_FIRST_FEATURE, size)
        self.frames = np.array([_INSIDE])
        if pair := _first_overlap(self._outlines):
            names = " and ".join(repr(self._labels[feature][1]) for feature in pair)
            say(f"Some regions overlap, such as {names}. A post counts once, for the smallest region that holds it.")

    def lists(self, answers: Sequence[Answer]) -> Lists:
        mixtures = mixtures_of(answers)
        positions, components = self._points(mixtures)
        features = self._index.features_at(positions)
        weights = _kept_to_land(mixtures, components, (features >= 0) | self._tree.is_land(positions))
        size = len(self.hierarchy)
        keys = np.arange(len(answers))[:, None] * size + np.where(features < 0, _OUTSIDE, features + _FIRST_FEATURE)
        keys, index = np.unique(keys, return_inverse=True)
        (rows, places), shares = np.divmod(keys, size), np.bincount(index.ravel(), weights.ravel())
        inside = np.bincount(rows, shares * (places != _OUTSIDE), len(answers))
        order = np.lexsort((-shares, places != _OUTSIDE, rows))
        kept = order[np.arange(len(order)) - np.searchsorted(rows, rows[order]) <= _MOST_LISTED]
        return Lists.of(
            len(answers),
            np.append(rows[kept], np.arange(len(answers))),
            np.append(places[kept], np.full(len(answers), _INSIDE)),
            np.append(shares[kept], inside),
        )

    @staticmethod
    def _points(mixtures: Mixtures) -> tuple[Array, Array]:
        """(posts, points) positions, and the component that each was drawn from, or -1."""
        # Vague posts share their wide components. With one lattice they would all favour the same small features.
        seeds = np.bincount(row_of_each(mixtures.offsets), mixtures.means.sum(axis=1), mixtures.rows)
        shifts = np.column_stack([seeds * 7919.137, seeds * 104_729.71]) % 1
        ends = np.cumsum(mixtures.weights) * _POINTS  # Each row's weights sum to 1.
        rows_before = np.cumsum(mixtures.sizes > 0) - 1
        ranks = (rows_before * _POINTS + shifts[:, 0])[:, None] + np.arange(_POINTS)
        components = np.searchsorted(ends, ranks, side="right")
        components = np.minimum(np.maximum(components, mixtures.offsets[:-1, None]), mixtures.offsets[1:, None] - 1)
        return sample(mixtures, _POINTS, shifts).positions(), np.where(mixtures.sizes[:, None] > 0, components, -1)

    def prior(self, mix: PlaceMix) -> Array:
        """Each county's share goes to its towns by their people, and each town's to the features around it."""
        tree, towns = self._tree, slice(self._tree.level_starts[TOWN], None)
        shares = mix.shares_in(tree)
        parents = tree.parents[: len(shares)]
        own = np.maximum(shares - np.bincount(parents[parents >= 0], shares[parents >= 0], len(shares)), 0)
        homes, people = tree.parents[towns], tree.populations[towns] + 100.0
        weights = own[homes] * people / np.bincount(homes, people)[homes]
        found = np.bincount(self._town_features.ravel() + 1, np.repeat(weights, _TOWN_POINTS), len(self.rows) + 1)
        found = (found + 1e-6) / (found + 1e-6).sum()
        inside = found[1:].sum()
        features = (1 - _EVEN_SHARE) * found[1:] + _EVEN_SHARE * inside / len(self.rows)
        return np.concatenate([[1, inside, found[0]], features])

    @cached_property
    def _town_features(self) -> Array:
        """(towns, points): the features at some points around each town. One at sea stands for the town's centre."""
        tree, towns = self._tree, slice(self._tree.level_starts[TOWN], None)
        centres = tree.centres[towns].astype(np.float64)
        spreads = np.sqrt(tree.covariances[towns][:, [0, 2]] + _TOWN_SPREAD_DEG**2)
        random, at_centres = np.random.default_rng(0), self._index.features_at(centres)
        columns = []
        for _ in range(_TOWN_POINTS):
            positions = centres + spreads * random.standard_normal(centres.shape)
            features = self._index.features_at(positions)
            columns.append(np.where((features >= 0) | tree.is_land(positions), features, at_centres))
        return np.column_stack(columns)

    def label(self, place: int) -> tuple[str, str]:
        return self._labels[place - _FIRST_FEATURE]

    def places_at(self, positions: Array) -> Array:
        features = self._index.features_at(positions)
        return np.where(features < 0, WORLD, features + _FIRST_FEATURE)

    def corners(self, places: Array) -> Array:
        return shapely.get_coordinates([self._outlines[place - _FIRST_FEATURE] for place in places.tolist()])


def _kept_to_land(mixtures: Mixtures, components: Array, is_likely: Array) -> Array:
    """Each point's weight. A component keeps its share of the points, and hands it to those that are likely."""
    pulls, bins = np.where(is_likely, 1, _SEA_WEIGHT), components + 1
    points, totals = (np.bincount(bins.ravel(), each, len(mixtures.weights) + 1) for each in (None, pulls.ravel()))
    return np.where(components < 0, 0, pulls * points[bins] / totals[bins] / _POINTS)


def _first_overlap(outlines: Sequence[shapely.MultiPolygon]) -> tuple[int, int] | None:
    shapes = np.array(outlines)
    first, second = shapely.STRtree(shapes).query(shapes, "intersects")
    for one, other in zip(first[first < second].tolist(), second[first < second].tolist(), strict=True):
        if shapes[one].intersection(shapes[other]).area > _NOTABLE_OVERLAP * min(shapes[one].area, shapes[other].area):
            return one, other
    return None
