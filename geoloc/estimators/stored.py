"""Checked access to a model's arrays. Kernels check no bounds, so nothing reaches them unless it fits together."""

import numpy as np
from numpy.typing import DTypeLike

from ..density.mixtures import Mixtures
from ..ragged import Array

_LARGEST_VALUE = 1e12


class StoredArrays:
    """Every method raises ValueError, naming the array, unless it is there and as described."""

    def __init__(self, arrays: dict[str, Array]) -> None:
        self._arrays = arrays

    def get(self, name: str, dtype: DTypeLike, *shape: int | None) -> Array:
        """None in the shape stands for any length."""
        array = self._arrays.get(name)
        if array is None or array.dtype != dtype or array.ndim != len(shape):
            raise ValueError(f"the array {name} is missing or of the wrong type")
        require(all(wanted in (None, found) for wanted, found in zip(shape, array.shape, strict=True)), name)
        require(array.dtype.kind != "f" or bool((np.abs(array) < _LARGEST_VALUE).all()), name)
        return array

    def has(self, name: str) -> bool:
        return name in self._arrays

    def get_or_zeros(self, name: str, dtype: DTypeLike, *shape: int) -> Array:
        """For an array that older models lack."""
        return self.get(name, dtype, *shape) if self.has(name) else np.zeros(shape, dtype)

    def keys(self, name: str) -> Array:
        keys = self.get(name, np.uint64, None)
        require(bool((keys[1:] > keys[:-1]).all()), name)
        # Hashes spread evenly. Keys that crowd together would make their table take hours to fill.
        buckets = (keys >> np.uint64(24)).astype(np.int64) & ((4 << len(keys).bit_length()) - 1)
        require(np.bincount(buckets >> 6).max(initial=0) < 60, name)
        return keys

    def offsets(self, name: str, rows: int) -> Array:
        offsets = self.get(name, np.int64, rows + 1)
        require(offsets[0] == 0 and bool((offsets[1:] >= offsets[:-1]).all()), name)
        return offsets

    def mixtures(self, rows: int, most_components: int, dtype: DTypeLike = np.float64) -> Mixtures:
        offsets = self.offsets("offsets", rows)
        count = int(offsets[-1])
        weights, means = self.get("weights", dtype, count), self.get("means", dtype, count, 2)
        covariances = self.get("covariances", dtype, count, 3)
        sizes = np.diff(offsets)
        require(bool(((sizes >= 1) & (sizes <= most_components)).all()), "offsets")
        require(bool(((weights > 0) & (weights <= 1)).all()), "weights")
        require(bool((np.abs(means) <= [180, 90]).all()), "means")
        var_lon, cov, var_lat = covariances.T.astype(np.float64)
        require(bool(((var_lon > 0) & (var_lon * var_lat > cov**2)).all()), "covariances")
        return Mixtures(offsets, weights, means, covariances)


def require(holds: bool, name: str) -> None:
    if not holds:
        raise ValueError(f"the array {name} does not fit the rest")
