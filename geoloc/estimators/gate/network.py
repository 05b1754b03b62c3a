"""The gate: a small network that gives each candidate a weight at each of a few widths."""

from typing import NamedTuple

import numpy as np

from ...compiled import kernel
from ...ragged import Array
from ..stored import StoredArrays, require
from .candidates import CANDIDATES
from .features import FEATURES

ADDED_VARIANCES_DEG2 = np.array([0.0, 0.015, 0.3, 6.0], np.float32)  # Of latitude. As many km are added east to west.
LEAST_COSINE = 0.2  # Near a pole, that stops growing in degrees.
WIDTHS = len(ADDED_VARIANCES_DEG2)
HIDDEN = 48
_ABSENT = np.float32(-np.inf)


class Activations(NamedTuple):
    first: Array
    second: Array
    logits: Array  # (posts, CANDIDATES, WIDTHS)


class Network(NamedTuple):
    """A linear function of the features, corrected by two rectified layers, which may have no units."""

    direct: Array
    first: Array
    first_bias: Array
    second: Array
    second_bias: Array
    output: Array
    output_bias: Array

    def run(self, features: Array, counts: Array) -> Activations:
        # Stacks are multiplied a post at a time, so that no post's result depends on its batch.
        first, logits = features @ self.first, features @ self.direct
        _add_and_rectify(first, self.first_bias)
        second = first @ self.second
        _add_and_rectify(second, self.second_bias)
        logits += second @ self.output
        _add_where_present(logits, self.output_bias, counts)
        return Activations(first, second, logits)

    def logits(self, features: Array, counts: Array) -> Array:
        return self.run(features, counts).logits

    def gradient(self, features: Array, run: Activations, by_logit: Array) -> "Network":
        """Of a loss whose gradient by the logits is given."""
        features, first, second, by_logit = (each.reshape(-1, each.shape[2]) for each in (features, *run[:2], by_logit))
        by_second = by_logit @ self.output.T
        by_second *= second > 0
        by_first = by_second @ self.second.T
        by_first *= first > 0
        ones = np.ones(len(first), np.float32)
        return Network(
            features.T @ by_logit,
            features.T @ by_first,
            ones @ by_first,
            first.T @ by_second,
            ones @ by_second,
            second.T @ by_logit,
            ones @ by_logit,
        )

    def arrays(self) -> dict[str, Array]:
        return {f"gate_{name}": array for name, array in self._asdict().items()}

    @staticmethod
    def restore(arrays: StoredArrays) -> "Network":
        hidden = len(arrays.get("gate_first_bias", np.float32, None))
        require(hidden <= 1024, "gate_first_bias")
        return Network(
            *(arrays.get(f"gate_{name}", np.float32, *shape) for name, shape in layer_shapes(hidden).items())
        )


def layer_shapes(hidden: int) -> dict[str, tuple[int, ...]]:
    return {
        "direct": (FEATURES, WIDTHS),
        "first": (FEATURES, hidden),
        "first_bias": (hidden,),
        "second": (hidden, hidden),
        "second_bias": (hidden,),
        "output": (hidden, WIDTHS),
        "output_bias": (WIDTHS,),
    }


@kernel
def _add_and_rectify(values: Array, bias: Array) -> None:
    for post in range(len(values)):
        for candidate in range(CANDIDATES):
            for unit in range(len(bias)):
                value = values[post, candidate, unit] + bias[unit]
                values[post, candidate, unit] = value if value > 0 else np.float32(0)


@kernel
def _add_where_present(logits: Array, bias: Array, counts: Array) -> None:
    for post in range(len(logits)):
        for candidate in range(CANDIDATES):
            for width in range(WIDTHS):
                logit = logits[post, candidate, width] + bias[width]
                logits[post, candidate, width] = logit if candidate < counts[post] else _ABSENT


def softmax(logits: Array) -> Array:
    """Over all of each post's candidates and widths."""
    flat = logits.reshape(len(logits), CANDIDATES * WIDTHS)
    weights = np.exp(np.maximum(flat - flat.max(axis=1, keepdims=True), -40))
    return (weights / weights.sum(axis=1, keepdims=True)).reshape(logits.shape)
