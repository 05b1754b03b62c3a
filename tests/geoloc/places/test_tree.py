import numpy as np
import pytest

from geoloc.density.geodesy import distance_km
from geoloc.places.places import shipped_places
from geoloc.places.tree import COUNTRY, COUNTY, MOST_TOWN_RADIUS_KM, SUBDIVISION, TOWN


@pytest.fixture(scope="module")
def tree():
    return shipped_places().tree


def codes_at(tree, lon, lat):
    return [tree.code(node) for node in tree.places_at(np.array([[lon, lat]]))[0, :TOWN] if node >= 0]


@pytest.mark.parametrize(
    ("lon", "lat", "code"),
    [
        (-70.26, 43.66, "US.ME.005"),
        (-79.04, 43.10, "US-NY"),  # Niagara Falls, on each bank
        (-79.09, 43.10, "CA-ON"),
        (-77.02, 38.91, "US-DC"),
        (-77.09, 38.88, "US.VA.013"),
        (-106.48, 31.78, "US-TX"),  # El Paso and Ciudad Juárez
        (-106.46, 31.72, "MX-CHH"),
        (15.31, -4.33, "CD"),  # Kinshasa and Brazzaville
        (15.27, -4.26, "CG"),
        (-80.0, 25.8, "US.FL.086"),  # Off Miami Beach
        (-73.3, 41.2, "US.CT.001"),
        (-103.6, 31.85, "US.TX.301"),  # Loving County, where about 60 people live
        (7.42, 43.735, "MC"),
        (113.55, 22.2, "MO"),
        (12.454, 41.903, "VA"),
        (-5.35, 36.14, "GI"),
        (-2.13, 49.21, "JE"),
        (121.56, 25.04, "TW-TPE"),
        (179.4, -16.5, "FJ"),
        (179.4 - 360, -16.5, "FJ"),
        (0, -95, "AQ"),
    ],
)
def test_a_position_is_on_its_side_of_borders_and_coasts(tree, lon, lat, code):
    assert code in codes_at(tree, lon, lat)


def test_a_node_is_found_by_its_code_and_named_in_full(tree):
    assert tree.full_name(tree.find("4975802")) == "Portland, Maine, United States"
    assert tree.full_name(tree.find("US.ME.005")) == "Cumberland County, Maine, United States"
    assert [tree.full_name(tree.find(code)) for code in ("US-ME", "US")] == ["Maine, United States", "United States"]
    assert [tree.find(code) for code in ("", "US-XX", "0", "9" * 30)] == [-1] * 4


def test_each_place_lies_in_its_parent(tree):
    children = np.arange(tree.level_starts[SUBDIVISION], len(tree.parents))
    parents = tree.parents[children]
    assert (tree.levels[parents] < tree.levels[children]).all()
    assert (tree.areas_km2[children] <= tree.areas_km2[parents] * 1.0001).all()
    assert (tree.ancestors[children, COUNTRY] == tree.ancestors[parents, COUNTRY]).all()
    for node in range(tree.level_starts[TOWN]):
        assert tree.code(node)[:2] == tree.code(tree.ancestors[node, COUNTRY])


def test_a_town_holds_its_centre_and_ends_within_30_km(tree):
    towns = np.array(tree.nodes_of(TOWN))
    towns = towns[tree.ancestors[towns, TOWN] == towns]
    assert (tree.nodes_at(tree.centres[towns]) == towns).mean() > 0.995
    positions = tree.centres[towns] + np.random.default_rng(0).normal(0, 0.15, (len(towns), 2))
    found = tree.places_at(positions)[:, TOWN]
    assert distance_km(positions, tree.centres[found])[found >= 0].max() <= MOST_TOWN_RADIUS_KM


def test_every_us_county_is_there_with_about_its_area(tree):
    assert sum(tree.code(node).startswith("US.") for node in tree.nodes_of(COUNTY)) >= 3140
    assert tree.areas_km2[tree.find("US-CO")] == pytest.approx(269_600, rel=0.02)
    assert tree.areas_km2[tree.find("US.WY.039")] == pytest.approx(10_920, rel=0.1)


def test_land_is_told_from_sea(tree):
    assert tree.is_land(np.array([[2.35, 48.85], [20, 25], [-30, 40], [-79.8, 25.8]])).tolist() == [1, 1, 0, 0]


def test_names_need_no_escaping_in_json(tree):
    assert not set(tree.names.data.tolist()) & {*range(10), *range(11, 32), *b'"\\'}
