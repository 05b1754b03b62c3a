import numpy as np
import pytest

from geoloc.estimators.gate.steps.network import Network, layer_shapes, softmax
from geoloc.estimators.gate.steps.weighing import PackedNetwork


@pytest.mark.parametrize(("hidden", "widths"), [(0, 4), (32, 4), (37, 8), (100, 1)])
def test_the_packed_network_weighs_as_the_one_that_was_trained(hidden, widths):
    rng = np.random.default_rng(hidden)
    network = Network(
        *(rng.normal(0, 0.3, shape).astype(np.float32) for shape in layer_shapes(50, hidden, widths).values())
    )
    counts = np.array([1, 2, 7, 20, 21])
    features = (rng.normal(size=(5, 21, 50)) * (rng.random((5, 21, 50)) < 0.1)).astype(np.float32)
    weights = np.full((5, 21, widths), np.nan, np.float32)
    PackedNetwork.of(network).weigh(features, counts, weights)
    np.testing.assert_allclose(weights, softmax(network.run(features, counts).logits), rtol=1e-4, atol=1e-12)
