"""Fits a small linear correction to a network, for people who differ from those that it has mostly learned from."""

import numpy as np
from scipy.optimize import minimize

from ....ragged import Array
from ..steps.candidates import VAR_LON, Candidates
from ..steps.network import Network
from .descent import LEAST_FEATURE_SCALE, loss_and_gradient, origin_densities

# How far a standardised feature's weight is expected to move: at all widths alike, and at one.
_USUAL_CHANGE, _USUAL_CHANGE_AT_A_WIDTH, _USUAL_CHANGE_OF_BIAS = 0.12, 0.04, 0.5
_FOLDS = 3
_MAX_ITERATIONS = 30


def adapt(network: Network, candidates: Candidates, origins: Array) -> tuple[Network, Array]:
    """The corrected network, and each post's logits under a correction that was fitted without it."""
    logits = network.run(candidates.features, candidates.counts).logits
    densities, folds = origin_densities(candidates.shapes, origins), np.arange(len(origins)) % _FOLDS
    scale = np.maximum(candidates.features[candidates.shapes[..., VAR_LON] > 0].std(axis=0), LEAST_FEATURE_SCALE)
    held_out_logits = np.empty_like(logits)
    for fold in range(_FOLDS):
        others, own = folds != fold, folds == fold
        direct, bias = _fit(logits[others], candidates.features[others], densities[others], scale)
        held_out_logits[own] = logits[own] + candidates.features[own] @ direct + bias
    direct, bias = _fit(logits, candidates.features, densities, scale)
    return network._replace(direct=network.direct + direct, output_bias=network.output_bias + bias), held_out_logits


def _fit(logits: Array, features: Array, densities: Array, scale: Array) -> tuple[Array, Array]:
    """The likeliest (features, widths) weights and (widths,) biases to add, under a normal prior."""
    posts, _, widths = logits.shape
    flat = features.reshape(-1, len(scale))
    # In units of the usual changes: a column for all widths and one for each, and a last row for the bias.
    units = np.vstack(
        [np.outer(1 / scale, [_USUAL_CHANGE, *[_USUAL_CHANGE_AT_A_WIDTH] * widths]), np.zeros(widths + 1)]
    )
    units[-1, 1:] = _USUAL_CHANGE_OF_BIAS

    def correction(steps: Array) -> tuple[Array, Array]:
        changes = steps.reshape(units.shape) * units
        by_width = (changes[:, :1] + changes[:, 1:]).astype(np.float32)
        return by_width[:-1], by_width[-1]

    def objective(steps: Array) -> tuple[float, Array]:
        direct, bias = correction(steps)
        loss, by_logit = loss_and_gradient(logits + (flat @ direct + bias).reshape(logits.shape), densities)
        by_logit = by_logit.reshape(-1, widths)
        slopes = np.vstack([flat.T @ by_logit, by_logit.sum(axis=0)])
        by_step = np.column_stack([slopes.sum(axis=1), slopes]) * units
        return posts * loss + steps @ steps / 2, posts * by_step.ravel() + steps

    start = np.zeros(units.size)
    return correction(minimize(objective, start, jac=True, method="L-BFGS-B", options={"maxiter": _MAX_ITERATIONS}).x)
