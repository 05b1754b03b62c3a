import json
import pickle

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

from geoloc import Region
from geoloc.density.mixtures import Mixtures
from geoloc.errors import InputError
from tests.support.mixtures import THREE_CITIES, draws, gaussian

SQUARE = shapely.box(0, 0, 10, 10).__geo_interface__


def probability(shape, mixtures):
    return Region.from_geojson(shape).probabilities(mixtures)[0]


@pytest.mark.parametrize("box", [(9, 19, 11, 22), (0, 20, 10, 30), (11, 21, 11.001, 21.001), (13, 23, 14, 23.5)])
def test_a_box_matches_the_normal_distribution_however_small(box):
    exact = multivariate_normal([10, 20], [[2, 0.8], [0.8, 1]], seed=0).cdf(box[2:], lower_limit=box[:2])
    assert probability(shapely.box(*box), gaussian(10, 20, 2, 0.8, 1)) == pytest.approx(exact, rel=0.01)


def test_a_disc_matches_the_closed_form():
    disc = shapely.Point(5, 5).buffer(1.5, quad_segs=200)
    assert probability(disc, gaussian(5, 5)) == pytest.approx(1 - np.exp(-(1.5**2) / 2), abs=0.001)


def test_holes_islands_and_concave_shores_match_independent_draws():
    shore = shapely.Polygon([(-125, 30), (-70, 30), (-77, 39.2), (-100, 35), (-121, 50)])
    shape = shore.difference(shapely.Point(-122, 46.5).buffer(0.5)).union(shapely.box(-98, 40, -90, 45))
    counted = shapely.contains_xy(shape, draws(THREE_CITIES, 400_000)).mean()
    assert probability(shape, THREE_CITIES) == pytest.approx(counted, abs=0.003)


@given(st.floats(-180, 180), st.floats(-90, 90), st.floats(0.01, 500), st.floats(0.01, 60), st.floats(-0.99, 0.99))
def test_a_region_and_the_rest_of_the_globe_sum_to_one(lon, lat, sd_lon, sd_lat, correlation):
    estimate = gaussian(lon, lat, sd_lon**2, correlation * sd_lon * sd_lat, sd_lat**2)
    globe, part = shapely.box(-180, -90, 180, 90), shapely.Polygon([(-180, -20), (30, -90), (0, 60)])
    assert probability(globe, estimate) == pytest.approx(1, abs=1e-5)
    assert probability(part, estimate) + probability(globe - part, estimate) == pytest.approx(1, abs=0.01)


def test_both_ways_to_write_a_region_across_the_antimeridian():
    cut = shapely.box(179, -30, 180, 30) | shapely.box(-180, -30, -179, 30)
    for shape in cut, shapely.box(179, -30, 181, 30):
        assert probability(shape, gaussian(-180, 0)) == pytest.approx(0.6827, abs=0.001)


def test_an_empty_mixture_has_no_probability_and_a_region_can_go_to_another_process():
    region = pickle.loads(pickle.dumps(Region.from_geojson(SQUARE)))
    batch = Mixtures.concatenate([Mixtures.with_sizes([0]), gaussian(0, 0)])
    assert region.probabilities(batch) == pytest.approx([0, 0.25], abs=1e-4)


def test_overlapping_features_count_once_and_others_are_passed_over():
    shapes = [
        SQUARE,
        shapely.box(0, 0, 20, 20).reverse().__geo_interface__,
        None,
        shapely.Point(1, 1).__geo_interface__,
    ]
    features = [{"type": "Feature", "geometry": shape} for shape in shapes]
    collection = {"type": "FeatureCollection", "features": features}
    assert probability(collection, gaussian(0, 0)) == pytest.approx(0.25, abs=1e-4)


def test_a_ring_that_crosses_itself_keeps_both_halves():
    bow_tie = {"type": "Polygon", "coordinates": [[[-9, -9, 0], [9, 9, 0], [9, -9, 0], [-9, 9, 0], [-9, -9, 0]]]}
    assert probability(bow_tie, gaussian(0, 0)) == pytest.approx(0.5, abs=0.002)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252", "cp932"])
def test_a_file_in_any_usual_encoding(tmp_path, encoding):
    feature = {"type": "Feature", "properties": {"name": "Région 表"}, "geometry": SQUARE}
    (tmp_path / "r.geojson").write_text(json.dumps(feature, ensure_ascii=False), encoding, "replace")
    assert Region.from_file(tmp_path / "r.geojson").probabilities(gaussian(5, 5))[0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("geojson", "cause"),
    [
        ("", "not GeoJSON"),
        ("[1, 2]", "not GeoJSON"),
        ({"type": "Topology"}, "not GeoJSON"),
        ({"type": "Polygon", "coordinates": [[[0, 0]]]}, "no area"),
        ({"type": "Point", "coordinates": [0, 0]}, "no area"),
        ({"type": "Polygon", "coordinates": [[[0, 0], [1, 1], [2, 2], [0, 0]]]}, "no area"),
        (shapely.box(30, -120, 40, -110), "longitude, latitude"),
        ('{"type": "Polygon", "coordinates": [[[0, 0], [1, NaN], [2, 0], [0, 0]]]}', "not on the globe"),
    ],
)
def test_a_bad_region_is_refused_with_its_cause(geojson, cause):
    with pytest.raises(InputError, match=cause):
        Region.from_geojson(geojson)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot read the region .*nowhere"):
        Region.from_file(tmp_path / "nowhere")
