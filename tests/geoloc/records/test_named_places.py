import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import geoloc
from geoloc import Geotag, Post
from geoloc.density.geodesy import KM_PER_DEGREE
from geoloc.density.mixtures import Mixtures
from geoloc.evaluation.levels import score_levels
from geoloc.places.places import shipped_places
from geoloc.places.tree import COUNTY, SUBDIVISION
from geoloc.places.tree_shares import Pulls, place_shares
from geoloc.records.writer import RecordWriter
from tests.support.record_schema import validate_record

NIAGARA_FALLS_NY, WASHINGTON, MIAMI_BEACH, PORTLAND_ME, MONACO = "5128723", "4140963", "4164143", "4975802", "2993458"


def tree():
    return shipped_places().tree


def estimates_of(*components, stands_for_places=True):
    """One post's, from a weight, a place's code and a deviation in km for each component."""
    nodes = np.array([tree().find(code) for _, code, _ in components], np.int32)
    weights, variances = np.array([(weight, (km / KM_PER_DEGREE) ** 2) for weight, _, km in components]).T
    means = tree().centres[nodes].astype(float)
    mixtures = Mixtures(np.array([0, len(nodes)]), weights / weights.sum(), means, np.outer(variances, [1, 0, 1]))
    estimates = geoloc.load("gazetteer").estimate([Post()])
    return replace(
        estimates, mixtures=mixtures, points=means[:1], component_places=nodes if stands_for_places else None
    )


def record_of(*components, stands_for_places=True, floor_km=0.0):
    estimates = estimates_of(*components, stands_for_places=stands_for_places)
    return RecordWriter(precision_floor_km=floor_km).records("model", [Post(id="1")], estimates)[0]


def shares(listed):
    return {each.code: each.probability for each in listed}


def test_a_component_keeps_to_the_country_of_the_place_that_it_stands_for():
    assert shares(record_of((1, NIAGARA_FALLS_NY, 15), stands_for_places=False).countries)["CA"] > 0.3
    assert shares(record_of((1, NIAGARA_FALLS_NY, 15)).countries) == {"US": 1}


def test_it_favours_the_subdivision_and_leaves_some_for_commuters():
    assert record_of((1, WASHINGTON, 12), stands_for_places=False).subdivisions[0].code != "US-DC"
    assert [each.code for each in record_of((1, WASHINGTON, 12)).subdivisions] == ["US-DC", "US-MD", "US-VA"]


@pytest.mark.parametrize(
    ("location", "state", "least"),
    [("Washington, DC", "US-DC", 0.45), ("Miami Beach", "US-FL", 0.85), ("Niagara Falls, NY", "US-NY", 0.85)],
)
def test_a_profile_on_a_border_or_coast_gets_its_own_side(location, state, least):
    [record] = geoloc.load("gazetteer").locate([Post(text="Snow again!", location=location)])
    assert (record.countries[0].code, record.subdivisions[0].code) == ("US", state)
    assert record.subdivisions[0].probability > least


def test_the_readmes_example_names_its_town():
    [record] = geoloc.load("gazetteer").locate([Post(text="Snow again!", location="Portland, Maine")])
    assert record.place.name == "Portland, Maine, United States"


def test_a_place_that_every_point_misses_still_gets_its_component():
    assert shares(record_of((1, MONACO, 500)).countries) == {"MC": 1}


def test_the_sea_counts_for_little():
    assert shares(record_of((1, MIAMI_BEACH, 80), stands_for_places=False).subdivisions)["US-FL"] > 0.93


@pytest.mark.parametrize(
    ("components", "level", "name"),
    [
        ([(1, PORTLAND_ME, 1)], "town", "Portland, Maine, United States"),
        ([(1, "US.ME.005", 20)], "county", "Cumberland County, Maine, United States"),
        ([(1, "US-ME", 200)], "subdivision", "Maine, United States"),
        ([(1, "US-ME", 9), (1, "US-OR", 9), (1, "US-TX", 9)], "country", "United States"),
    ],
)
def test_place_is_the_finest_that_is_as_likely_as_not(components, level, name):
    place = record_of(*components).place
    assert (place.level, place.name) == (level, name)


def test_place_is_null_where_no_country_is_as_likely_as_not():
    record = record_of((1, "FR", 50), (1, "JP", 50), (1, "BR", 50))
    assert record.place is None and len(record.countries) == 3


def test_a_floor_names_nothing_small_and_forgets_what_components_stand_for():
    components = (0.6, WASHINGTON, 1), (0.4, MONACO, 1)
    record = record_of(*components, floor_km=40)
    assert record == record_of(*components, floor_km=40, stands_for_places=False)
    assert record.subdivisions and "US-DC" not in shares(record.subdivisions)
    assert all(tree().areas_km2[tree().find(each.code)] >= 1600 for each in record.subdivisions + record.counties)


@given(
    st.lists(st.tuples(st.floats(0.001, 1), st.integers(0, 10**6), st.floats(0.1, 5000)), min_size=1, max_size=9),
    st.booleans(),
    st.sampled_from([0.0, 30.0]),
)
def test_no_place_is_likelier_than_the_one_that_contains_it(drawn, stands_for_places, floor_km):
    components = [(weight, tree().code(number % len(tree().parents)), km) for weight, number, km in drawn]
    estimates = estimates_of(*components, stands_for_places=stands_for_places)
    [value] = RecordWriter("json", precision_floor_km=floor_km).encode("model", [Post(id="1")], estimates)
    validate_record(json.loads(value))
    record = geoloc.Record.decode(value)
    stated = shares(record.countries + record.subdivisions + record.counties)
    for listed in record.countries, record.subdivisions, record.counties:
        probabilities = [each.probability for each in listed]
        assert probabilities == sorted(probabilities, reverse=True) and sum(probabilities) <= 1 + 1e-9
    for each in record.subdivisions + record.counties:
        assert each.probability <= stated[tree().code(tree().parents[tree().find(each.code)])]
    assert (record.place is None) == (record.countries[0].probability < 0.5 if record.countries else True)


def test_unweighted_shares_agree_with_independent_draws():
    record = record_of((0.7, WASHINGTON, 60), (0.3, PORTLAND_ME, 150), stands_for_places=False)
    drawn = tree().places_at(record.sample(100_000))
    found = place_shares(tree(), record.mixtures(), points=4000, pulls=Pulls(density_power=0.0, sea=1.0))
    for level in SUBDIVISION, COUNTY:
        expected = np.bincount(drawn[:, level] + 1)[found[level].nodes[:10] + 1] / len(drawn)
        assert found[level].probabilities[:10] == pytest.approx(expected, abs=0.005)


def test_each_level_is_scored_against_the_geotag():
    estimates = estimates_of((0.8, PORTLAND_ME, 0.2), (0.2, WASHINGTON, 0.2)).take([0] * 4)
    origins = [(-70.26, 43.66), (-70.26, 43.66), (-68.78, 44.8), (2.35, 48.85)]  # Portland twice, Bangor and Paris
    scores = score_levels(tree(), estimates, [Post(geotag=Geotag(*origin)) for origin in origins])
    accuracies = {level: score["accuracy"] for level, score in scores.items()}
    assert accuracies == {"country": 0.75, "subdivision": 0.75, "county": 0.5, "town": 0.5, "place": 0.5}
    bands = [(band["count"], band["stated"], band["observed"]) for band in scores["subdivision"]["calibration"]]
    assert bands == [(4, 0.2, 0.0), (0, None, None), (4, 0.8, 0.75)]
