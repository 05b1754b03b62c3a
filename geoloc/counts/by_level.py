"""Counting by country, subdivision or county."""

from collections.abc import Sequence
from functools import cache
from itertools import chain, repeat
from operator import attrgetter

import numpy as np

from ..errors import InputError
from ..places.place_mix import PlaceMix
from ..places.tree import COUNTY, LEVELS, TOWN, Tree
from ..places.tree_shares import place_shares
from ..ragged import Array, row_of_each
from .answers import Answer, DenseAnswer, mixtures_of
from .division import SMALL_PLACE_VARIANCE_FACTOR, Division
from .hierarchy import WORLD, Hierarchy, Lists

COUNTED_LEVELS = LEVELS[:TOWN]
_LEAST_FROM_A_DENSITY = 0.002


class ByLevel(Division):
    """Whatever the level, all three are estimated, so that tables of different levels add up. Node n is place n + 1."""

    needs_density = lists_empty_rows = False

    def __init__(self, tree: Tree, level: int, within: Sequence[str] = ()) -> None:
        self._tree, self._level = tree, level
        self.variance_factor = SMALL_PLACE_VARIANCE_FACTOR if level == COUNTY else 1
        size = int(tree.level_starts[TOWN])
        self.hierarchy = Hierarchy(np.append(WORLD, tree.parents[:size] + 1), tree.level_starts[: TOWN + 1] + 1)
        self._codes = [tree.code(node) for node in range(size)]
        self._name = cache(tree.name)
        self._places = {code: node + 1 for node, code in enumerate(self._codes)}
        self.peers = np.array(tree.nodes_of(level)) + 1
        frames = np.zeros(size + 1)
        frames[[self._frame(code, level) for code in within] or WORLD] = 1
        depths = self.hierarchy.along_paths(frames, np.add)
        self.frames, self.rows = np.flatnonzero(frames * depths == 1), self.peers[depths[self.peers] > 0]

    def _frame(self, code: str, level: int) -> int:
        place = self._places.get(code) or self._places.get(code.strip().upper())
        if place is None:
            raise InputError(f"no place has the code {code!r}: give one such as US, US-ME or US.ME.005")
        if self._tree.levels[place - 1] > level:
            raise InputError(f"{code} holds no {LEVELS[level]}: count by a finer level, or within a larger place")
        return place

    def lists(self, answers: Sequence[Answer]) -> Lists:
        listed = [
            () if isinstance(answer, DenseAnswer) else answer.countries + answer.subdivisions + answer.counties
            for answer in answers
        ]
        each = list(chain.from_iterable(listed))
        rows = [np.repeat(np.arange(len(answers)), list(map(len, listed)))]
        places = [np.fromiter(map(self._places.get, map(attrgetter("code"), each), repeat(-1)), np.int64, len(each))]
        probabilities = [np.fromiter(map(attrgetter("probability"), each), np.float64, len(each))]
        if any(isinstance(answer, DenseAnswer) for answer in answers):
            least = [_LEAST_FROM_A_DENSITY] * TOWN + [2]
            for shares in place_shares(self._tree, mixtures_of(answers), least=least)[:TOWN]:
                rows.append(row_of_each(shares.offsets))
                places.append(shares.nodes + 1)
                probabilities.append(shares.probabilities)
        return Lists.of(len(answers), np.concatenate(rows), np.concatenate(places), np.concatenate(probabilities))

    def prior(self, mix: PlaceMix) -> Array:
        return np.append(1.0, mix.shares_in(self._tree))

    def label(self, place: int) -> tuple[str, str]:
        return self._codes[place - 1], self._name(place - 1)

    def places_at(self, positions: Array) -> Array:
        return np.where(self._tree.is_land(positions), self._tree.places_at(positions)[..., self._level] + 1, WORLD)

    def corners(self, places: Array) -> Array:
        tree = self._tree
        return tree.centres[np.isin(tree.ancestors[:, self._level], places - 1)].astype(np.float64)
