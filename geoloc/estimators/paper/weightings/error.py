"""Weights by inverse error: 1 / (1 + e^α), where e is an n-gram's mean error on its own points."""

import re
from functools import partial

import numpy as np

from ....density.geodesy import unit_vectors, vector_distance_km
from ....ragged import Array, row_of_each, row_sums
from ..fitting import FittedNgrams
from . import Weighting

NAMES = ["gmm-err-sae<0.5 to 16>"]


def find(name: str) -> Weighting | None:
    match = re.fullmatch(r"gmm-err-sae(\d+(?:\.\d+)?)", name)
    if not match or not 0.5 <= float(match[1]) <= 16:
        return None
    return partial(_inverse_error, exponent=float(match[1]))


def _inverse_error(fitted: FittedNgrams, exponent: float) -> Array:
    offsets, posts = fitted.vocabulary.offsets, fitted.vocabulary.posts
    points = unit_vectors(fitted.mixtures.mean_points()).take(row_of_each(offsets), axis=0)
    errors_km = vector_distance_km(points, unit_vectors(fitted.origins).take(posts, axis=0))
    mean_error_km = row_sums(offsets, errors_km) / np.diff(offsets)
    return -np.logaddexp(0, exponent * np.log(np.maximum(mean_error_km, 1e-9)))
