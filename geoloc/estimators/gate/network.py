"""The gate: a small network that gives each candidate a weight at each of a few widths."""

from typing import NamedTuple

import numpy as np

from ...ragged import Array
from ...stored import StoredArrays
from .candidates import CANDIDATES
from .features import FEATURES

ADDED_VARIANCES_DEG2 = np.array([0.0, 0.015, 0.3, 6.0], np.float32)
WIDTHS = len(ADDED_VARIANCES_DEG2)
HIDDEN = 48
_ABSENT = np.float32(-1e4)


class Activations(NamedTuple):
    first: Array
    pooled: Array
    second: Array
    logits: Array  # (posts, CANDIDATES, WIDTHS)


class Network(NamedTuple):
    """A linear function of the features, corrected by two rectified layers.

    The second layer also sees the mean of the first over all of the post's candidates. There may be no hidden units.
    """

    direct: Array
    first: Array
    first_bias: Array
    second: Array
    context: Array
    second_bias: Array
    output: Array
    output_bias: Array

    def run(self, features: Array, counts: Array) -> Activations:
        # Stacks are multiplied a post at a time, so that no post's result depends on its batch.
        present = (np.arange(CANDIDATES) < counts[:, None]).astype(np.float32)[:, None, :]
        first = features @ self.first
        first += self.first_bias
        np.maximum(first, 0, out=first)
        pooled = (present / counts[:, None, None].astype(np.float32)) @ first
        second = first @ self.second
        second += pooled @ self.context + self.second_bias
        np.maximum(second, 0, out=second)
        logits = features @ self.direct
        logits += second @ self.output
        logits += self.output_bias
        logits[present[:, 0] == 0] = _ABSENT
        return Activations(first, pooled, second, logits)

    def logits(self, features: Array, counts: Array) -> Array:
        return self.run(features, counts).logits

    def gradient(self, features: Array, counts: Array, run: Activations, by_logit: Array) -> "Network":
        """Of a loss whose gradient by the logits is given."""
        present = (np.arange(CANDIDATES) < counts[:, None]) / counts[:, None]
        by_logit = by_logit.reshape(-1, WIDTHS)
        first, second = run.first.reshape(-1, HIDDEN), run.second.reshape(-1, HIDDEN)
        by_second = by_logit @ self.output.T
        by_second *= second > 0
        by_post = (np.ones((1, CANDIDATES), np.float32) @ by_second.reshape(run.second.shape))[:, 0]
        by_first = by_second @ self.second.T
        by_first += (present.astype(np.float32)[:, :, None] * (by_post @ self.context.T)[:, None, :]).reshape(
            -1, HIDDEN
        )
        by_first *= first > 0
        ones = np.ones(len(first), np.float32)
        return Network(
            features.reshape(-1, FEATURES).T @ by_logit,
            features.reshape(-1, FEATURES).T @ by_first,
            ones @ by_first,
            first.T @ by_second,
            run.pooled[:, 0].T @ by_post,
            by_post.sum(axis=0),
            second.T @ by_logit,
            ones @ by_logit,
        )

    def arrays(self) -> dict[str, Array]:
        return {f"gate_{name}": array for name, array in self._asdict().items()}

    @staticmethod
    def restore(arrays: StoredArrays) -> "Network":
        return Network(
            *(arrays.get(f"gate_{name}", np.float32, *shape) for name, shape in layer_shapes(HIDDEN).items())
        )


def layer_shapes(hidden: int) -> dict[str, tuple[int, ...]]:
    return {
        "direct": (FEATURES, WIDTHS),
        "first": (FEATURES, hidden),
        "first_bias": (hidden,),
        "second": (hidden, hidden),
        "context": (hidden, hidden),
        "second_bias": (hidden,),
        "output": (hidden, WIDTHS),
        "output_bias": (WIDTHS,),
    }


def softmax(logits: Array) -> Array:
    """Over all of each post's candidates and widths."""
    flat = logits.reshape(len(logits), CANDIDATES * WIDTHS)
    weights = np.exp(np.maximum(flat - flat.max(axis=1, keepdims=True), -40))
    return (weights / weights.sum(axis=1, keepdims=True)).reshape(logits.shape)


def widened(shapes: Array) -> tuple[Array, Array]:
    """The variances of longitude and latitude of each candidate at each width."""
    stretch = 1 / np.maximum(np.cos(np.radians(shapes[..., 1:2])), 0.2) ** 2
    return shapes[..., 2:3] + ADDED_VARIANCES_DEG2 * stretch, shapes[..., 4:5] + ADDED_VARIANCES_DEG2
