import numpy as np
import pytest
from scipy.stats import multivariate_normal

import geoloc
from geoloc import Geotag, Post
from geoloc.density.geodesy import KM_PER_DEGREE, distance_km
from geoloc.errors import InputError
from geoloc.estimators.options import TrainingOptions
from geoloc.estimators.paper.errors_km import comprehensive_errors_km
from geoloc.estimators.paper.fitting import Fitter
from geoloc.estimators.paper.weightings.optimised import Objective
from geoloc.estimators.paper.weightings.quality import LOG_WEIGHTS
from tests.support.mixtures import draws
from tests.support.synthetic import synthetic_posts

POSTS = synthetic_posts(200, seed=1)


def posts_at(text, positions):
    return [Post(id=f"{text}{n}", text=text, geotag=Geotag(*at)) for n, at in enumerate(positions)]


def fit(posts, **options):
    return Fitter(posts, ("tx", "lo"), 1).fit(TrainingOptions(**options))


def evidence(model, text):
    return {ngram: weight for _, ngram, weight in model.estimate([Post(text=text)]).evidence.of(0)}


@pytest.mark.parametrize("exponent", [0.5, 1, 2.5])
def test_an_ngram_weighs_the_inverse_of_its_error_to_the_power(exponent):
    posts = posts_at("near", [(9, 0), (11, 0)] * 2) + posts_at("far", [(48, 0), (52, 0)] * 2)
    weights = evidence(geoloc.train(posts, f"gmm-err-sae{exponent}"), "near far")
    expected = (1 + (2 * KM_PER_DEGREE) ** exponent) / (1 + KM_PER_DEGREE**exponent)
    assert weights["near"] / weights["far"] == pytest.approx(expected)


@pytest.mark.parametrize("name", ["gmm-err-sae0.4", "gmm-err-cae17"])
def test_an_exponent_out_of_range_is_refused(name):
    with pytest.raises(InputError, match=r"from 0\.5 to 16"):
        geoloc.train(POSTS, name)


def test_comprehensive_errors_match_independent_draws():
    fitted = fit(posts_at("word", np.random.default_rng(0).normal([[10, 40], [60, 10]] * 10, 3)))
    drawn = draws(fitted.mixtures, 20_000)
    expected_km = [distance_km(drawn, origin).mean() for origin in fitted.origins]
    assert comprehensive_errors_km(fitted) == pytest.approx(expected_km, rel=0.02)


def test_the_fifteen_quality_properties_by_their_definitions():
    points = np.random.default_rng(0).normal([[10, 40], [60, 10]] * 10, 3)
    fitted = fit(posts_at("word", points) + posts_at("worst", np.vstack([points, points * 1.5])))
    row = int(fitted.point_counts.argmin())

    def criterion(row, cost):
        own = fitted.origins[fitted.vocabulary.posts[slice(*fitted.vocabulary.offsets[row : row + 2])]]
        _, weights, means, covariances = fitted.mixtures.take([row])
        parts = zip(weights, means, covariances[:, [[0, 1], [1, 2]]], strict=True)
        densities = sum(weight * multivariate_normal(mean, matrix).pdf(own) for weight, mean, matrix in parts)
        return cost(len(own)) * (6 * len(weights) - 1) - 2 * np.log(densities).sum()

    matrices = fitted.mixtures.take([row]).covariances[:, [[0, 1], [1, 2]]]
    plain = {"points": 20, "components": 2, "variance": points.var(axis=0).mean(), "covar-sum": matrices.sum()}
    plain["covar-sum-prod"] = matrices.prod(axis=(1, 2)).sum()
    properties = plain | {f"{name}-per-point": value / 20 for name, value in plain.items() if name != "points"}
    properties |= {f"{name}-per-component": value / 2 for name, value in plain.items() if name != "components"}
    expected = {name: 1 / (1 + value) for name, value in properties.items()}
    for name, cost in ("aic", lambda count: 2), ("bic", np.log):
        expected[name] = criterion(1 - row, cost) - criterion(row, cost)
    assert len(expected) == 15
    assert {name: np.exp(weigh(fitted)[row]) for name, weigh in LOG_WEIGHTS.items()} == pytest.approx(
        expected, rel=1e-4
    )


def test_variance_is_taken_across_the_antimeridian():
    across, away = (fit(posts_at("word", [(west, 0), (east, 0)] * 2)) for west, east in [(179, -179), (9, 11)])
    assert LOG_WEIGHTS["variance"](across) == pytest.approx(LOG_WEIGHTS["variance"](away))


@pytest.mark.parametrize(("identity", "attributes"), [(True, False), (False, True), (True, True)])
def test_the_gradient_matches_finite_differences(identity, attributes):
    objective = Objective(fit(POSTS), identity, attributes)
    theta = np.random.default_rng(0).normal(size=objective.features.shape[1])
    differences = [
        (objective.value_and_gradient(theta + step)[0] - objective.value_and_gradient(theta - step)[0]) / 2e-5
        for step in np.eye(len(theta)) * 1e-5
    ]
    assert objective.value_and_gradient(theta)[1] == pytest.approx(differences, rel=1e-5, abs=1e-3)


@pytest.mark.parametrize("name", ["gmm-opt-id", "gmm-opt-attr", "gmm-opt-both", "gaussian-opt-id"])
def test_optimising_gives_the_weight_to_the_ngram_that_tells_the_place(name):
    posts = posts_at("the paris", [(2, 49)] * 5) + posts_at("the tokyo", [(140, 36)] * 5)
    assert evidence(geoloc.train(posts, name, ngram_length=1), "the paris")["paris"] > 0.99


def test_a_gaussian_algorithm_fits_one_component_to_each_ngram():
    assert geoloc.train(POSTS, "gaussian-opt-id").estimator.mixtures.sizes.max() == 1
    assert geoloc.train(POSTS, "gmm-one", max_components=2).estimator.mixtures.sizes.max() == 2


def test_the_baselines():
    posts = posts_at("near", [(9, 1)] * 4) + posts_at("far", [(20, 0), (90, 0)] * 2)
    assert evidence(geoloc.train(posts, "gmm-one"), "near far") == {"near": 0.5, "far": 0.5}
    estimates = geoloc.train(posts, "gmm-all-tweets", head_trim=0.9).estimate([Post(), Post(text="near")])
    assert estimates.points == pytest.approx(np.array([[32, 0.5]] * 2))
    assert estimates.evidence.of(1) == [("prior", "", 1.0)]
