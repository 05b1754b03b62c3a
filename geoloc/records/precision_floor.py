"""Takes from estimates and geotags all that is finer than a given distance."""

import dataclasses

import numpy as np

from ..density.geodesy import KM_PER_DEGREE, wrap_degrees
from ..estimators.estimator import Estimates
from ..ragged import Array


def snap(positions: Array, floor_km: float) -> Array:
    """The centre of each position's cell, in a grid whose cells are at least `floor_km` on a side."""
    height_deg = 180 / max(1, int(180 * KM_PER_DEGREE / floor_km))
    lat = (np.floor(np.minimum(positions[:, 1] + 90, 180 - 1e-9) / height_deg) + 0.5) * height_deg - 90
    width_deg = 360 / np.maximum(1, np.floor(360 * KM_PER_DEGREE * np.cos(np.radians(lat)) / floor_km))
    lon = (np.floor((positions[:, 0] + 180) % 360 / width_deg) + 0.5) * width_deg - 180
    return np.column_stack([wrap_degrees(lon), lat])


def blur(estimates: Estimates, floor_km: float) -> Estimates:
    """Means and points snap to the grid, and no component is narrower than the floor.

    Widths are rounded up to a power of two, since an exact one would identify its town. Evidence keeps its fields and
    weights but loses its words, since any n-gram may name a street. No component stands for a place any longer.
    """
    mixtures = estimates.mixtures
    means = snap(mixtures.means, floor_km)
    least_var_lat = np.full(len(means), (floor_km / KM_PER_DEGREE) ** 2)
    least_var_lon = np.minimum(least_var_lat / np.cos(np.radians(means[:, 1])) ** 2, 180.0**2)
    var_lon, var_lat = (
        least * 2 ** np.ceil(np.log2(np.maximum(variance / least, 1)))
        for variance, least in (
            (mixtures.covariances[:, 0], least_var_lon),
            (mixtures.covariances[:, 2], least_var_lat),
        )
    )
    correlation = np.trunc(10 * mixtures.covariances[:, 1] / np.sqrt(var_lon * var_lat)) / 10
    # Across its long axis, too, a component stays as wide as the floor.
    most = np.sqrt((1 - least_var_lon / var_lon) * (1 - least_var_lat / var_lat))
    covariances = np.column_stack([var_lon, np.clip(correlation, -most, most) * np.sqrt(var_lon * var_lat), var_lat])
    return dataclasses.replace(
        estimates,
        mixtures=mixtures._replace(means=means, covariances=covariances),
        points=snap(estimates.points, floor_km),
        evidence=estimates.evidence._replace(ends=estimates.evidence.starts),
        component_places=None,
    )
