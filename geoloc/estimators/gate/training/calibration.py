"""Adjusts a network until its mixtures, as sent, hold held-out origins as often as they state."""

import math

import numpy as np
from scipy.linalg import block_diag

from ....density.sampling import densities_at, sample
from ....places.atlas import Atlas
from ....ragged import Array
from ..branch import Branch
from ..constants import CONSTANTS
from ..steps.candidates import Candidates
from ..steps.features import FALLBACK, RETWEET_FALLBACK
from ..steps.merging import VarianceScales, merge
from ..steps.network import Network, softmax
from ..steps.plain_profiles import favour_plain_profiles

_SAMPLE_POINTS = 128
_LEVELS = np.arange(1, 10) / 10
# Each adjustment is the logarithm of a factor. It is expected within about this much of zero, which keeps a small
# sample from moving it far.
_USUAL_SIZES = {
    "logits": [0.08],
    "weights of the fallback, and of that again in retweets": [0.4, 0.5],
    "weights of the widths": [0.2] * CONSTANTS.widths,
    "all covariances, and wide ones": [0.15, 0.4],
    "the blur, which is no logarithm, in square degrees": [0.001],
}
_STREAM_WIDENING = 1.5  # The stream may differ by more from the people that the network has mostly learned from.
_STREAM_TOLERANCE = 4  # A home is a town's centre, which inner regions hold more often than they do true origins.
_STREAM_WIDE_STEPS = 0.8  # Where wide covariances are expected, since a stream reaches places that geotags do not.
_MAX_STEPS = 3  # In usual sizes.
# Gaps this small are not worth closing, in the order of `gaps_after`. Records state the 90% region.
_LEAST_NOISE = np.array([*[0.004] * (len(_LEVELS) - 1), 0.001, 0.004, 0.001])
_COUNTRY_VARIANCE = 0.12  # Of whether the first country is right, given its probability.
_ROUNDS = 2
_FALLBACKS = [FALLBACK, RETWEET_FALLBACK]


def calibrate(
    network: Network, logits: Array, candidates: Candidates, origins: Array, for_stream: bool, atlas: Atlas
) -> Branch:
    """`logits` are the network's for these posts, which neither it nor the n-grams were fitted to."""
    fallbacks, true_countries = candidates.features[..., _FALLBACKS], atlas.countries_at(origins)
    is_retweet = candidates.features[..., RETWEET_FALLBACK].any(axis=1)
    # Weights that compare retweets with all posts, or zeros where there are none.
    contrast = (is_retweet / max(is_retweet.sum(), 1) - 1 / len(origins)) * is_retweet.any()
    shifts = np.random.default_rng(0).random((len(origins), 2))
    sizes = np.concatenate(list(_USUAL_SIZES.values())) * (_STREAM_WIDENING if for_stream else 1)

    def gaps_after(steps: Array) -> Array:
        """Observed less stated: for each level's region, the first country, and retweets' widest region."""
        sharpness, to_fallback, to_widths, scales = _adjustments(steps * sizes)
        weights = softmax(logits * sharpness + (fallbacks @ to_fallback)[..., None] + to_widths)
        favour_plain_profiles(weights, candidates.features, CONSTANTS.max_weight_elsewhere)
        mixtures = merge(candidates.shapes, weights, CONSTANTS, scales)
        samples = sample(mixtures, _SAMPLE_POINTS, shifts)
        at_origins = densities_at(mixtures, origins[:, :1], origins[:, 1:])
        ranks = (densities_at(mixtures, *samples) < at_origins).mean(axis=1)
        # Ranks are coarse, so each counts in proportion as it is inside.
        gaps = np.clip((ranks[:, None] - 1 + _LEVELS) * _SAMPLE_POINTS + 0.5, 0, 1) - _LEVELS
        countries, shares = _likeliest(atlas.countries_at(samples.positions()), len(atlas.country_codes))
        return np.append(gaps.mean(axis=0), [np.mean((countries == true_countries) - shares), gaps[:, -1] @ contrast])

    # The gaps are nearly linear in the adjustments. So least squares finds these, with the gaps weighed by their
    # sampling noise. That of the coverages is a Brownian bridge's.
    bridge, widest = np.minimum.outer(_LEVELS, _LEVELS) - np.outer(_LEVELS, _LEVELS), _LEVELS[-1]
    noise = block_diag(
        bridge / len(origins), _COUNTRY_VARIANCE / len(origins), widest * (1 - widest) * contrast @ contrast
    )
    noise += np.diag((_LEAST_NOISE * (_STREAM_TOLERANCE if for_stream else 1)) ** 2)
    steps = expected = np.zeros(len(sizes))
    expected[-2] = _STREAM_WIDE_STEPS * for_stream
    gaps = gaps_after(steps)
    slopes = np.column_stack([gaps_after(steps + step) - gaps for step in np.eye(len(sizes))])
    for done in range(_ROUNDS):
        gaps = gaps_after(steps) if done else gaps
        steps = expected - slopes.T @ np.linalg.solve(slopes @ slopes.T + noise, gaps - slopes @ (steps - expected))
        steps = np.clip(steps, -_MAX_STEPS, _MAX_STEPS)
        steps[-1] = max(steps[-1], 0)
    return _adjusted(network, *_adjustments(steps * sizes))


def _likeliest(countries: Array, country_count: int) -> tuple[Array, Array]:
    """The commonest in each row, and its share."""
    posts, points = countries.shape
    codes = np.arange(posts)[:, None] * country_count + countries
    counts = np.bincount(codes.ravel(), minlength=posts * country_count).reshape(posts, country_count)
    return counts.argmax(axis=1), counts.max(axis=1) / points


def _adjustments(logarithms: Array) -> tuple[float, Array, Array, VarianceScales]:
    """The factor on the logits, what is added to the fallback's and to each width's, and the factors on covariances."""
    ends = np.cumsum(list(map(len, _USUAL_SIZES.values())))
    sharpness, to_fallback, to_widths, scales, blur = np.split(logarithms.astype(np.float32), ends[:-1])
    of_all, of_wide = np.exp(scales).tolist()
    return math.exp(sharpness[0]), to_fallback, to_widths, VarianceScales(of_all, of_wide, float(blur[0]))


def _adjusted(
    network: Network, sharpness: float, to_fallback: Array, to_widths: Array, scales: VarianceScales
) -> Branch:
    direct = network.direct * sharpness
    direct[_FALLBACKS] += to_fallback[:, None]
    output, output_bias = network.output * sharpness, network.output_bias * sharpness + to_widths
    return Branch(network._replace(direct=direct, output=output, output_bias=output_bias), scales)
