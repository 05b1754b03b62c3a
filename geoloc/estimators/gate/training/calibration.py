"""Adjusts a gate until the regions of its mixtures, as sent, hold the share of held-out origins that they state."""

import numpy as np

from ....density.sampling import densities_at, sample
from ....ragged import Array
from ..constants import GateConstants
from ..steps.candidates import Candidates
from ..steps.features import FALLBACK
from ..steps.merging import merge
from ..steps.network import Network, softmax

_SAMPLE_POINTS = 256
_LEVELS = np.arange(1, 10) / 10
# The adjustments are the logarithms of factors on the logits, on the covariances and on the fallback's weight.
# Each is expected within about this much of zero, which keeps a small sample from moving it far.
_USUAL_SIZES = np.array([0.08, 0.15, 0.4])


def calibrate(
    network: Network, candidates: Candidates, origins: Array, constants: GateConstants
) -> tuple[Network, float]:
    """Returns the adjusted network and the factor on covariances. Neither lexicon nor network saw these posts."""
    logits, is_fallback = (
        network.run(candidates.features, candidates.counts).logits,
        candidates.features[..., FALLBACK, None],
    )
    shifts = np.random.default_rng(0).random((len(origins), 2))

    def coverage_gaps(steps: Array) -> Array:
        sharpness, variance_scale, fallback_factor = np.exp(steps * _USUAL_SIZES).tolist()
        weights = softmax(logits * sharpness + is_fallback * float(np.log(fallback_factor)))
        mixtures = merge(candidates.shapes, weights, constants, variance_scale)
        densities = densities_at(mixtures, *sample(mixtures, _SAMPLE_POINTS, shifts))
        ranks = (densities < densities_at(mixtures, origins[:, :1], origins[:, 1:])).mean(axis=1)
        # Ranks are coarse, so each counts in proportion as it is inside.
        return np.clip((ranks[:, None] - 1 + _LEVELS) * _SAMPLE_POINTS + 0.5, 0, 1).mean(axis=0) - _LEVELS

    # Coverage is all but linear in the adjustments. So one step of least squares finds them, with the gaps weighed by
    # their sampling noise, which is that of a Brownian bridge.
    gaps = coverage_gaps(np.zeros(3))
    slopes = np.column_stack([coverage_gaps(step) - gaps for step in np.eye(3)])
    noise = (np.minimum.outer(_LEVELS, _LEVELS) - np.outer(_LEVELS, _LEVELS)) / len(origins) + 0.003**2 * np.eye(9)
    steps = -slopes.T @ np.linalg.solve(slopes @ slopes.T + noise, gaps)
    sharpness, variance_scale, fallback_factor = np.exp(np.clip(steps, -3, 3) * _USUAL_SIZES).tolist()
    direct = network.direct * sharpness
    direct[FALLBACK] += np.log(fallback_factor)
    adjusted = network._replace(
        direct=direct, output=network.output * sharpness, output_bias=network.output_bias * sharpness
    )
    return adjusted, variance_scale
