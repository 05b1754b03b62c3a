"""The estimate on a small made-up world, whose posts are exactly calibrated."""

import numpy as np
import pytest

from geoloc.counts.hierarchy import Hierarchy, Lists
from geoloc.counts.likelihoods import Likelihoods
from geoloc.counts.mix import Sample, estimate_counts, intervals, plain_sum

# The world, four countries, and five states in each.
WORLD = Hierarchy(np.array([0] * 5 + [1] * 5 + [2] * 5 + [3] * 5 + [4] * 5), np.array([1, 5, 25]))
STATES = np.arange(5, 25)
EVEN = np.full(20, 1 / 20)


def with_parents(of_states):
    return WORLD.totals(np.append(np.zeros(5), of_states))


def answered(random, mix, posts, prior=EVEN):
    """A post says nothing, or names its state, or a random one. Gives the posteriors and the true counts."""
    origins = random.choice(20, posts, p=mix)
    named = np.where(random.random(posts) < 0.85, origins, random.integers(20, size=posts))
    posteriors = prior * np.where(random.random((posts, 1)) < 0.35, 1, 0.85 * np.eye(20)[named] + 0.15 / 20)
    full = np.array([with_parents(row / row.sum()) for row in posteriors])
    rows, places = np.nonzero(full)
    return Lists.of(posts, rows, places, full[rows, places]), with_parents(np.bincount(origins, minlength=20))


def surge(state, share=1 / 3):
    return (1 - share) * EVEN + share * np.eye(20)[state]


def test_a_surge_is_recovered_where_the_plain_sum_falls_short():
    lists, truth = answered(np.random.default_rng(0), surge(3), 4000)
    counts, _, _ = estimate_counts(WORLD, [Sample([lists], with_parents(EVEN))])
    assert plain_sum(WORLD, [lists]).counts[8] < 0.6 * truth[8]
    assert counts[8] == pytest.approx(truth[8], rel=0.05)
    assert counts == pytest.approx(with_parents(counts[STATES])) and counts[0] == pytest.approx(4000)


def test_each_post_is_weighed_by_its_own_models_prior():
    random, skewed = np.random.default_rng(1), surge(3, 0.3)
    (first, first_truth), (second, second_truth) = answered(random, EVEN, 2000), answered(random, EVEN, 2000, skewed)
    right = estimate_counts(WORLD, [Sample([first], with_parents(EVEN)), Sample([second], with_parents(skewed))])
    wrong = estimate_counts(WORLD, [Sample([first, second], with_parents(EVEN))])
    truth = first_truth[8] + second_truth[8]
    assert right.counts[8] == pytest.approx(truth, rel=0.15) and wrong.counts[8] > 2 * truth


def test_silent_posts_follow_the_mix_and_widen_the_intervals():
    def found(silent):
        sure = Lists.of(100 + silent, np.repeat(np.arange(100), 2), np.tile([1, 5], 100), np.full(200, 0.99))
        counts, variances, _ = estimate_counts(WORLD, [Sample([sure], with_parents(EVEN))])
        low, high = intervals(counts, variances, 100 + silent)
        return counts[5], high[5] - low[5]

    (alone, narrow), (together, wide) = found(0), found(100)
    assert alone > 98 and together > 185 and wide > 3 * narrow


def test_the_moments_are_those_of_each_posts_posterior_written_out():
    random = np.random.default_rng(2)
    prior, mix = (with_parents(random.dirichlet(np.ones(20))) for _ in range(2))
    discounts = np.append(random.uniform(0.3, 1, 5), np.ones(20))
    lists = Lists.of(2, np.array([0, 0, 0, 1]), np.array([1, 6, 3, 2]), np.array([0.5, 0.25, 0.125, 0.75]))
    posteriors = []
    for listed in {1: 0.25, 6: 0.25, 3: 0.125, 0: 0.375}, {2: 0.75, 0: 0.25}:
        nearest = np.array([next(p for p in (s, WORLD.parents[s], 0) if p in listed) for s in STATES])
        weights = np.where(nearest == 0, discounts[WORLD.parents[STATES]], 1)
        room = np.bincount(nearest, weights * prior[STATES])[nearest]
        joint = weights * (np.array([listed[place] for place in nearest]) / room + 1e-4) * mix[STATES]
        posteriors.append(with_parents(joint / joint.sum()))
    moments = Likelihoods.of(lists, WORLD, prior, discounts).moments(mix)
    assert moments == pytest.approx(np.array([np.sum(posteriors, axis=0), np.sum(np.square(posteriors), axis=0)]))
