"""Rounds mixtures as they are sent. Weights still sum to 1, and covariances stay positive definite."""

import numpy as np

from ..compiled import exact_routine, kernel
from ..density.mixtures import Mixtures

MOST_BINARY_PLACES = 19
_WEIGHT_BINARY_PLACES = 13
_MEAN_BITS = 6  # A mean moves by less than 1% of its component's deviation,
_VARIANCE_BITS = 8  # and a variance by less than 1% of itself.
_LEAST_MEAN_PLACES, _MOST_MEAN_PLACES = 4, 12  # The last is 27 m.
_MANTISSA_BITS, _EXPONENT_OF_ONE = 52, 1023


def rounded(mixtures: Mixtures, is_binary: bool) -> Mixtures:
    """To short binary fractions, or else to decimals.

    msgpack holds the fractions exactly in half the bytes, and JSON can spell them exactly. They suit mixtures of a few
    dozen components, since no weight stays under 1/8192. With decimals, weights get 7, means 4 and covariances 6.
    """
    out = Mixtures(mixtures.offsets, *map(np.empty_like, mixtures[1:]))
    _round(mixtures, is_binary, out)
    return out


@kernel
def _round(mixtures: Mixtures, is_binary: bool, out: Mixtures) -> None:
    _round_weights(mixtures, 2.0**_WEIGHT_BINARY_PLACES if is_binary else 1e7, out)
    _round_shapes(mixtures, is_binary, out)


@exact_routine
def _round_weights(mixtures: Mixtures, whole: float, out: Mixtures) -> None:
    """Each row's heaviest component takes up the rounding."""
    for row in range(len(mixtures.offsets) - 1):
        first, end = np.uint64(mixtures.offsets[row]), np.uint64(mixtures.offsets[row + 1])
        heaviest, most, missing = first, 0.0, whole
        for k in range(first, end):
            units = max(np.floor(mixtures.weights[k] * whole), 1.0)
            out.weights[k], missing = units / whole, missing - units
            heaviest, most = (k, units) if units >= most else (heaviest, most)  # type: ignore[assignment]
        if end > first:
            out.weights[heaviest] = (most + missing) / whole


@exact_routine
def _round_shapes(mixtures: Mixtures, is_binary: bool, out: Mixtures) -> None:
    """Adding zero turns -0.0 into 0.0."""
    for k in range(len(mixtures.weights)):
        var_lon, cov, var_lat = mixtures.covariances[k, 0], mixtures.covariances[k, 1], mixtures.covariances[k, 2]
        of_mean, of_lon, of_cov, of_lat = 1e4, 1e6, 1e6, 1e6
        if is_binary:
            places = _MEAN_BITS + 1 - (_exponent(min(var_lon, var_lat)) >> 1)
            of_mean = _power_of_two(min(max(places, _LEAST_MEAN_PLACES), _MOST_MEAN_PLACES))
            of_lon, of_cov, of_lat = _scale_of(var_lon), _scale_of(np.sqrt(var_lon * var_lat)), _scale_of(var_lat)
        for column in range(2):
            out.means[k, column] = np.rint(mixtures.means[k, column] * of_mean) / of_mean + 0.0
        out.covariances[k, 0] = np.ceil(var_lon * of_lon) / of_lon
        out.covariances[k, 1] = np.trunc(cov * of_cov) / of_cov + 0.0
        out.covariances[k, 2] = np.ceil(var_lat * of_lat) / of_lat


@exact_routine
def _scale_of(variance: float) -> float:
    return _power_of_two(min(_VARIANCE_BITS - _exponent(variance), MOST_BINARY_PLACES))


@exact_routine
def _exponent(positive: float) -> int:
    """As `math.frexp` gives it, which would be a call to the C library."""
    return int(np.float64(positive).view(np.int64) >> _MANTISSA_BITS) - _EXPONENT_OF_ONE + 1


@exact_routine
def _power_of_two(exponent: int) -> float:
    return float(np.int64((exponent + _EXPONENT_OF_ONE) << _MANTISSA_BITS).view(np.float64))
