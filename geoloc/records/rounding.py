"""Rounds mixtures as they are sent. Weights still sum to 1, and covariances stay positive definite."""

import numpy as np

from ..density.mixtures import Mixtures
from ..ragged import Array, row_of_each, row_sums

MOST_BINARY_PLACES = 19
_WEIGHT_BINARY_PLACES = 13
_MEAN_BITS = 6  # A mean moves by less than 1% of its component's deviation,
_VARIANCE_BITS = 8  # and a variance by less than 1% of itself.
_MEAN_BINARY_PLACES = (4, 12)  # The least and the most. The last is 27 m.


def to_decimals(mixtures: Mixtures) -> Mixtures:
    """Weights get 7 decimals, means 4 and covariances 6, which is short in JSON."""
    return Mixtures(mixtures.offsets, _weights(mixtures, 10**7), mixtures.means.round(4), _covariances(mixtures, 1e6))


def to_bits(mixtures: Mixtures) -> Mixtures:
    """Short binary fractions, which msgpack holds exactly in half the bytes, and which JSON can spell exactly.

    It suits mixtures of a few dozen components, since no weight stays under 1/8192.
    """
    var_lon, _, var_lat = mixtures.covariances.T
    exponents = np.frexp(np.column_stack([var_lon, np.sqrt(var_lon * var_lat), var_lat]))[1]
    scales = np.ldexp(1.0, np.minimum(_VARIANCE_BITS - exponents, MOST_BINARY_PLACES))
    mean_places = _MEAN_BITS + 1 - np.minimum(exponents[:, :1], exponents[:, 2:]) // 2
    mean_scales = np.ldexp(1.0, mean_places.clip(*_MEAN_BINARY_PLACES))
    means = np.rint(mixtures.means * mean_scales) / mean_scales + 0.0
    return Mixtures(
        mixtures.offsets, _weights(mixtures, 2**_WEIGHT_BINARY_PLACES), means, _covariances(mixtures, scales)
    )


def _covariances(mixtures: Mixtures, scales: Array | float) -> Array:
    units = mixtures.covariances * scales
    for column, towards in enumerate((np.ceil, np.trunc, np.ceil)):
        towards(units[:, column], out=units[:, column])
    return units / scales + 0.0  # Adding zero turns -0.0 into 0.0.


def _weights(mixtures: Mixtures, whole: int) -> Array:
    units = np.maximum(np.floor(mixtures.weights * whole), 1)
    if len(units):
        firsts, rows = mixtures.offsets[:-1][mixtures.sizes > 0], row_of_each(mixtures.offsets)
        missing = whole - row_sums(mixtures.offsets, units)
        # Each row's heaviest component takes up the rounding. The low digits of the code say which one that is.
        heaviest = np.maximum.reduceat(units.astype(np.int64) * len(units) + np.arange(len(units)), firsts) % len(units)
        units[heaviest] += missing[rows[heaviest]]
    return units / whole
