"""How well each place explains each post, whatever the mix of places that the post's model was trained on.

A record's probability, divided by its model's prior, is a likelihood. What a listed place has beyond its listed
children is spread over the rest of it by the prior, so one likelihood holds for all of that rest. But a large place
would have been listed had it been at all likely, so where it is not, it gets only a fraction of that likelihood.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ..ragged import Array, offsets_from_lengths, row_of_each
from .hierarchy import WORLD, Hierarchy, Lists

# Where the listed children fill a place, what rounding leaves over must not look like strong evidence for the rest.
_LEAST_REST_SHARE = 0.002
_LEAST_LIKELIHOOD = 1e-4  # Keeps a post possible under any mix.


@dataclass(frozen=True)
class Likelihoods:
    """An entry for the world and for each listed place of each post, in order of post and place."""

    hierarchy: Hierarchy
    discounts: Array  # For each place: the fraction that it gets where its parent is listed and it is not.
    offsets: Array
    places: Array
    above: Array  # The entry of the place's parent. The world's is itself.
    values: Array

    @staticmethod
    def of(
        lists: Lists, hierarchy: Hierarchy, prior: Array, discounts: Array, misleading_share: float = 0.0
    ) -> "Likelihoods":
        """`misleading_share` of each country's probability is spread over it by the prior."""
        size, posts = len(hierarchy), np.arange(lists.posts)
        keys = np.concatenate([posts * size, row_of_each(lists.offsets) * size + lists.places])
        keys, first = np.unique(keys, return_index=True)
        probabilities = np.concatenate([np.ones(lists.posts), lists.probabilities])[first]
        while True:
            rows, places = np.divmod(keys, size)
            parent_keys = rows * size + hierarchy.parents[places]
            above = np.searchsorted(keys, parent_keys)
            if (has_parent := keys[above] == parent_keys).all():
                break
            keys, probabilities = keys[has_parent], probabilities[has_parent]  # Lists are cut level by level.

        found = Likelihoods(hierarchy, discounts, offsets_from_lengths(np.bincount(rows)), places, above, probabilities)
        rest = np.maximum(probabilities - found._over_children(probabilities), 0)
        room = np.maximum(found._rest_shares(prior), _LEAST_REST_SHARE * prior[places])
        countries = np.arange(len(places))
        for _ in hierarchy.layers[1:]:
            countries = np.where(hierarchy.parents[places[countries]] == WORLD, countries, above[countries])
        evenly = np.where(places == WORLD, rest / room, (probabilities / prior[places])[countries])
        found.values[:] = (1 - misleading_share) * rest / room + misleading_share * evenly + _LEAST_LIKELIHOOD
        return found

    def steps(self) -> csr_array:
        """(posts, places). Its product with a mix's `discounted_shares` is each post's likelihood under that mix."""
        shape = len(self.offsets) - 1, len(self.hierarchy)
        steps = self._steps(self.values, self.discounts)
        return csr_array((steps, self.places.astype(np.int32), self.offsets.astype(np.int32)), shape)

    def moments(self, mix: Array) -> Array:
        """(2, places): under this mix, the sum of the posts' probabilities of each place, and of their squares."""
        hierarchy, places = self.hierarchy, self.places
        within = self.values * self._rest_shares(mix)
        per_post = np.repeat(np.add.reduceat(within, self.offsets[:-1]), np.diff(self.offsets))
        scaled, within = self.values / per_post, within / per_post
        for layer in reversed(hierarchy.layers):
            is_in_layer = (places >= layer.start) & (places < layer.stop)
            within += np.bincount(self.above[is_in_layer], within[is_in_layer], len(within))

        def by_place(values: Array) -> Array:
            return np.bincount(places, values, len(hierarchy))

        def over_posts(power: int) -> Array:
            values, discounts = scaled**power, self.discounts**power
            everywhere = handed_down(hierarchy, by_place(self._steps(values, discounts)), discounts)
            unlisted = np.maximum(everywhere - by_place(values), 0)
            return by_place(within**power) + discounted_shares(hierarchy, mix, self.discounts) ** power * unlisted

        return np.array([over_posts(1), over_posts(2)])

    def _steps(self, values: Array, discounts: Array) -> Array:
        """What each entry adds to the value that its place would have had if it were not listed."""
        return values - np.where(self.places == WORLD, 0, discounts[self.places] * values[self.above])

    def _rest_shares(self, mix: Array) -> Array:
        """For each entry, the discounted share of what its place holds beyond its listed children."""
        shares = discounted_shares(self.hierarchy, mix, self.discounts)[self.places]
        return np.maximum(shares - self._over_children(shares * self.discounts[self.places]), 0)

    def _over_children(self, values: Array) -> Array:
        return np.bincount(self.above, np.where(self.places == WORLD, 0, values), len(values))


def discounted_shares(hierarchy: Hierarchy, mix: Array, discounts: Array) -> Array:
    """Each place's share of a mix, with the shares of the places inside it discounted."""
    shares = hierarchy.own(mix)
    for layer in reversed(hierarchy.layers):
        shares[: layer.start] += np.bincount(hierarchy.parents[layer], shares[layer] * discounts[layer], layer.start)
    return shares


def handed_down(hierarchy: Hierarchy, steps: Array, discounts: Array) -> Array:
    """From steps back to values: each place takes its parent's value, discounted, and adds its own step."""
    values = steps.copy()
    for layer in hierarchy.layers:
        values[layer] += discounts[layer] * values[hierarchy.parents[layer]]
    return values
