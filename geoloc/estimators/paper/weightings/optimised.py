"""Weights that are a logistic function of each n-gram's features, chosen to minimise the error in training.

SciPy is imported only to train, since a process that only locates has no use for it.
"""

from functools import partial

import numpy as np

from ....ragged import Array
from ..errors_km import simple_errors_km
from ..fitting import FittedNgrams
from . import Weighting
from .quality import LOG_WEIGHTS

_REGULARISATION = 1.0
_MOST_STEPS = 500
_LEAST_LOGIT = -600.0  # Keeps a message's total weight, and its inverse, finite.


class Objective:
    """The paper's Φ: each message's weighted mean error, summed, plus λ/2 ‖θ‖²."""

    def __init__(self, fitted: FittedNgrams, identity: bool, attributes: bool) -> None:
        from scipy import sparse

        _, offsets, posts = fitted.vocabulary
        shape = fitted.mixtures.rows, len(fitted.origins)
        self._errors_km = sparse.csr_array((simple_errors_km(fitted), posts, offsets), shape)
        self._occurs = sparse.csr_array((np.ones(len(posts)), posts, offsets), shape)
        blocks = [sparse.eye_array(shape[0])] if identity else []
        blocks += [sparse.csr_array(_attributes(fitted))] if attributes else []
        self.features = sparse.hstack(blocks, format="csr")

    def log_weights(self, theta: Array) -> Array:
        return -np.logaddexp(0, -np.maximum(self.features @ theta, _LEAST_LOGIT))

    def value_and_gradient(self, theta: Array) -> tuple[float, Array]:
        """The gradient lacks the minus sign that the paper prints."""
        log_weights = self.log_weights(theta)
        weights = np.exp(log_weights)
        totals = weights @ self._occurs
        per_total = np.divide(1, totals, out=np.zeros(len(totals)), where=totals > 0)
        means_km = (weights @ self._errors_km) * per_total
        by_weight = self._errors_km @ per_total - self._occurs @ (means_km * per_total)
        by_logit = by_weight * weights * (1 - weights) * (log_weights > _LEAST_LOGIT)
        gradient = by_logit @ self.features + _REGULARISATION * theta
        return float(means_km.sum() + _REGULARISATION / 2 * np.square(theta).sum()), gradient


def _attributes(fitted: FittedNgrams) -> Array:
    """The ranks of the 15 quality weights, from -1 to 1. Raw, they differ in scale by many powers of ten."""
    from scipy.stats import rankdata

    ranks = rankdata(np.column_stack([log_weights(fitted) for log_weights in LOG_WEIGHTS.values()]), axis=0)
    return (2 * ranks - 1) / len(ranks) - 1


def _optimise(fitted: FittedNgrams, identity: bool, attributes: bool) -> Array:
    from scipy.optimize import minimize
    from threadpoolctl import threadpool_limits

    objective = Objective(fitted, identity, attributes)
    # An attribute moves every n-gram at once, so the search takes it in smaller units. The minimum is the same.
    units = 1 / np.sqrt(np.maximum(objective.features.power(2).sum(axis=0), 1))

    def in_units(steps: Array) -> tuple[float, Array]:
        value, gradient = objective.value_and_gradient(steps * units)
        return value, gradient * units

    with threadpool_limits(1, "blas"):  # Sums split between threads would round differently on each machine.
        found = minimize(in_units, np.zeros(len(units)), jac=True, method="L-BFGS-B", options={"maxiter": _MOST_STEPS})
    return objective.log_weights(found.x * units)


_WEIGHTINGS = {
    f"{shape}-opt-{features}": Weighting(
        partial(_optimise, identity=features != "attr", attributes=features != "id"), one_gaussian=shape == "gaussian"
    )
    for shape in ("gmm", "gaussian")
    for features in ("id", "attr", "both")
}
NAMES = list(_WEIGHTINGS)
find = _WEIGHTINGS.get
