"""Nested places, and what a batch of posts says about them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..ragged import Array, offsets_from_lengths, take_rows

WORLD = 0


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """Place 0 is the world. The others are numbered in layers, and each one's parent is in an earlier layer."""

    parents: Array  # The world is its own.
    layer_starts: Array  # From 1 to the number of places.

    def __len__(self) -> int:
        return len(self.parents)

    @cached_property
    def layers(self) -> list[slice]:
        return [slice(start, end) for start, end in pairwise(self.layer_starts.tolist())]

    def totals(self, own: Array) -> Array:
        """For each place, the sum over it and all that it contains."""
        totals = own.astype(np.float64)
        for layer in reversed(self.layers):
            totals[: layer.start] += np.bincount(self.parents[layer], totals[layer], layer.start)
        return totals

    def own(self, totals: Array) -> Array:
        """For each place, the part of its total that is in none of its children."""
        return np.maximum(totals - np.bincount(self.parents[1:], totals[1:], len(self)), 0)

    def along_paths(self, values: Array, combine: np.ufunc) -> Array:
        """Each place's value, combined with those of all that contain it."""
        combined = values.copy()
        for layer in self.layers:
            combined[layer] = combine(combined[layer], combined[self.parents[layer]])
        return combined

    def part(self, places: Array) -> "Hierarchy":
        """Of these places alone, renumbered. They ascend, and hold each one's parent."""
        return Hierarchy(np.searchsorted(places, self.parents[places]), np.searchsorted(places, self.layer_starts))


class Lists(NamedTuple):
    """For each post, some places and the probability of each, as in a record. A post may list none."""

    offsets: Array
    places: Array  # int32
    probabilities: Array  # float32

    @staticmethod
    def of(posts: int, rows: Array, places: Array, probabilities: Array) -> "Lists":
        """From entries in any order. Place -1 stands for one that is unknown, which is left out."""
        order = np.argsort(rows, kind="stable")
        order = order[(places[order] > WORLD) & (probabilities[order] > 0)]
        offsets = offsets_from_lengths(np.bincount(rows[order], minlength=posts))
        return Lists(offsets, places[order].astype(np.int32), probabilities[order].astype(np.float32))

    @staticmethod
    def concatenate(parts: "Sequence[Lists]") -> "Lists":
        offsets = offsets_from_lengths(np.concatenate([np.diff(part.offsets) for part in parts]))
        return Lists(offsets, *(np.concatenate([part[column] for part in parts]) for column in (1, 2)))

    @property
    def posts(self) -> int:
        return len(self.offsets) - 1

    def take(self, rows: Array) -> "Lists":
        offsets, index = take_rows(self.offsets, rows)
        return Lists(offsets, self.places[index], self.probabilities[index])

    def at_least(self, probability: float) -> "Lists":
        kept = self.probabilities >= probability
        return Lists(offsets_from_lengths(kept)[self.offsets], self.places[kept], self.probabilities[kept])
