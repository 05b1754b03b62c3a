import numba
import numpy as np
import pytest

from geoloc.density.fast_math import cos_degrees, exp_negative, logarithm
from geoloc.density.geodesy import distance_km
from tests.support.mixtures import mixture


@pytest.mark.parametrize(
    ("fast", "exact", "values", "tolerance"),
    [
        (exp_negative, np.exp, np.linspace(-60, 0, 999), {"rel": 2e-5}),
        (cos_degrees, lambda x: np.cos(np.radians(x)), np.linspace(-720, 720, 999), {"abs": 2e-6}),
        (logarithm, np.log, np.geomspace(1e-20, 1e20, 999), {"abs": 2e-5}),
    ],
)
def test_the_polynomials_match_numpy(fast, exact, values, tolerance):
    values, call = values.astype(np.float32), numba.njit(lambda x: fast(x))
    assert [call(value) for value in values] == pytest.approx(exact(values.astype(np.float64)), **tolerance)


def test_the_distance_from_nashville_to_los_angeles():
    assert distance_km(np.array([-86.67, 36.12]), np.array([-118.40, 33.94])) == pytest.approx(2886.4, abs=0.1)


@pytest.mark.parametrize(("first", "second", "mean"), [(10, 30, 20), (178, -176, -179), (-60, 100, 20)])
def test_the_mean_of_means_takes_the_short_way_round(first, second, mean):
    halves = mixture((0.5, (first, 0), (1, 0, 1)), (0.5, (second, 10), (1, 0, 1)))
    assert halves.mean_points()[0] == pytest.approx([mean, 5])
