"""Fits the network with Adam."""

import math
from collections.abc import Callable

import numpy as np

from ....density.geodesy import unit_vectors, wrap_degrees
from ....ragged import Array
from ..constants import CONSTANTS
from ..steps.candidates import VAR_LAT, VAR_LON, Candidates
from ..steps.merging import LEAST_COSINE
from ..steps.network import Activations, Network, layer_shapes, softmax

# Tuned for the likelihood of held-out training users.
HIDDEN_UNITS = 28  # With the four widths of the linear function, they fill one panel of `compiled.layers`.
_POSTS_PER_STEP = 48
_EPOCHS = 6
_ENERGY_WEIGHT = 10.0  # Likelihood alone cares little whether a miss is by 500 km or by 5,000.
_MAX_STEPS = 2200
_LEARNING_RATE = 0.01
_WARM_UP_STEPS = 20
_WEIGHT_DECAY = 0.1
_MEAN_RATE, _SQUARE_RATE = 0.1, 0.01  # One less Adam's betas.
LEAST_FEATURE_SCALE = 0.3  # So that a rare feature is not blown up.
_POSTS_FOR_SCALES = 2000
_LEAST_DENSITY = 1e-9  # Per square degree. An origin that no candidate comes near teaches nothing.


def origin_densities(shapes: Array, origins: Array) -> Array:
    """(posts, candidates, widths): the density of each at the post's true origin."""
    lon, lat, own_var_lon, cov, own_var_lat = np.moveaxis(shapes[..., None], -2, 0)
    added = np.array(CONSTANTS.added_variances_deg2, np.float32)
    stretch = 1 / np.maximum(np.cos(np.radians(lat)), LEAST_COSINE) ** 2
    var_lon, var_lat = own_var_lon + added * stretch, own_var_lat + added
    true_lon, true_lat = origins.astype(np.float32).T[..., None, None]
    dx, dy = wrap_degrees(true_lon - lon), true_lat - lat
    determinants = np.maximum(var_lon * var_lat - cov**2, 1e-12)
    exponents = (2 * cov * dx * dy - var_lat * dx**2 - var_lon * dy**2) / (2 * determinants)
    densities = np.exp(np.clip(exponents, -40, 0)) / (2 * math.pi * np.sqrt(determinants))
    return densities * (own_var_lon > 0) + _LEAST_DENSITY


def loss_and_gradient(logits: Array, densities: Array) -> tuple[float, Array]:
    """The mean negative log-likelihood, and its gradient by the logits."""
    weights = softmax(logits)
    joint = weights * densities
    likelihoods = joint.sum(axis=(1, 2), keepdims=True)
    return -float(np.log(likelihoods).mean()), (weights - joint / likelihoods) / len(logits)


def energy_gradient(logits: Array, shapes: Array, origins: Array) -> Array:
    """The gradient by the logits of the mean energy score, in Earth radii.

    Distances are chords, to which a candidate's own spread is added, and not that of its width.
    """
    weights = softmax(logits)
    totals = weights.sum(axis=2)
    centres, spreads = (
        unit_vectors(shapes[..., :VAR_LON]),
        np.radians(1) ** 2 * (shapes[..., VAR_LON] + shapes[..., VAR_LAT]),
    )
    to_origin = 2 - 2 * (centres @ unit_vectors(origins)[..., None])[..., 0] + spreads
    between = 2 - 2 * centres @ centres.transpose(0, 2, 1) + spreads[:, None, :] + spreads[:, :, None]
    by_total = np.sqrt(np.abs(to_origin)) - (np.sqrt(np.abs(between)) @ totals[..., None])[..., 0]
    by_total -= (totals * by_total).sum(axis=1, keepdims=True)
    return (weights * by_total[..., None] / len(logits)).astype(np.float32)


def backpropagate(network: Network, features: Array, run: Activations, by_logit: Array) -> Network:
    """The gradient by each layer, of a loss whose gradient by the logits is given."""
    stacks = features, run.first, run.second, by_logit
    features, first, second, by_logit = (each.reshape(-1, each.shape[-1]) for each in stacks)
    by_second = by_logit @ network.output.T
    by_second *= second > 0
    by_first = by_second @ network.second.T
    by_first *= first > 0
    ones = np.ones(len(first), np.float32)
    return Network(
        direct=features.T @ by_logit,
        first=features.T @ by_first,
        first_bias=ones @ by_first,
        second=first.T @ by_second,
        second_bias=ones @ by_second,
        output=second.T @ by_logit,
        output_bias=ones @ by_logit,
    )


def fit_network(
    candidates: Candidates,
    origins: Array,
    posts: Array,
    start: Network,
    report: Callable[[float], None],
) -> Network:
    """On these posts only, as a correction to a linear network. Few posts give few steps, so it stays near that.

    The loss is the negative log-likelihood, plus a multiple of the energy score.
    """
    random, some = np.random.default_rng(0), posts[:: len(posts) // _POSTS_FOR_SCALES + 1]
    densities = origin_densities(candidates.shapes, origins)
    sampled = candidates.features[some][candidates.shapes[some, :, VAR_LON] > 0]
    centre, scale = sampled.mean(axis=0), np.maximum(sampled.std(axis=0), LEAST_FEATURE_SCALE)
    correction = _small_correction(start, random)  # It reads standardised features.
    correction.first[sampled.std(axis=0) == 0] = 0  # A feature that no example has must not keep a random weight.

    def on_raw_features() -> Network:
        first, direct = correction.first / scale[:, None], correction.direct / scale[:, None]
        return correction._replace(
            direct=start.direct + direct,
            first=first,
            first_bias=correction.first_bias - centre @ first,
            output_bias=start.output_bias + correction.output_bias - centre @ direct,
        )

    means, squares = ([np.zeros_like(array) for array in correction] for _ in range(2))
    steps = min(_EPOCHS * len(posts) // _POSTS_PER_STEP, _MAX_STEPS)
    order = np.concatenate([random.permutation(posts) for _ in range(steps * _POSTS_PER_STEP // len(posts) + 1)])
    for step in range(1, steps + 1):
        batch = order[(step - 1) * _POSTS_PER_STEP : step * _POSTS_PER_STEP]
        features, counts, network = candidates.features[batch], candidates.counts[batch], on_raw_features()
        run = network.run(features, counts)
        by_logit = loss_and_gradient(run.logits, densities[batch])[1]
        by_logit += _ENERGY_WEIGHT * energy_gradient(run.logits, candidates.shapes[batch], origins[batch])
        gradient = backpropagate(network, features, run, by_logit)
        gradient = gradient._replace(
            direct=(gradient.direct - np.outer(centre, gradient.output_bias)) / scale[:, None],
            first=(gradient.first - np.outer(centre, gradient.first_bias)) / scale[:, None],
        )
        rate = _LEARNING_RATE * min(step / _WARM_UP_STEPS, 1.0) * (1 - step / (steps + 1))
        for array, slope, mean, square in zip(correction, gradient, means, squares, strict=True):
            mean += _MEAN_RATE * (slope - mean)
            square += _SQUARE_RATE * (slope * slope - square)
            array *= 1 - rate * _WEIGHT_DECAY * (array.ndim - 1)  # Biases do not decay.
            array -= rate * mean / (np.sqrt(square / (1 - (1 - _SQUARE_RATE) ** step)) + 1e-6)
        if step % 100 == 0:
            report(step / steps)
    return on_raw_features()


def _small_correction(start: Network, random: np.random.Generator) -> Network:
    """Random hidden layers, with no biases, whose output is close to nothing."""
    features, widths = start.direct.shape
    network = Network(
        *(
            (random.standard_normal(shape) * (len(shape) - 1) * 0.5 / math.sqrt(shape[0])).astype(np.float32)
            for shape in layer_shapes(features, HIDDEN_UNITS, widths).values()
        )
    )
    network.direct[:], network.output[:] = 0, 0.1 * network.output
    return network
