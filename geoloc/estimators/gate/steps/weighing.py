"""Step 5 as a locator runs it: what `Network.run` and `softmax` give, a post at a time, with no activations kept."""

from typing import NamedTuple

import numpy as np

from ....compiled import kernel, routine
from ....compiled.layers import NARROW_UNITS, WIDE_UNITS, Layer, apply_narrow, apply_wide
from ....density.fast_math import exp_negative
from ....ragged import Array
from .network import LEAST_LOG_WEIGHT, Network

_F = np.float32


class PackedNetwork(NamedTuple):
    first: Layer  # The first hidden units, and after them the linear function's logits.
    second: Layer
    output: Layer
    hidden_units: Array  # 0, 1, 2 and so on

    @staticmethod
    def of(network: Network) -> "PackedNetwork":
        hidden = len(network.first_bias)
        assert len(network.output_bias) <= NARROW_UNITS
        weights = np.hstack([network.first, network.direct])
        return PackedNetwork(
            Layer.of(weights, np.hstack([network.first_bias, network.output_bias]), rectified=hidden),
            Layer.of(network.second, network.second_bias, rectified=hidden),
            Layer.of(network.output, np.zeros_like(network.output_bias), rectified=0, panel_units=NARROW_UNITS),
            np.arange(hidden),
        )

    def weigh(self, features: Array, counts: Array, out: Array) -> None:
        """Fill `out`, which is (posts, candidates, widths), with weights that sum to 1 for each post."""
        assert features.shape == (*out.shape[:2], self.first.weights.shape[1]) and len(counts) == len(out)
        assert out.flags.c_contiguous
        activations = np.empty((3, features.shape[1], len(self.first.weights) * WIDE_UNITS), np.float32)
        bits, used = np.empty(features.shape[2], np.uint32), np.empty(features.shape[2], np.intp)
        flat = out.reshape(len(out), out.shape[1] * out.shape[2])
        _weigh(self, features, features.view(np.uint32), counts, activations, bits, used, flat)


@kernel
def _weigh(
    network: PackedNetwork,
    features: Array,
    feature_bits: Array,
    counts: Array,
    activations: Array,
    bits: Array,
    used: Array,
    out: Array,
) -> None:
    """`out` is (posts, candidates * widths). `activations`, `bits` and `used` are working space."""
    first, second, output = activations[0], activations[1], activations[2]
    hidden, widths = len(network.hidden_units), out.shape[1] // features.shape[1]
    for post in range(len(counts)):
        count, weights = counts[post], out[post]
        listed = used[: _list_used(feature_bits[post], count, bits, used)]
        apply_wide(network.first, listed, features[post], count, first)
        apply_wide(network.second, network.hidden_units, first, count, second)
        apply_narrow(network.output, second, count, output)
        most = _F(-np.inf)
        for width in range(widths):
            for candidate in range(count):
                logit = first[candidate, np.uint64(hidden + width)] + output[candidate, width]
                weights[np.uint64(candidate * widths + width)], most = logit, max(most, logit)
        _softmax(weights, count * widths, most)


@routine
def _list_used(feature_bits: Array, count: int, bits: Array, used: Array) -> int:
    """Write to `used` the features that any of a post's candidates has, which are about half. Returns how many."""
    for feature in range(len(bits)):
        bits[feature] = 0
    for candidate in range(count):
        for feature in range(len(bits)):
            bits[feature] |= feature_bits[candidate, feature]
    listed = 0
    for feature in range(len(bits)):
        used[np.uint64(listed)] = feature
        listed += int(bits[feature] != 0)
    return listed


@routine
def _softmax(values: Array, present: int, most: _F) -> None:
    """In place, over the first `present`, of which `most` is the largest. The others become zero."""
    total = _F(0)
    for at in range(present):
        values[at] = exp_negative(max(values[at] - most, _F(LEAST_LOG_WEIGHT)))
        total += values[at]
    for at in range(len(values)):
        values[at] = values[at] / total if at < present else _F(0)
