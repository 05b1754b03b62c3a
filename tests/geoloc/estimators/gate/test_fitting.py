import numpy as np
import pytest

import geoloc
from geoloc.density.sampling import Samples, densities_at, sample
from geoloc.estimators.gate.calibration import calibrate
from geoloc.estimators.gate.descent import loss_and_gradient, origin_densities
from geoloc.estimators.gate.matching import find_matches
from geoloc.estimators.gate.network import HIDDEN, Network, layer_shapes, softmax
from geoloc.estimators.gate.reduction import reduce
from geoloc.estimators.origins import origins
from geoloc.evaluation.scores import score_mixtures
from geoloc.text.tokens import FIELD_NAMES, Texts
from tests.support.synthetic import synthetic_posts

POSTS = [post for post in synthetic_posts(4000, seed=5) if post.geotag]


@pytest.fixture(scope="module")
def gazetteer():
    return geoloc.load("gazetteer").estimator


@pytest.fixture(scope="module")
def candidates(gazetteer):
    matches = find_matches(Texts.of(POSTS, FIELD_NAMES), gazetteer.options, gazetteer.picker.lexicon.table)
    return gazetteer.picker.pick(matches, 0, len(POSTS))


def sent(network, candidates, variance_scale=1.0):
    return reduce(candidates.shapes, softmax(network.logits(candidates.features, candidates.counts)), variance_scale)


def test_the_gradient_matches_finite_differences(candidates):
    random, few = np.random.default_rng(0), candidates.take(slice(4))
    network = Network(*(0.05 * random.standard_normal(shape) for shape in layer_shapes(HIDDEN).values()))
    features, densities = few.features.astype(np.float64), origin_densities(few.shapes, origins(POSTS[:4]))

    def loss(layer, change):
        changed = network._replace(**{layer: getattr(network, layer) + change})
        return loss_and_gradient(changed.logits(features, few.counts), densities)[0]

    run = network.run(features, few.counts)
    gradient = network.gradient(features, run, loss_and_gradient(run.logits, densities)[1])
    for layer, slope in gradient._asdict().items():
        step = 1e-7 * random.standard_normal(slope.shape)
        assert (loss(layer, step) - loss(layer, -step)) / 2 == pytest.approx((slope * step).sum(), rel=1e-3, abs=1e-14)


def test_merging_into_32_components_loses_little_likelihood(gazetteer, candidates):
    truths, logits = origins(POSTS), gazetteer.network.logits(candidates.features, candidates.counts)
    whole, _ = loss_and_gradient(logits, origin_densities(candidates.shapes, truths))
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
    assert worst_gap(*calibrate(gazetteer.network, candidates, truths)) < 0.025
