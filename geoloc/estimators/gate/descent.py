"""Fits the gate by log-likelihood, with Adam."""

import math
from collections.abc import Callable

import numpy as np

from ...density.geodesy import wrap_degrees
from ...ragged import Array
from .candidates import Candidates
from .network import ADDED_VARIANCES_DEG2, HIDDEN, LEAST_COSINE, Network, layer_shapes, softmax

_POSTS_PER_STEP = 48
_EPOCHS = 6
_LEARNING_RATE = 0.01
_WEIGHT_DECAY = 0.1
_LEAST_DENSITY = 1e-9  # Per square degree. An origin that no candidate comes near teaches nothing.


def origin_densities(shapes: Array, origins: Array) -> Array:
    """(posts, candidates, widths): the density of each at the post's true origin."""
    stretch = 1 / np.maximum(np.cos(np.radians(shapes[..., 1:2])), LEAST_COSINE) ** 2
    var_lon, var_lat = shapes[..., 2:3] + ADDED_VARIANCES_DEG2 * stretch, shapes[..., 4:5] + ADDED_VARIANCES_DEG2
    origins = origins.astype(np.float32)[:, None, :]
    dx, dy, cov = (
        wrap_degrees(origins[..., :1] - shapes[..., :1]),
        origins[..., 1:] - shapes[..., 1:2],
        shapes[..., 3:4],
    )
    determinants = np.maximum(var_lon * var_lat - cov**2, 1e-12)
    exponents = (2 * cov * dx * dy - var_lat * dx**2 - var_lon * dy**2) / (2 * determinants)
    return (
        np.exp(np.clip(exponents, -40, 0)) / (2 * math.pi * np.sqrt(determinants)) * (shapes[..., 2:3] > 0)
        + _LEAST_DENSITY
    )


def loss_and_gradient(logits: Array, densities: Array) -> tuple[float, Array]:
    """The mean negative log-likelihood, and its gradient by the logits."""
    weights = softmax(logits)
    joint = weights * densities
    likelihoods = joint.sum(axis=(1, 2), keepdims=True)
    return -float(np.log(likelihoods).mean()), (weights - joint / likelihoods) / len(logits)


def fit_network(
    candidates: Candidates, densities: Array, posts: Array, start: Network, report: Callable[[float], None]
) -> Network:
    """On these posts only, as a correction to a linear network. Few posts give few steps, so it stays near that."""
    random = np.random.default_rng(0)
    sampled = candidates.features[posts[:2000]][candidates.shapes[posts[:2000], :, 2] > 0]
    centre, scale = sampled.mean(axis=0), np.maximum(sampled.std(axis=0), 0.3)
    network = Network(
        *(
            (random.standard_normal(shape) * (len(shape) - 1) * 0.5 / math.sqrt(shape[0])).astype(np.float32)
            for shape in layer_shapes(HIDDEN).values()
        )
    )
    network.direct[:], network.output[:] = 0, 0.1 * network.output

    def on_raw_features() -> Network:
        first, direct = network.first / scale[:, None], network.direct / scale[:, None]
        return network._replace(
            direct=start.direct + direct,
            first=first,
            first_bias=network.first_bias - centre @ first,
            output_bias=start.output_bias + network.output_bias - centre @ direct,
        )

    means, squares = ([np.zeros_like(array) for array in network] for _ in range(2))
    steps = _EPOCHS * len(posts) // _POSTS_PER_STEP
    order = np.concatenate([random.permutation(posts) for _ in range(steps * _POSTS_PER_STEP // len(posts) + 1)])
    for step in range(1, steps + 1):
        batch = order[(step - 1) * _POSTS_PER_STEP : step * _POSTS_PER_STEP]
        features, counts, current = candidates.features[batch], candidates.counts[batch], on_raw_features()
        run = current.run(features, counts)
        gradient = current.gradient(features, run, loss_and_gradient(run.logits, densities[batch])[1])
        gradient = gradient._replace(
            direct=(gradient.direct - np.outer(centre, gradient.output_bias)) / scale[:, None],
            first=(gradient.first - np.outer(centre, gradient.first_bias)) / scale[:, None],
        )
        rate = _LEARNING_RATE * min(step / 20, 1.0) * (1 - step / (steps + 1))
        for array, slope, mean, square in zip(network, gradient, means, squares, strict=True):
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope * slope - square)
            array *= 1 - rate * _WEIGHT_DECAY * (array.ndim - 1)
            array -= rate * mean / (np.sqrt(square / (1 - 0.99**step)) + 1e-6)
        if step % 100 == 0:
            report(step / steps)
    return on_raw_features()
