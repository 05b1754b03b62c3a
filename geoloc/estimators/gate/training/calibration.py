"""Adjusts a network until its mixtures, as sent, hold held-out origins as often as they state."""

import math

import numpy as np

from ....density.sampling import densities_at, sample
from ....places.atlas import Atlas
from ....ragged import Array
from ..branch import Branch
from ..constants import CONSTANTS
from ..steps.candidates import Candidates
from ..steps.features import FALLBACK
from ..steps.merging import merge
from ..steps.network import Network, softmax

_SAMPLE_POINTS = 256
_LEVELS = np.arange(1, 10) / 10
# The adjustments are the logarithms of factors on the logits, on the covariances, on the fallback's weight
# and on that of the greatest width.
# Each is expected within about this much of zero, which keeps a small sample from moving it far.
_USUAL_SIZES = np.array([0.08, 0.15, 0.4, 0.3])
_STREAM_WIDENING = 2.5  # The stream may differ by more from the people that the network has mostly learned from.
_STREAM_TOLERANCE = 6  # A home is a town's centre, which inner regions hold more often than they do true origins.
_MAX_STEPS = 3  # In usual sizes.
# Gaps this small are not worth closing, for each level and then for the first country. Records state the 90% region.
_LEAST_NOISE = np.array([*[0.004] * (len(_LEVELS) - 1), 0.001, 0.004])
_COUNTRY_VARIANCE = 0.12  # Of whether the first country is right, given its probability.
_ROUNDS = 2


def calibrate(
    network: Network, logits: Array, candidates: Candidates, origins: Array, for_stream: bool, atlas: Atlas
) -> Branch:
    """`logits` are the network's for these posts, which neither it nor the n-grams were fitted to."""
    is_fallback, true_countries = candidates.features[..., FALLBACK, None], atlas.countries_at(origins)
    shifts = np.random.default_rng(0).random((len(origins), 2))
    sizes = _USUAL_SIZES * (_STREAM_WIDENING if for_stream else 1)

    def gaps_after(steps: Array) -> Array:
        """Observed less stated: for the region of each level, and then for the first country."""
        sharpness, variance_scale, to_fallback, to_widths = _adjustments(steps * sizes)
        weights = softmax(logits * sharpness + is_fallback * to_fallback + to_widths)
        mixtures = merge(candidates.shapes, weights, CONSTANTS, variance_scale)
        samples = sample(mixtures, _SAMPLE_POINTS, shifts)
        at_origins = densities_at(mixtures, origins[:, :1], origins[:, 1:])
        ranks = (densities_at(mixtures, *samples) < at_origins).mean(axis=1)
        # Ranks are coarse, so each counts in proportion as it is inside.
        coverages = np.clip((ranks[:, None] - 1 + _LEVELS) * _SAMPLE_POINTS + 0.5, 0, 1).mean(axis=0)
        countries, shares = _likeliest(atlas.countries_at(samples.positions()), len(atlas.country_codes))
        return np.append(coverages - _LEVELS, np.mean((countries == true_countries) - shares))

    # The gaps are nearly linear in the adjustments. So least squares finds these, with the gaps weighed by their
    # sampling noise. That of the coverages is a Brownian bridge's.
    noise = np.zeros((len(_LEVELS) + 1,) * 2)
    noise[:-1, :-1], noise[-1, -1] = np.minimum.outer(_LEVELS, _LEVELS) - np.outer(_LEVELS, _LEVELS), _COUNTRY_VARIANCE
    noise = noise / len(origins) + np.diag((_LEAST_NOISE * (_STREAM_TOLERANCE if for_stream else 1)) ** 2)
    steps = np.zeros(len(sizes))
    gaps = gaps_after(steps)
    slopes = np.column_stack([gaps_after(step) - gaps for step in np.eye(len(sizes))])
    for done in range(_ROUNDS):
        gaps = gaps_after(steps) if done else gaps
        steps = -slopes.T @ np.linalg.solve(slopes @ slopes.T + noise, gaps - slopes @ steps)
        steps = np.clip(steps, -_MAX_STEPS, _MAX_STEPS)
    return _adjusted(network, *_adjustments(steps * sizes))


def _likeliest(countries: Array, country_count: int) -> tuple[Array, Array]:
    """The commonest in each row, and its share."""
    posts, points = countries.shape
    codes = np.arange(posts)[:, None] * country_count + countries
    counts = np.bincount(codes.ravel(), minlength=posts * country_count).reshape(posts, country_count)
    return counts.argmax(axis=1), counts.max(axis=1) / points


def _adjustments(logarithms: Array) -> tuple[float, float, float, Array]:
    """The factors on logits and covariances, and what is added to the logits of the fallback and of each width."""
    log_sharpness, log_variance_scale, to_fallback, to_widest = logarithms.tolist()
    to_widths = np.array([0] * (CONSTANTS.widths - 1) + [to_widest], np.float32)
    return math.exp(log_sharpness), math.exp(log_variance_scale), to_fallback, to_widths


def _adjusted(
    network: Network, sharpness: float, variance_scale: float, to_fallback: float, to_widths: Array
) -> Branch:
    direct = network.direct * sharpness
    direct[FALLBACK] += to_fallback
    output, output_bias = network.output * sharpness, network.output_bias * sharpness + to_widths
    return Branch(network._replace(direct=direct, output=output, output_bias=output_bias), variance_scale)
