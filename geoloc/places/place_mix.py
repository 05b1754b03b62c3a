"""A model's prior as shares of named places. It is small, and means the same under any edition of the tree."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

import msgspec
import numpy as np

from ..errors import InputError
from ..ragged import Array
from .tree import TOWN, Tree
from .tree_shares import Shares

FORMAT_VERSION = 1
_LEAST_SHARE = 1e-5
_MOST_BYTES = 16 * 2**20
_STEPS_PER_HALVING = 12  # A stored share is one byte, and within 3% of the true one.
_FINE_STEPS_PER_STEP, _FINE_PLACES = 250, 256  # A large country's count would show that 3%.
# Of the world, a country and a subdivision: spread over its parts by their people, so that none is impossible.
_EVEN_SHARES = np.array([0.002, 0.02, 0.02])
_RURAL_PEOPLE = 1000


class _Version(msgspec.Struct):
    version: int


class _Stored(_Version):
    codes: str  # One a line.
    steps: bytes
    fine_steps: bytes = b""  # Signed, for the first places, which are the countries.


class PlaceMix(NamedTuple):
    """The share of posts in each country, subdivision and county that has any to speak of."""

    codes: Sequence[str]
    shares: Array

    @staticmethod
    def of_totals(tree: Tree, totals: Array) -> "PlaceMix":
        """From what `place_totals` gives, for one batch or summed over many."""
        shares = totals / totals[tree.nodes_of(0)].sum()
        nodes = np.flatnonzero(shares >= _LEAST_SHARE)
        return PlaceMix([tree.code(node) for node in nodes.tolist()], shares[nodes])

    def encode(self) -> bytes:
        exact = (-_STEPS_PER_HALVING * np.log2(self.shares)).clip(0, 255)
        steps = np.rint(exact).astype(np.uint8)
        fine_steps = np.rint(_FINE_STEPS_PER_STEP * (exact - steps)[:_FINE_PLACES]).astype(np.int8)
        stored = _Stored(FORMAT_VERSION, "\n".join(self.codes), steps.tobytes(), fine_steps.tobytes())
        return zlib.compress(msgspec.msgpack.encode(stored), 9)

    @staticmethod
    def decode(data: bytes) -> "PlaceMix":
        try:
            packed = zlib.decompressobj().decompress(data, _MOST_BYTES)
            if msgspec.msgpack.decode(packed, type=_Version).version > FORMAT_VERSION:
                raise InputError("a model's prior was written by a newer release: upgrade geolocd")
            stored = msgspec.msgpack.decode(packed, type=_Stored)
            codes, steps = stored.codes.split("\n"), np.frombuffer(stored.steps, np.uint8).astype(np.float64)
            if len(codes) != len(steps) or len(stored.fine_steps) > len(steps):
                raise ValueError("its columns differ in length")
            steps[: len(stored.fine_steps)] += np.frombuffer(stored.fine_steps, np.int8) / _FINE_STEPS_PER_STEP
        except (zlib.error, msgspec.DecodeError, ValueError) as error:
            raise InputError(f"a model's prior is damaged ({error}): give the model's file") from error
        return PlaceMix(codes, 2.0 ** (steps / -_STEPS_PER_HALVING))

    def shares_in(self, tree: Tree) -> Array:
        """For each node above the towns. Each is positive, and no larger than its parent's."""
        size = int(tree.level_starts[TOWN])
        nodes = np.array([tree.find(code) for code in self.codes], np.int64)
        is_known = (nodes >= 0) & (nodes < size)
        # The world comes last, where a parent of -1 finds it.
        parents, stated = tree.parents[:size] % (size + 1), np.zeros(size + 1)
        stated[nodes[is_known]], stated[size] = self.shares[is_known], 1

        def over_siblings(values: Array) -> Array:
            return np.bincount(parents, values, size + 1)[parents]

        def among_siblings(weights: Array) -> Array:
            return weights / np.maximum(over_siblings(weights), 1e-9)

        # Some land is in no subdivision or county. Where there is hardly any, the parts share all of their parent.
        areas = tree.areas_km2[:size].astype(np.float64) + 1
        covered = over_siblings(areas) / np.append(areas, 1)[parents]
        covered[covered > 0.99] = 1
        people = tree.populations[:size].astype(np.float64) + _RURAL_PEOPLE
        of_parent = stated[:size] / np.maximum(np.maximum(over_siblings(stated[:size]), stated[parents]), _LEAST_SHARE)
        of_parent += (1 - over_siblings(of_parent)).clip(0) * covered * among_siblings(people * (of_parent == 0))
        even_shares = _EVEN_SHARES[tree.levels[:size]]
        of_parent = (1 - even_shares) * of_parent + even_shares * covered * among_siblings(people)
        shares = np.append(np.where(covered == 1, of_parent / over_siblings(of_parent), of_parent), 1.0)
        for level in range(TOWN):
            layer = slice(*tree.level_starts[level : level + 2])
            shares[layer] *= shares[parents[layer]]
        return shares[:size]


def place_totals(tree: Tree, shares: Sequence[Shares]) -> Array:
    """For each node above the towns, its probability summed over a batch."""
    levels = shares[:TOWN]
    return np.sum([np.bincount(each.nodes, each.probabilities, tree.level_starts[TOWN]) for each in levels], axis=0)
