"""Weights by inverse error: 1 / (1 + e^α), where e is an n-gram's mean error on its own points."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from ....errors import InputError
from ....ragged import Array, row_sums
from ..errors_km import comprehensive_errors_km, simple_errors_km
from ..fitting import FittedNgrams
from . import Weighting

NAMES = ["gmm-err-sae0.5", "gmm-err-sae4", "gmm-err-sae16", "gmm-err-cae4"]
_ERRORS_KM = {"sae": simple_errors_km, "cae": comprehensive_errors_km}


def find(name: str) -> Weighting | None:
    match = re.fullmatch(r"gmm-err-(sae|cae)([0-9]+(?:\.[0-9]+)?)", name)
    if not match:
        return None
    if not 0.5 <= float(match[2]) <= 16:
        raise InputError(
            f"the exponent of {name} is out of range: give one from 0.5 to 16, such as gmm-err-{match[1]}4"
        )
    return Weighting(partial(_inverse_error, errors_km=_ERRORS_KM[match[1]], exponent=float(match[2])))


def _inverse_error(fitted: FittedNgrams, errors_km: Callable[[FittedNgrams], Array], exponent: float) -> Array:
    mean_error_km = row_sums(fitted.vocabulary.offsets, errors_km(fitted)) / fitted.point_counts
    return -np.logaddexp(0, exponent * np.log(np.maximum(mean_error_km, 1e-9)))
