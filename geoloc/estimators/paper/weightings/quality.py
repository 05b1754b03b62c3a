"""Weights by one of 15 quality properties of an n-gram's mixture."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ....ragged import Array, row_of_each, row_sums
from ..fitting import FittedNgrams
from . import Weighting

_Property = Callable[[FittedNgrams], Array]
_LEAST_WEIGHT = 1e-9  # The worst fit by AIC or BIC would weigh nothing, and its tweets would get no estimate.


def _points(fitted: FittedNgrams) -> Array:
    return fitted.point_counts


def _components(fitted: FittedNgrams) -> Array:
    return fitted.mixtures.sizes


def _variance(fitted: FittedNgrams) -> Array:
    """The mean of the variances in longitude and latitude. The globe is cut at 180 or at 0, whichever gives less."""
    offsets, counts = fitted.vocabulary.offsets, fitted.point_counts

    def variances(values: Array) -> Array:
        deviations = values - (row_sums(offsets, values) / counts)[row_of_each(offsets)]
        return row_sums(offsets, deviations**2) / counts

    lon, lat = fitted.origins[fitted.vocabulary.posts].T
    return (np.minimum(variances(lon), variances(lon % 360)) + variances(lat)) / 2


def _covariance_sum(fitted: FittedNgrams) -> Array:
    var_lon, cov, var_lat = fitted.mixtures.covariances.T
    return row_sums(fitted.mixtures.offsets, var_lon + 2 * cov + var_lat)


def _covariance_sum_of_products(fitted: FittedNgrams) -> Array:
    var_lon, cov, var_lat = fitted.mixtures.covariances.T
    return row_sums(fitted.mixtures.offsets, var_lon * cov**2 * var_lat)


def _inverse(fitted: FittedNgrams, measure: _Property, per: _Property | None = None) -> Array:
    return -np.log1p(measure(fitted) / (per(fitted) if per else 1))


def _criterion(fitted: FittedNgrams, cost_per_parameter: _Property) -> Array:
    parameters = 6 * fitted.mixtures.sizes - 1
    values = cost_per_parameter(fitted) * parameters - 2 * fitted.log_likelihoods
    return np.log(np.maximum(values.max() - values, _LEAST_WEIGHT))


_MEASURES = {
    "points": _points,
    "variance": _variance,
    "components": _components,
    "covar-sum": _covariance_sum,
    "covar-sum-prod": _covariance_sum_of_products,
}
LOG_WEIGHTS: dict[str, _Property] = {
    **{
        name + suffix: partial(_inverse, measure=measure, per=per)
        for suffix, per in [("", None), ("-per-point", _points), ("-per-component", _components)]
        for name, measure in _MEASURES.items()
        if measure is not per
    },
    "aic": partial(_criterion, cost_per_parameter=lambda fitted: np.array(2.0)),
    "bic": partial(_criterion, cost_per_parameter=lambda fitted: np.log(fitted.point_counts)),
}
_WEIGHTINGS = {f"gmm-qpr-{name}": Weighting(log_weights) for name, log_weights in LOG_WEIGHTS.items()}
NAMES = list(_WEIGHTINGS)
find = _WEIGHTINGS.get
