import numpy as np
import pytest

import geoloc
from geoloc.density.geodesy import unit_vectors
from geoloc.density.sampling import Samples, densities_at, sample
from geoloc.estimators.gate.branch import WITH_PLACE
from geoloc.estimators.gate.constants import CONSTANTS
from geoloc.estimators.gate.gazetteer import linear_network
from geoloc.estimators.gate.steps.matches import find_matches
from geoloc.estimators.gate.steps.merging import VarianceScales, merge
from geoloc.estimators.gate.steps.network import Network, layer_shapes, softmax
from geoloc.estimators.gate.steps.tokens import read_words
from geoloc.estimators.gate.training.adaptation import adapt
from geoloc.estimators.gate.training.calibration import calibrate
from geoloc.estimators.gate.training.descent import backpropagate, energy_gradient, loss_and_gradient, origin_densities
from geoloc.estimators.origins import origins
from geoloc.evaluation.scores import score_mixtures
from geoloc.places.homes import plain_home
from geoloc.text.tokens import FIELD_NAMES, Texts
from tests.support.synthetic import synthetic_posts

UNSCALED = VarianceScales()
NETWORK = linear_network(WITH_PLACE)
POSTS = [post for post in synthetic_posts(9000, seed=5) if post.geotag and plain_home(post)]


@pytest.fixture(scope="module")
def gazetteer():
    return geoloc.load("gazetteer").estimator


@pytest.fixture(scope="module")
def candidates(gazetteer):
    matches = find_matches(
        read_words(Texts.of(POSTS, FIELD_NAMES), 2), gazetteer.selector.knowledge, CONSTANTS, gazetteer.places
    )
    return gazetteer.selector.select(matches, np.arange(len(POSTS)), CONSTANTS.candidates_with_place)


def sent(network, candidates, scales=UNSCALED):
    weights = softmax(network.run(candidates.features, candidates.counts).logits)
    return merge(candidates.shapes, weights, CONSTANTS, scales)


def test_the_gradient_matches_finite_differences(candidates):
    random, few = np.random.default_rng(0), candidates.take(slice(4))
    network = Network(
        *(
            0.05 * random.standard_normal(shape)
            for shape in layer_shapes(few.features.shape[2], 48, CONSTANTS.widths).values()
        )
    )
    features, densities = few.features.astype(np.float64), origin_densities(few.shapes, origins(POSTS[:4]))

    def loss(layer, change):
        changed = network._replace(**{layer: getattr(network, layer) + change})
        return loss_and_gradient(changed.run(features, few.counts).logits, densities)[0]

    run = network.run(features, few.counts)
    gradient = backpropagate(network, features, run, loss_and_gradient(run.logits, densities)[1])
    for layer, slope in gradient._asdict().items():
        step = 1e-7 * random.standard_normal(slope.shape)
        assert (loss(layer, step) - loss(layer, -step)) / 2 == pytest.approx((slope * step).sum(), rel=1e-3, abs=1e-14)


def test_merging_into_32_components_loses_little_likelihood(gazetteer, candidates):
    truths, logits = origins(POSTS), NETWORK.run(candidates.features, candidates.counts).logits
    whole, _ = loss_and_gradient(logits, origin_densities(candidates.shapes, truths))
    merged = -np.log(densities_at(sent(NETWORK, candidates), truths[:, :1], truths[:, 1:]) + 1e-9).mean()
    assert merged == pytest.approx(whole, abs=0.12)


def test_calibration_mends_a_gate_that_is_too_sure(gazetteer, candidates):
    random = np.random.default_rng(0)
    lon, lat = sample(sent(NETWORK, candidates, VarianceScales(1.5)), 1000, random.random((len(POSTS), 2)))
    drawn = np.arange(len(POSTS)), random.integers(1000, size=len(POSTS))
    truths = Samples(lon[drawn], lat[drawn]).positions()

    def worst_gap(network, scales):
        scores = score_mixtures(sent(network, candidates, scales), truths, truths, random.random((len(POSTS), 2)))
        return max(abs(scores.covered(level).mean() - level) for level in np.arange(1, 10) / 10)

    assert worst_gap(NETWORK, UNSCALED) > 0.05
    logits = NETWORK.run(candidates.features, candidates.counts).logits
    assert worst_gap(*calibrate(NETWORK, logits, candidates, truths, False, gazetteer.places.atlas)) < 0.025


def test_the_energy_gradient_matches_finite_differences(candidates):
    random, shapes, truths = np.random.default_rng(0), candidates.shapes[:4].astype(np.float64), origins(POSTS[4:8])
    logits, step = random.standard_normal((2, *shapes.shape[:2], CONSTANTS.widths))
    centres, spreads = unit_vectors(shapes[..., :2]), np.radians(1) ** 2 * (shapes[..., 2] + shapes[..., 4])

    def energy(logits):
        weights = softmax(logits).sum(axis=2)
        to_truth = np.sqrt(((centres - unit_vectors(truths)[:, None]) ** 2).sum(axis=2) + spreads)
        squares = ((centres[:, :, None] - centres[:, None]) ** 2).sum(axis=3)
        between = np.sqrt(squares + spreads[:, :, None] + spreads[:, None])
        return ((weights * to_truth).sum() - np.einsum("pi,pij,pj", weights, between, weights) / 2) / len(weights)

    slope = (energy(logits + 1e-5 * step) - energy(logits - 1e-5 * step)) / 2e-5
    assert (energy_gradient(logits, shapes, truths) * step).sum() == pytest.approx(slope, rel=1e-3)


def test_adaptation_gains_on_posts_that_it_has_not_seen_only_where_there_is_something_to_learn(candidates):
    few, truths = candidates.take(slice(400)), origins(POSTS[:400])
    densities = origin_densities(few.shapes, truths)

    def gain(network):
        before = loss_and_gradient(network.run(few.features, few.counts).logits, densities)[0]
        adapted, held_out_logits = adapt(network, few, truths)
        return adapted, before - loss_and_gradient(held_out_logits, densities)[0]

    too_wide = NETWORK._replace(output_bias=NETWORK.output_bias + 4 * np.eye(CONSTANTS.widths, dtype=np.float32)[-1])
    adapted, first_gain = gain(too_wide)
    assert first_gain > 0.5 and gain(adapted)[1] < 0.1
