"""Estimates the mix of places behind a set of posts, and so how many came from each.

The method is the EM of Saerens, Latinne and Decaestecker (2002), over nested places, with the mix pulled towards the
prior. All levels are fitted together, so the counts add up.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..ragged import Array, row_sums
from .hierarchy import WORLD, Hierarchy, Lists
from .likelihoods import Likelihoods, discounted_shares, handed_down
from .shrinkage import Shrinker

# Tuned with tools/count_accuracy.py, inside the training file.
# A fainter probability has no say in the mix. Many vague posts share the same ones, errors and all, and taken as
# independent evidence those errors would draw all such posts to one place.
FAINT_PROBABILITY = 0.25
# For a country, subdivision and county: with this share of its parent, its likelihood is halved where it is not listed.
HALVING_SHARES = (0.015, 1.0, 1.0)
MISLEADING_SHARE = 0.05  # Of posts that point to the wrong part of a country, beyond what their model allows for.
CHANCE_VARIANCE_FACTOR = 1.35
# The standard deviation of a model's bias for one place, as a share of:
BIAS_OF_COUNT = 0.055  # its count,
BIAS_OF_DOUBTFUL = 0.22  # its doubtful posts,
BIAS_OF_CORRECTION = 0.28  # and, for a country, the distance from its count under the prior.

# A post is vague unless it is sure of a place, or gives a country a fair probability that is well above its prior.
_SURE_PROBABILITY, _LEAST_TELLING_PROBABILITY, _TELLING_RATIO = 0.5, 0.1, 3.0
_MOST_STEPS = 300
_SETTLED = 0.002  # A step that moves no count by this share of its square root is the last.
_POSTS_AT_ONCE = 20_000
_Z_90 = 1.6449


class Sample(NamedTuple):
    """The posts that one model answered, and each place's share of its prior."""

    lists: Sequence[Lists]
    prior: Array

    @property
    def posts(self) -> int:
        return sum(lists.posts for lists in self.lists)


class Estimate(NamedTuple):
    """A value for each place."""

    counts: Array
    variances: Array
    chance_variances: Array  # The part that does not come again in every period, as a model's bias does.


def estimate_counts(hierarchy: Hierarchy, samples: Sequence[Sample]) -> Estimate:
    sizes = [sample.posts for sample in samples]
    prior = np.average([sample.prior for sample in samples], axis=0, weights=sizes)
    mix, firmness, under_prior = _fit(_Listed(hierarchy, samples, prior, FAINT_PROBABILITY))

    listed = _Listed(hierarchy, samples, prior, 0)
    counts, squares = np.sum([each.moments(mix[listed.places]) for _, each in listed.likelihoods()], axis=0)
    counts = listed.spread(counts, mix)
    chance = counts.copy()
    chance[listed.places] = np.maximum(chance[listed.places] - squares, 0)
    # Doubtful posts follow the mix, and only the others tell what the mix is.
    telling = np.maximum(counts * (1 - counts / sum(sizes)) - chance, 0)
    corrections = np.where(hierarchy.parents == WORLD, counts - under_prior, 0)
    of_the_mix = chance**2 / (telling + firmness) + (BIAS_OF_CORRECTION * corrections) ** 2
    return Estimate(counts, _widened(counts, chance, sum(sizes)) + of_the_mix, chance)


def plain_sum(hierarchy: Hierarchy, parts: Sequence[Lists]) -> Estimate:
    """The listed probabilities added up, for posts whose model's prior is not known."""
    counts, chance = np.zeros((2, len(hierarchy)))
    for lists in _in_chunks(parts):
        counts += np.bincount(lists.places, lists.probabilities, len(hierarchy))
        chance += np.bincount(lists.places, lists.probabilities * (1 - lists.probabilities), len(hierarchy))
        counts[WORLD] += lists.posts
    for layer in hierarchy.layers:  # Rounding can leave children with a little more than their parent.
        parents = hierarchy.parents[layer]
        counts[layer] *= np.minimum(counts / (np.bincount(parents, counts[layer], len(counts)) + 1e-12), 1)[parents]
    chance = np.maximum(chance, 0)
    return Estimate(counts, _widened(counts, chance, counts[WORLD]), chance)


def intervals(counts: Array, variances: Array, posts: float) -> tuple[Array, Array]:
    """At 90%. They are normal on the scale of square roots, which skews those of small counts upwards."""
    reach = _Z_90 * np.sqrt(variances)
    skew = _Z_90**2 / 4 * np.minimum(variances / np.maximum(counts, 1e-9), 2 + np.sqrt(counts))
    low = np.where(reach < 2 * counts, np.maximum(counts - reach + skew, 0), 0)
    return low, np.minimum(counts + reach + skew, posts)


def _widened(counts: Array, chance: Array, posts: float) -> Array:
    """From the variance that the posts' probabilities state, to one that allows for their being a little off."""
    movable = np.minimum(counts, posts - counts)  # What one place gains, the others lose.
    return CHANCE_VARIANCE_FACTOR * chance + (BIAS_OF_DOUBTFUL * chance) ** 2 + (BIAS_OF_COUNT * movable) ** 2


class _Listed:
    """The places that some post lists. The others differ only in their prior, so they stay in their parent's rest."""

    def __init__(self, whole: Hierarchy, samples: Sequence[Sample], prior: Array, least_probability: float) -> None:
        self._whole, self._samples, self._least_probability = whole, samples, least_probability
        is_listed = np.zeros(len(whole))
        is_listed[(whole.parents == WORLD) & (prior > HALVING_SHARES[0] / 10)] = 1  # These need their discounts.
        for sample in samples:
            for lists in sample.lists:
                is_listed[lists.places[lists.probabilities >= least_probability]] = 1
        self.places = np.flatnonzero(whole.totals(is_listed))
        self.hierarchy = whole.part(self.places)
        self.whole_prior = prior
        parents, depths = self.hierarchy.parents, np.searchsorted(whole.layer_starts, self.places, side="right")
        halving_priors = np.array([np.inf, *HALVING_SHARES])[depths] * prior[self.places][parents]
        self.discounts = np.ones(len(self.places)), 1 / (1 + prior[self.places] / halving_priors)

    def likelihoods(self) -> Iterator[tuple[int, Likelihoods]]:
        """Each with the index of its discounts. A vague post rules out no country, so it has none."""
        numbers = np.zeros(len(self._whole), np.int64)
        numbers[self.places] = np.arange(len(self.places))
        for sample in self._samples:
            prior = sample.prior[self.places]
            telling = np.clip(_TELLING_RATIO * prior, _LEAST_TELLING_PROBABILITY, _SURE_PROBABILITY)
            telling[self.hierarchy.parents != WORLD] = _SURE_PROBABILITY
            for lists in _in_chunks(sample.lists):
                lists = lists.at_least(self._least_probability)
                lists = lists._replace(places=numbers[lists.places])
                tells = row_sums(lists.offsets, lists.probabilities >= telling[lists.places]) > 0
                for kind in np.unique(tells).astype(int).tolist():
                    some = lists.take(tells == kind)
                    yield kind, Likelihoods.of(some, self.hierarchy, prior, self.discounts[kind], MISLEADING_SHARE)

    def spread(self, totals: Array, weights: Array) -> Array:
        """From totals of the listed places to those of all: each one's rest is shared out by the weights."""
        per_weight = np.full(len(self._whole), np.nan)
        per_weight[self.places] = self.hierarchy.own(totals) / (self.hierarchy.own(weights[self.places]) + 1e-15)
        for layer in self._whole.layers:
            np.copyto(per_weight[layer], per_weight[self._whole.parents[layer]], where=np.isnan(per_weight[layer]))
        spread = per_weight * weights
        spread[self.places] = totals
        return spread


def _fit(listed: _Listed) -> tuple[Array, Array, Array]:
    """For every place: its share of the mix, the firmness of the pull on it, and its count under the prior."""
    hierarchy, whole_prior = listed.hierarchy, listed.whole_prior
    matrices = defaultdict(list)
    for kind, likelihoods in listed.likelihoods():
        matrices[kind].append((steps := likelihoods.steps(), steps.T))

    def own_counts(mix: Array) -> Array:
        per_share = np.zeros(len(hierarchy))
        for kind, some in matrices.items():
            shares = discounted_shares(hierarchy, mix, listed.discounts[kind])
            weights = np.sum([across @ (1 / (steps @ shares)) for steps, across in some], axis=0)
            per_share += handed_down(hierarchy, weights, listed.discounts[kind])
        return hierarchy.own(mix) * np.maximum(per_share, 0)

    prior = whole_prior[listed.places]
    shrinker, counts = Shrinker(hierarchy, prior), own_counts(prior)
    under_prior = hierarchy.totals(counts)
    for _ in range(_MOST_STEPS):
        before, counts = counts, own_counts(shrinker.mix(counts))
        if (np.abs(counts - before) <= _SETTLED * np.sqrt(counts + 1)).all():
            break
    mix, firmness = shrinker.last_mix(counts), np.full(len(whole_prior), np.inf)
    firmness[listed.places] = shrinker.firmness
    return listed.spread(mix, whole_prior), firmness, listed.spread(under_prior, whole_prior)


def _in_chunks(parts: Sequence[Lists]) -> Iterator[Lists]:
    """Large enough to be quick, and small enough that the working arrays stay small."""
    chunk: list[Lists] = []
    posts = 0
    for part in parts:
        chunk.append(part)
        posts += part.posts
        if posts >= _POSTS_AT_ONCE:
            yield Lists.concatenate(chunk)
            chunk, posts = [], 0
    if posts:
        yield Lists.concatenate(chunk)
