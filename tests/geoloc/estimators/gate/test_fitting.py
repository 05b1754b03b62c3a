import numpy as np
import pytest

import geoloc
from geoloc.density.sampling import Samples, densities_at, sample
from geoloc.estimators.gate.constants import GateConstants
from geoloc.estimators.gate.steps.matches import find_matches
from geoloc.estimators.gate.steps.merging import merge
from geoloc.estimators.gate.steps.network import Network, layer_shapes
from geoloc.estimators.gate.steps.tokens import read_words
from geoloc.estimators.gate.training.calibration import calibrate
from geoloc.estimators.gate.training.descent import backpropagate, loss_and_gradient, origin_densities
from geoloc.estimators.origins import origins
from geoloc.evaluation.scores import score_mixtures
from geoloc.text.tokens import FIELD_NAMES, Texts
from tests.support.synthetic import synthetic_posts

CONSTANTS = GateConstants()
POSTS = [post for post in synthetic_posts(4000, seed=5) if post.geotag]


@pytest.fixture(scope="module")
def gazetteer():
    return geoloc.load("gazetteer").estimator


@pytest.fixture(scope="module")
def candidates(gazetteer):
    matches = find_matches(read_words(Texts.of(POSTS, FIELD_NAMES), 2), gazetteer.selector.knowledge)
    return gazetteer.selector.select(matches, 0, len(POSTS))


def sent(network, candidates, variance_scale=1.0):
    return merge(candidates.shapes, network.weigh(candidates.features, candidates.counts), CONSTANTS, variance_scale)


def test_the_gradient_matches_finite_differences(candidates):
    random, few = np.random.default_rng(0), candidates.take(slice(4))
    network = Network(
        *(
            0.05 * random.standard_normal(shape)
            for shape in layer_shapes(few.features.shape[2], 48, CONSTANTS.widths).values()
        )
    )
    features, densities = few.features.astype(np.float64), origin_densities(few.shapes, origins(POSTS[:4]), CONSTANTS)

    def loss(layer, change):
        changed = network._replace(**{layer: getattr(network, layer) + change})
        return loss_and_gradient(changed.run(features, few.counts).logits, densities)[0]

    run = network.run(features, few.counts)
    gradient = backpropagate(network, features, run, loss_and_gradient(run.logits, densities)[1])
    for layer, slope in gradient._asdict().items():
        step = 1e-7 * random.standard_normal(slope.shape)
        assert (loss(layer, step) - loss(layer, -step)) / 2 == pytest.approx((slope * step).sum(), rel=1e-3, abs=1e-14)


def test_merging_into_32_components_loses_little_likelihood(gazetteer, candidates):
    truths, logits = origins(POSTS), gazetteer.network.run(candidates.features, candidates.counts).logits
    whole, _ = loss_and_gradient(logits, origin_densities(candidates.shapes, truths, CONSTANTS))
    merged = -np.log(densities_at(sent(gazetteer.network, candidates), truths[:, :1], truths[:, 1:]) + 1e-9).mean()
    assert merged == pytest.approx(whole, abs=0.12)


def test_calibration_mends_a_gate_that_is_too_sure(gazetteer, candidates):
    random = np.random.default_rng(0)
    lon, lat = sample(sent(gazetteer.network, candidates, 1.5), 1000, random.random((len(POSTS), 2)))
    drawn = np.arange(len(POSTS)), random.integers(1000, size=len(POSTS))
    truths = Samples(lon[drawn], lat[drawn]).positions()

    def worst_gap(network, variance_scale):
        scores = score_mixtures(
            sent(network, candidates, variance_scale), truths, truths, random.random((len(POSTS), 2))
        )
        return max(abs(scores.covered(level).mean() - level) for level in np.arange(1, 10) / 10)

    assert worst_gap(gazetteer.network, 1.0) > 0.05
    assert worst_gap(*calibrate(gazetteer.network, candidates, truths, CONSTANTS)) < 0.025
