"""A batch of Gaussian mixtures in degrees, as flat arrays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..compiled import kernel
from ..ragged import Array, offsets_from_lengths, take_rows
from .geodesy import wrap


class Mixtures(NamedTuple):
    """A row of components per mixture. A row's weights sum to 1, or it is empty. Longitude wraps at 180."""

    offsets: Array  # (mixtures + 1,) int64
    weights: Array  # (components,) float64, like the rest
    means: Array  # (components, 2): lon, lat
    covariances: Array  # (components, 3): var_lon, cov_lon_lat, var_lat

    @staticmethod
    def with_sizes(sizes: ArrayLike) -> "Mixtures":
        """Room for a kernel to fill."""
        offsets = offsets_from_lengths(sizes)
        return Mixtures(offsets, np.empty(offsets[-1]), np.empty((offsets[-1], 2)), np.empty((offsets[-1], 3)))

    @staticmethod
    def concatenate(parts: "Sequence[Mixtures]") -> "Mixtures":
        offsets = offsets_from_lengths(np.concatenate([part.sizes for part in parts]))
        return Mixtures(offsets, *(np.concatenate([part[column] for part in parts]) for column in (1, 2, 3)))

    @property
    def rows(self) -> int:
        return len(self.offsets) - 1

    @property
    def sizes(self) -> Array:
        return np.diff(self.offsets)

    def take(self, rows: ArrayLike) -> "Mixtures":
        offsets, index = take_rows(self.offsets, rows)
        return Mixtures(offsets, *(column.take(index, axis=0) for column in self[1:]))

    def trimmed(self) -> "Mixtures":
        """Without the room that a kernel left unused."""
        used = self.offsets[-1]
        return Mixtures(self.offsets, self.weights[:used], self.means[:used], self.covariances[:used])

    def mean_points(self) -> Array:
        """Each mixture's weighted mean of means, as in the paper. NaN for an empty one.

        Where all the means lie in a half of the globe that spans the antimeridian, the mean is taken across it.
        """
        points = np.full((self.rows, 2), np.nan)
        _write_mean_points(self, points)
        return points


@kernel
def _write_mean_points(mixtures: Mixtures, points: Array) -> None:
    for row in range(len(points)):
        plain, across, lat, west, east = 0.0, 0.0, 0.0, 360.0, 0.0
        for k in range(mixtures.offsets[row], mixtures.offsets[row + 1]):
            weight, lon = mixtures.weights[k], mixtures.means[k, 0]
            from_greenwich = lon + (360.0 if lon < 0 else 0.0)
            west, east = min(west, from_greenwich), max(east, from_greenwich)
            plain, across, lat = (
                plain + weight * lon,
                across + weight * from_greenwich,
                lat + weight * mixtures.means[k, 1],
            )
        if mixtures.offsets[row + 1] > mixtures.offsets[row]:
            points[row, 0], points[row, 1] = wrap(across if east - west < 180 else plain), lat
