"""Step 5, the gate: a small network that gives each candidate a weight at each of a few widths."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....compiled import kernel
from ....errors import InputError
from ....ragged import Array
from ...stored import StoredArrays, require

_MAX_HIDDEN_UNITS = 1024
_ABSENT = np.float32(-np.inf)
LEAST_LOG_WEIGHT = -40  # Smaller weights would be denormal, and so slow.


class Activations(NamedTuple):
    first: Array  # (posts, candidates, hidden units), like the next
    second: Array
    logits: Array  # (posts, candidates, widths)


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
        """For training. To locate, `weighing.PackedNetwork` is faster."""
        # Stacks are multiplied a post at a time, so that no post's result depends on its batch.
        first, logits = features @ self.first, features @ self.direct
        _add_and_rectify(first, self.first_bias)
        second = first @ self.second
        _add_and_rectify(second, self.second_bias)
        logits += second @ self.output
        _add_where_present(logits, self.output_bias, counts)
        return Activations(first, second, logits)

    def reading(self, wanted: Sequence[str], trained_on: Sequence[str]) -> "Network":
        """The same network on the wanted features, of which those that it was not trained on count for nothing."""
        if unknown := sorted({*trained_on} - {*wanted}):
            raise InputError(f"the feature {unknown[0]!r}")
        rows = [wanted.index(name) for name in trained_on]
        direct, first = (np.zeros((len(wanted), layer.shape[1]), np.float32) for layer in (self.direct, self.first))
        direct[rows], first[rows] = self.direct, self.first
        return self._replace(direct=direct, first=first)

    def arrays(self, prefix: str) -> dict[str, Array]:
        return {f"{prefix}_{name}": array for name, array in self._asdict().items()}

    @staticmethod
    def restore(arrays: StoredArrays, prefix: str, features: int, widths: int) -> "Network":
        hidden = len(arrays.get(f"{prefix}_first_bias", np.float32, None))
        require(hidden <= _MAX_HIDDEN_UNITS, f"{prefix}_first_bias")
        shapes = layer_shapes(features, hidden, widths)
        return Network(*(arrays.get(f"{prefix}_{name}", np.float32, *shape) for name, shape in shapes.items()))


def layer_shapes(features: int, hidden: int, widths: int) -> dict[str, tuple[int, ...]]:
    return {
        "direct": (features, widths),
        "first": (features, hidden),
        "first_bias": (hidden,),
        "second": (hidden, hidden),
        "second_bias": (hidden,),
        "output": (hidden, widths),
        "output_bias": (widths,),
    }


@kernel
def _add_and_rectify(values: Array, bias: Array) -> None:
    """In place, on (posts, candidates, units) values."""
    posts, candidates, units = values.shape
    for post in range(posts):
        for candidate in range(candidates):
            for unit in range(units):
                value = values[post, candidate, unit] + bias[unit]
                values[post, candidate, unit] = value if value > 0 else np.float32(0)


@kernel
def _add_where_present(logits: Array, bias: Array, counts: Array) -> None:
    """In place, on (posts, candidates, widths) logits. Those past a post's count become minus infinity."""
    posts, candidates, widths = logits.shape
    for post in range(posts):
        for candidate in range(candidates):
            for width in range(widths):
                logit = logits[post, candidate, width] + bias[width]
                logits[post, candidate, width] = logit if candidate < counts[post] else _ABSENT


def softmax(logits: Array) -> Array:
    """Over all of each post's candidates and widths."""
    posts, candidates, widths = logits.shape
    flat = logits.reshape(posts, candidates * widths)
    weights = np.exp(np.maximum(flat - flat.max(axis=1, keepdims=True), LEAST_LOG_WEIGHT))
    return (weights / weights.sum(axis=1, keepdims=True)).reshape(logits.shape)
