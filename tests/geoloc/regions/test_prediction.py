import math

import pytest
import shapely
from shapely.geometry import shape

from geoloc.density.geodesy import KM_PER_DEGREE
from geoloc.errors import InputError
from geoloc.posts.post import EARTH_RADIUS_KM
from geoloc.regions.prediction import prediction_region, prediction_shape
from geoloc.regions.shapes import area_km2
from tests.support.mixtures import THREE_CITIES, draws, gaussian, mixture

AWKWARD = {
    "three cities": THREE_CITIES,
    "antimeridian": gaussian(179.5, -17, 4, 1, 2),
    "either side": mixture((0.5, (179, 0), (1, 0, 1)), (0.5, (-179, 0), (1, 0, 1))),
    "north pole": gaussian(170, 88, 400, 0, 9),
    "south pole": gaussian(0, -90, 100, 0, 4),
    "round the globe": gaussian(20, 10, 110**2, 0, 400),
}


@pytest.mark.parametrize("coverage", [0.1, 0.5, 0.9])
def test_the_area_of_a_gaussians_region_matches_the_closed_form(coverage):
    ellipse_deg2 = -2 * math.pi * math.log(1 - coverage) * math.sqrt(0.5 * 0.3 - 0.2**2)
    expected_km2 = ellipse_deg2 * KM_PER_DEGREE**2 * math.cos(math.radians(50))
    found_km2 = area_km2(prediction_shape(gaussian(100, 50, 0.5, 0.2, 0.3), 0, coverage))
    assert found_km2 == pytest.approx(expected_km2, rel=0.005)


def test_the_globe_has_the_area_of_the_sphere():
    assert area_km2(shapely.box(-180, -90, 180, 90)) == pytest.approx(4 * math.pi * EARTH_RADIUS_KM**2, rel=1e-3)


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("coverage", [0.5, 0.9])
def test_a_region_is_valid_geojson_and_holds_its_share_of_draws(name, coverage):
    geojson = prediction_region(AWKWARD[name], 0, coverage)
    region = shape(geojson)
    assert geojson["type"] == "MultiPolygon"
    assert region.is_valid
    assert shapely.box(-180, -90, 180, 90).covers(region)
    assert all(polygon.exterior.is_ccw for polygon in region.geoms)
    held = shapely.intersects_xy(region, draws(AWKWARD[name], 20_000)).mean()
    if "pole" in name:  # What lies past a pole piles up on it, and the region reaches that far.
        assert held > coverage - 0.02
    else:
        assert held == pytest.approx(coverage, abs=0.02)


def test_a_region_across_the_antimeridian_is_cut_in_two_and_keeps_its_area():
    across, away = (prediction_shape(gaussian(lon, -17), 0, 0.9) for lon in (180, 0))
    assert len(across.geoms) == 2
    assert area_km2(across) == pytest.approx(area_km2(away), rel=1e-3)


@pytest.mark.parametrize("coverage", [0, 1, 90, math.nan])
def test_a_coverage_that_is_no_share_is_refused(coverage):
    with pytest.raises(InputError, match=r"such as 0\.9"):
        prediction_region(THREE_CITIES, 0, coverage)
