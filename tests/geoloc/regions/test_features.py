import json

import numpy as np
import pytest
import shapely

from geoloc import Region
from geoloc.errors import InputError
from geoloc.regions.feature_index import FeatureIndex
from geoloc.regions.features import features_in, read_features

# Two squares that share their middle arc, on a grid of half degrees.
TOPOLOGY = {
    "type": "Topology",
    "transform": {"scale": [0.5, 0.5], "translate": [10, 20]},
    "arcs": [[[2, 0], [0, 2]], [[2, 2], [-2, 0], [0, -2], [2, 0]], [[2, 0], [2, 0], [0, 2], [-2, 0]]],
    "objects": {
        "both": {"type": "Polygon", "arcs": [[1, 2]]},
        "halves": {
            "type": "GeometryCollection",
            "geometries": [
                {"type": "Polygon", "arcs": [[0, 1]], "id": "W", "properties": {"name": "West"}},
                {"type": "MultiPolygon", "arcs": [[[2, -1]]], "id": "E", "properties": {"name": "East"}},
            ],
        },
    },
}


def collection(*geometries):
    return {"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": each} for each in geometries]}


def test_topojson_gives_its_largest_layer_or_the_one_named(tmp_path):
    (tmp_path / "t.json").write_text(json.dumps(TOPOLOGY))
    said = []
    west, east = read_features(tmp_path / "t.json", said.append)
    assert (west.id, east.properties) == ("W", {"name": "East"})
    assert west.outline.equals(shapely.box(10, 20, 11, 21)) and east.outline.equals(shapely.box(11, 20, 12, 21))
    assert "took halves" in said[0]
    (both,) = read_features(f"{tmp_path}/t.json#both", said.append)
    assert both.outline.equals(shapely.box(10, 20, 12, 21))
    with pytest.raises(InputError, match="choose one of both, halves"):
        read_features(f"{tmp_path}/t.json#thirds", said.append)


def test_an_uncut_topojson_ring_crosses_the_antimeridian_the_short_way():
    ring = [[179, 0], [-179, 0], [-179, 1], [179, 1], [179, 0]]
    topology = {"type": "Topology", "arcs": [ring], "objects": {"isle": {"type": "Polygon", "arcs": [[0]]}}}
    (isle,) = features_in(topology, "it", print)
    assert isle.outline.equals(shapely.box(179, 0, 180, 1) | shapely.box(-180, 0, -179, 1))


@pytest.mark.parametrize(
    "bad",
    [
        {"type": "Polygon", "coordinates": [[[0, 0], [1, 1]]]},
        {"type": "Polygon", "coordinates": [[[0, 0]] * 4, [[0, 0], [1, 1], [0, 0]]]},
        {"type": "Polygon", "coordinates": "none"},
        {"type": "Circle"},
        shapely.box(0, 0, 1000, 1000).__geo_interface__,
        None,
    ],
)
def test_a_bad_shape_is_skipped_with_a_warning_and_the_rest_are_kept(bad):
    said = []
    features = features_in(collection(bad, shapely.box(0, 0, 1, 1).__geo_interface__), "it", said.append)
    assert [feature.number for feature in features] == [2]
    assert "skipped feature 1" in said[0]


def test_a_degenerate_island_does_not_cost_a_feature_its_mainland():
    mainland = [[[0, 0], [2, 0], [2, 2], [0, 2], [0, 0]], [[1, 1], [1, 1]]]
    said = []
    (feature,) = features_in({"type": "MultiPolygon", "coordinates": [[[[5, 5], [5, 5]]], mainland]}, "it", said.append)
    assert feature.outline.area == 4 and "repaired" in said[0]


def test_swapped_coordinates_are_refused_though_some_fit_the_globe():
    boxes = [shapely.box(40, lon, 41, lon + 1).__geo_interface__ for lon in (-75, -85, -100, -120)]
    with pytest.raises(InputError, match="longitude, latitude"):
        features_in(collection(*boxes), "it", print)


def test_a_region_says_that_it_merges_a_files_features(tmp_path, caplog):
    (tmp_path / "t.json").write_text(json.dumps(TOPOLOGY))
    Region.from_file(tmp_path / "t.json")
    assert "2 features" in caplog.text and "merged into one region" in caplog.text


def test_the_index_agrees_with_shapely_and_gives_an_overlap_to_the_smaller():
    ring = shapely.Point(0, 0).buffer(10) - shapely.Point(0, 0).buffer(3)
    shapes = [ring, shapely.box(5, -1, 14, 1) | shapely.Point(0, 0).buffer(1)]
    positions = np.random.default_rng(0).uniform(-15, 15, (20_000, 2))
    in_ring, in_small = (shapely.contains_xy(shape, positions) for shape in shapes)
    index = FeatureIndex([shapely.multipolygons(shapely.get_parts(shape)) for shape in shapes])
    assert (index.features_at(positions) == np.where(in_small, 1, np.where(in_ring, 0, -1))).all()
