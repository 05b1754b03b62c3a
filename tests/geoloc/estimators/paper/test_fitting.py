import itertools

import numpy as np
import pytest

import geoloc
from geoloc import Geotag, Post
from geoloc.estimators.options import TrainingOptions
from geoloc.estimators.paper import fitting
from geoloc.estimators.registry import find_algorithm
from geoloc.models.training import assemble, settle
from geoloc.models.users import first_per_user
from geoloc.posts.post import FIELDS
from tests.support.mixtures import draws, gaussian
from tests.support.synthetic import synthetic_posts

POSTS = first_per_user(synthetic_posts(300, seed=1))


def test_a_shared_fitter_gives_the_same_models_as_training_alone():
    fitter = fitting.Fitter(POSTS, tuple(FIELDS), 1)
    for algorithm, changes in [
        ("gmm-one", {"fields": ("lo",), "min_instances": 5}),
        ("gmm-err-sae4", {"fields": ("tx", "ds")}),
        ("gmm-qpr-aic", {"min_instances": 2}),
        ("gmm-err-sae4", {"head_trim": 0.1}),
        ("gmm-err-sae4", {"unify_fields": True}),
        ("gmm-err-sae4", {"unify_fields": True, "fields": ("lo", "tx")}),
        ("gmm-err-sae4", {"projection": "miller"}),
        ("gmm-err-sae4", {"ngram_length": 1}),
        ("gaussian-opt-attr", {}),
        ("gmm-all-tweets", {}),
    ]:
        options = settle(TrainingOptions(algorithm, **changes))
        shared = find_algorithm(options).train_with(fitter, options, lambda stage, done: None)
        assert assemble(shared, options, POSTS).id == geoloc.train(POSTS, algorithm, **changes).id


def test_reused_work_is_counted_at_what_it_cost():
    fitter = fitting.Fitter(POSTS, ("lo", "tx"), 1, clock=itertools.count().__next__)  # Each piece of work costs 1.
    saved = []
    for fields in ("lo",), ("tx",), ("tx", "lo"):
        fitter.fit(TrainingOptions(fields=fields))
        saved.append(fitter.saved_s)
    assert np.diff(saved, prepend=0).tolist() == [0, 1, 3]


def test_the_number_of_components_is_half_the_binary_logarithm():
    assert fitting.component_counts(np.array([1, 3, 7, 8, 31, 32, 2**60]), 20).tolist() == [1, 1, 1, 2, 2, 3, 20]


@pytest.mark.parametrize("projection", ["miller", "mollweide"])
def test_a_fit_in_a_projection_comes_back_in_degrees(projection):
    points = draws(gaussian(120, 55, 0.5, 0.2, 0.3), 500)
    posts = [Post(id=str(n), text="word", geotag=Geotag(*at)) for n, at in enumerate(points)]
    model = geoloc.train(posts, "gmm-one", projection=projection, max_components=1)
    _, _, means, covariances = model.estimator.ngram_mixture("tx", "Word")
    assert means[0] == pytest.approx(points.mean(axis=0), abs=0.02)
    assert covariances[0] == pytest.approx(np.cov(points.T).ravel()[[0, 1, 3]], abs=0.02)
    assert model.id != geoloc.train(posts, "gmm-one", max_components=1).id


def test_unified_fields_know_a_word_from_another_field():
    posts = [Post(id=str(n), location="oslo", geotag=Geotag(11, 60)) for n in range(3)]
    found = [
        geoloc.train(posts, "gmm-one", unify_fields=unify).estimate([Post(text="oslo")]) for unify in (False, True)
    ]
    assert [estimates.located[0] for estimates in found] == [False, True]


@pytest.mark.parametrize(
    ("field", "words"), [("tx", "new york"), ("lo", "nowhere"), ("lo", "new york ny"), ("lo", "!")]
)
def test_an_ngram_that_the_model_lacks_has_an_empty_mixture(field, words):
    estimator = geoloc.train(POSTS, "gmm-one", fields=("lo",)).estimator
    assert estimator.ngram_mixture("lo", "New York").sizes[0] > 0
    assert estimator.ngram_mixture(field, words).sizes.tolist() == [0]
