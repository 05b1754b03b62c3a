import numpy as np
import pytest
from sklearn.mixture import GaussianMixture

from geoloc.density.em import EmSettings, fit_mixtures
from tests.support.mixtures import THREE_CITIES, draws, gaussian


def fit(points, components, **settings):
    count = len(points)
    return fit_mixtures(points, np.array([0, count]), np.arange(count), np.array([components]), EmSettings(**settings))


@pytest.mark.parametrize("components", [1, 2, 3])
def test_it_finds_the_mixture_that_scikit_learn_finds(components):
    points = draws(THREE_CITIES, 700)
    ours = fit(points, components, tolerance=1e-7)
    theirs = GaussianMixture(components, reg_covar=0.001, tol=1e-7, max_iter=1000, random_state=0).fit(points)
    order, their_order = np.argsort(ours.mixtures.weights), np.argsort(theirs.weights_)
    assert ours.log_likelihoods[0] / len(points) == pytest.approx(theirs.score(points), abs=1e-4)
    assert ours.mixtures.weights[order] == pytest.approx(theirs.weights_[their_order], abs=1e-3)
    assert ours.mixtures.means[order] == pytest.approx(theirs.means_[their_order], abs=0.02)
    assert ours.mixtures.covariances[order] == pytest.approx(
        theirs.covariances_[their_order].reshape(-1, 4)[:, [0, 1, 3]], rel=0.02, abs=0.01
    )


def test_a_cluster_across_the_antimeridian_is_one_narrow_component():
    _, _, [[lon, _]], [[var_lon, _, _]] = fit(draws(gaussian(180, -17), 500), 1).mixtures
    assert abs(lon) == pytest.approx(180, abs=0.2)
    assert var_lon == pytest.approx(1, rel=0.2)


def test_points_that_coincide_give_one_component_of_the_least_variance():
    _, weights, means, covariances = fit(np.tile([10.0, 20.0], (9, 1)), 3).mixtures
    assert (weights.tolist(), means.tolist()) == ([1], [[10, 20]])
    assert covariances[0] == pytest.approx([0.001, 0, 0.001])
