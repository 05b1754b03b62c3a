"""A model's prior over places, which counting divides out of its answers.

The best one is the mean of the model's own answers: with it, posts that are mixed like the training posts need no
correction. Training stores that in a `gmm-gate` model. Any other model's comes from its density of all users.
"""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from ..density.mixtures import Mixtures
from ..places.place_mix import PlaceMix, place_totals
from ..places.tree_shares import place_shares
from ..posts.post import Post
from ..ragged import Array
from .model import BATCH_POSTS, Model

GAZETTEER_PRIOR_FILE = "gazetteer_prior.bin"  # Written by tools/gazetteer_prior.py.
_MOST_ANSWERED_POSTS = 30_000
_DENSITY_POSTS = 300  # The density of all users counts as this many answers, which smooths the mean of a few.
_DENSITY_POINTS = 100_000


def prior_of(model: Model) -> PlaceMix:
    if model.stored_prior:
        return PlaceMix.decode(model.stored_prior)
    if model.options.algorithm == "gazetteer":
        return PlaceMix.decode((model.places.folder / GAZETTEER_PRIOR_FILE).read_bytes())
    return PlaceMix.of_totals(model.places.tree, _density_totals(model))


def mean_answer(model: Model, posts: Sequence[Post], most_posts: int = _MOST_ANSWERED_POSTS) -> PlaceMix:
    tree, totals = model.places.tree, _DENSITY_POSTS * _density_totals(model)
    chosen = iter(posts[:: -(-len(posts) // most_posts)])
    while batch := list(islice(chosen, BATCH_POSTS // 4)):
        estimates = model.estimate(batch)
        totals += place_totals(tree, place_shares(tree, estimates.mixtures, estimates.component_places))
    return PlaceMix.of_totals(tree, totals)


def _density_totals(model: Model) -> Array:
    tree, density = model.places.tree, model.estimator.prior()
    if not len(density.weights):  # It has learned no n-gram, and answers no post.
        density = Mixtures(np.array([0, 1]), np.ones(1), np.zeros((1, 2)), np.array([[90.0**2, 0, 30.0**2]]))
    return place_totals(tree, place_shares(tree, density, points=_DENSITY_POINTS))
