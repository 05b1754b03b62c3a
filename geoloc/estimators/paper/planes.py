"""Fitting in a map projection. Components come back in degrees, so that nothing after fitting knows of it."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ...density.em import EmSettings, Fit, fit_mixtures
from ...density.geodesy import wrap_degrees
from ...density.mixtures import Mixtures
from ...ragged import Array

if TYPE_CHECKING:
    import pyproj

# Each plane's name in PROJ, and its scale. EM wraps at x = ±180, which suits a cylinder at full scale.
# Mollweide's edges do not meet, so it is drawn small enough that nothing wraps.
_PLANES = {"miller": ("mill", 1.0), "mollweide": ("moll", 0.5)}
_LAST_REGULAR_POSITION = np.array([179.99, 89.0])
_STEP_DEG = 1e-3


def fit_in_plane(
    projection: str, origins: Array, offsets: Array, members: Array, components: Array, threads: int | None
) -> Fit:
    settings = EmSettings()
    if projection not in _PLANES:
        return fit_mixtures(origins, offsets, members, components, settings, threads)
    import pyproj

    name, scale = _PLANES[projection]
    plane = pyproj.Proj(proj=name, R=scale * 180 / math.pi)
    settings = settings._replace(added_variance_deg2=settings.added_variance_deg2 * scale**2)
    fit = fit_mixtures(np.column_stack(plane(*origins.T)), offsets, members, components, settings, threads)
    return Fit(_in_degrees(fit.mixtures, plane), fit.log_likelihoods + np.diff(offsets) * math.log(scale**2))


def _in_degrees(mixtures: Mixtures, plane: "pyproj.Proj") -> Mixtures:
    """Each covariance goes through the projection's local linear form at its mean."""
    x, y = mixtures.means.T * (1 - 1e-12)  # Rounding may put a mean just off the map.
    lon, lat = plane(x, y, inverse=True)
    means = np.column_stack([wrap_degrees(lon), np.clip(lat, -90, 90)])
    at = np.clip(means, -_LAST_REGULAR_POSITION, _LAST_REGULAR_POSITION)
    slopes = [np.subtract(plane(*(at + step).T), plane(*(at - step).T)).T for step in np.eye(2) * _STEP_DEG]
    to_degrees = np.linalg.inv(np.stack(slopes, axis=-1) / (2 * _STEP_DEG))
    matrices = to_degrees @ mixtures.covariances[:, [[0, 1], [1, 2]]] @ to_degrees.transpose(0, 2, 1)
    return mixtures._replace(means=means, covariances=np.ascontiguousarray(matrices[:, [0, 0, 1], [0, 1, 1]]))
