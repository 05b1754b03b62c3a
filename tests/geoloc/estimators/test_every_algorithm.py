"""What holds for every algorithm in the registry, and for the paper's pilot variants."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

import geoloc
from geoloc import Geotag, Post
from geoloc.density.mixtures import Mixtures
from geoloc.estimators.registry import algorithm_names
from geoloc.ragged import row_sums
from tests.support.synthetic import synthetic_posts

VARIANTS = {name: (name, {}) for name in algorithm_names()} | {
    name: ("gmm-err-sae4", options)
    for name, options in {
        "unified": {"unify_fields": True},
        "trimmed": {"head_trim": 0.05},
        "miller": {"projection": "miller"},
        "mollweide": {"projection": "mollweide"},
        "trigrams": {"ngram_length": 3, "min_instances": 1, "max_components": 2, "fields": ("lo", "ds")},
    }.items()
}
EDGES_OF_THE_MAP = [(180, 0), (-180, 10), (179.9, -17), (-179.9, -17), (20, 90), (-100, -90), (180, 89.9)]
TRAINING = synthetic_posts(300, seed=1) + [
    Post(id=f"e{edge}.{copy}", user_id=f"e{edge}.{copy}", location=f"edge {'abcdefg'[edge] * 3}", geotag=Geotag(*at))
    for edge, at in enumerate(EDGES_OF_THE_MAP)
    for copy in range(3)
]
TEST = [*synthetic_posts(30, seed=2), *TRAINING[-21::3], Post(), Post(text="zzqx")]

pytestmark = pytest.mark.parametrize("variant", VARIANTS)


def train(variant, posts, threads):
    name, options = VARIANTS[variant]
    return geoloc.load(name) if name == "gazetteer" else geoloc.train(posts, name, threads=threads, **options)


@cache
def model_of(variant):
    return train(variant, TRAINING, threads=1)


def check_mixtures(estimates):
    offsets, weights, means, covariances = estimates.mixtures
    assert row_sums(offsets, weights)[estimates.located] == pytest.approx(1, abs=1e-6)
    assert (weights > 0).all()
    assert (np.linalg.eigvalsh(covariances[:, [[0, 1], [1, 2]]]) > 0).all()
    assert (np.abs(np.vstack([means, estimates.points[estimates.located]])) <= [180, 90]).all()


def assert_same(first: Mixtures, second: Mixtures):
    for column, other in zip(first, second, strict=True):
        np.testing.assert_array_equal(column, other)


def test_weights_sum_to_one_and_covariances_are_positive_definite(variant):
    estimates = model_of(variant).estimate(TEST)
    assert estimates.located.mean() > 0.5
    check_mixtures(estimates)


@settings(max_examples=5)
@given(st.lists(st.builds(Post, text=st.text(), location=st.text() | st.just("Portland")), max_size=8))
def test_any_text_gives_a_mixture_or_nothing(variant, posts):
    estimates = model_of(variant).estimate(posts)
    assert estimates.mixtures.rows == len(posts)
    check_mixtures(estimates)


def test_saving_and_loading_changes_nothing(variant, tmp_path):
    model = model_of(variant)
    geoloc.save(model, tmp_path / "model")
    loaded = geoloc.load(tmp_path / "model")
    assert_same(loaded.estimate(TEST).mixtures, model.estimate(TEST).mixtures)
    assert loaded.locate(TEST) == model.locate(TEST)


@pytest.mark.parametrize("size", [1, 7])
def test_the_size_of_a_batch_changes_nothing(variant, size):
    model = model_of(variant)
    batches = [TEST[first : first + size] for first in range(0, len(TEST), size)]
    joined = Mixtures.concatenate([model.estimate(batch).mixtures for batch in batches])
    assert_same(joined, model.estimate(TEST).mixtures)
    assert [record for batch in batches for record in model.locate(batch)] == model.locate(TEST)


@pytest.mark.parametrize("geotag", [None, Geotag(100.0, -40.0)])
def test_a_tweets_own_geotag_changes_nothing(variant, geotag):
    def estimated(posts):
        return [replace(record, geotag=None) for record in model_of(variant).locate(posts)]

    assert estimated([replace(post, geotag=geotag) for post in TEST]) == estimated(TEST)


def test_neither_the_order_of_training_tweets_nor_the_threads_change_the_model(variant):
    assert train(variant, TRAINING[::-1], threads=2).id == model_of(variant).id
