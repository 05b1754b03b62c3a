import numpy as np
import pytest

from geoloc.density.areas import quick_areas_km2
from geoloc.density.geodesy import KM_PER_DEGREE
from geoloc.density.mixtures import Mixtures
from geoloc.density.sampling import densities_at, region_areas_km2, sample
from tests.support.mixtures import THREE_CITIES, gaussian

COVERAGES = np.array([0.5, 0.9])


@pytest.mark.parametrize(("lon", "lat"), [(0, 0), (179.9, 0), (-180, 60), (20, -45)])
@pytest.mark.parametrize("variance", [1e-5, 1.0])
def test_the_area_of_a_gaussian_is_that_of_its_ellipse(lon, lat, variance):
    one = gaussian(lon, lat, 4 * variance, variance, variance)
    ellipses = -2 * np.log1p(-COVERAGES) * np.pi * np.sqrt(3) * variance * KM_PER_DEGREE**2 * np.cos(np.radians(lat))
    assert quick_areas_km2(one, COVERAGES)[0] == pytest.approx(ellipses, rel=0.05)


def test_areas_are_near_those_from_many_points():
    random, sizes = np.random.default_rng(0), np.arange(1, 61)
    variances = np.exp(random.uniform(-7, 4, (sizes.sum(), 1))) * [1.5, 0.3, 1]
    weights = np.concatenate([random.dirichlet(np.full(size, 0.3)) + 1e-9 for size in sizes])
    mixtures = Mixtures(np.append(0, sizes.cumsum()), weights, random.normal(20, 8, (sizes.sum(), 2)), variances)
    samples = sample(mixtures, 8000)
    ratios = quick_areas_km2(mixtures, COVERAGES) / region_areas_km2(
        samples, densities_at(mixtures, *samples), COVERAGES
    )
    assert np.median(ratios, axis=0) == pytest.approx([1, 1], abs=0.03)
    assert np.quantile(np.abs(ratios - 1), 0.9) < 0.15


def test_an_empty_mixture_has_no_area():
    areas = quick_areas_km2(THREE_CITIES._replace(offsets=np.array([0, 0, 3, 3])), COVERAGES)
    assert not areas[[0, 2]].any() and 0 < areas[1, 0] < areas[1, 1]
