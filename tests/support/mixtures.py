"""Mixtures written out by hand, and independent draws from them."""

import numpy as np

from geoloc.density.mixtures import Mixtures


def mixture(*components):
    """A batch of one, from `(weight, (lon, lat), (var_lon, cov, var_lat))` for each component."""
    columns = (np.array(column, np.float64) for column in zip(*components, strict=True))
    return Mixtures(np.array([0, len(components)]), *columns)


def gaussian(lon, lat, var_lon=1.0, cov=0.0, var_lat=1.0):
    return mixture((1.0, (lon, lat), (var_lon, cov, var_lat)))


def draws(one_mixture, count, seed=0):
    """(count, 2) positions on the globe, by numpy alone."""
    random = np.random.default_rng(seed)
    _, weights, means, covariances = one_mixture
    parts = [
        random.multivariate_normal(mean, [[xx, xy], [xy, yy]], size)
        for mean, (xx, xy, yy), size in zip(means, covariances, random.multinomial(count, weights), strict=True)
    ]
    lon, lat = random.permutation(np.concatenate(parts)).T
    return np.column_stack([(lon + 180) % 360 - 180, np.clip(lat, -90, 90)])


THREE_CITIES = mixture(
    (0.6, (-77.0, 38.9), (0.3, 0.1, 0.2)), (0.3, (-122.0, 47.5), (4.0, -1.5, 2.0)), (0.1, (-95.0, 38.0), (150, 10, 30))
)
