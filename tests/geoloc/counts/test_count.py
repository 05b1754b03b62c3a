import json
import logging
from collections import defaultdict

import msgspec
import pytest
import shapely
from geolocd.demo.world import CITIES
from msgspec.structs import replace

import geoloc
from tests.support.synthetic import synthetic_posts

CHICAGO = [city for city in CITIES if city.name == "Chicago"]


@pytest.fixture(scope="module")
def model():
    return geoloc.train(synthetic_posts(2000))


@pytest.fixture(scope="module")
def posts():
    """A third are from Chicago, and so are a few of the others."""
    return synthetic_posts(600, seed=1, geotagged=0) + synthetic_posts(300, seed=2, geotagged=0, cities=CHICAGO)


@pytest.fixture(scope="module")
def records(model, posts):
    return model.locate(posts)


def by_code(rows):
    return {row.code: row.count for row in rows}


def test_the_estimate_finds_a_surge_that_the_plain_sum_understates(model, records, caplog):
    [illinois] = [row for row in geoloc.count(records, "subdivision", model=model) if row.code == "US-IL"]
    assert illinois.low < 317 < illinois.high and illinois.count == pytest.approx(317, rel=0.12)
    assert (illinois.name, illinois.method, caplog.text) == ("Illinois", "estimate", "")
    plain = geoloc.count(records, "subdivision")
    listed = sum(each.probability for record in records for each in record.subdivisions if each.code == "US-IL")
    assert by_code(plain)["US-IL"] == pytest.approx(listed, abs=0.5) and listed < illinois.low
    assert plain[0].method == "plain_sum" and "plain sum" in caplog.text and model.id in caplog.text


def test_counts_add_up_over_the_tree_and_to_the_posts(model, records):
    countries, states, counties = (
        by_code(geoloc.count(records, level, model=model)) for level in ("country", "subdivision", "county")
    )
    assert [sum(table.values()) for table in (countries, states, counties)] == pytest.approx([900] * 3)
    assert sum(count for code, count in states.items() if code.startswith("US-")) == pytest.approx(countries["US"])
    assert sum(count for code, count in counties.items() if code.startswith("US.IL.")) == pytest.approx(states["US-IL"])


def test_posts_their_records_and_a_file_of_those_give_the_same_rows(model, posts, records, tmp_path):
    (tmp_path / "records.jsonl").write_bytes(msgspec.json.Encoder().encode_lines(records))
    first, *others = (
        geoloc.count(each, "country", model=model) for each in (posts, records, tmp_path / "records.jsonl")
    )
    assert others == [first, first]


def test_repeats_are_dropped_and_reported(model, records, caplog):
    assert geoloc.count(records + records[:40], "country", model=model) == geoloc.count(records, "country", model=model)
    assert "Dropped 40 repeats" in caplog.text


def test_released_records_are_counted_from_their_densities(records):
    released = [replace(record, place=None, subdivisions=[], counties=[]) for record in records]
    old, new = (by_code(geoloc.count(each, "subdivision"))["US-IL"] for each in (released, records))
    assert old == pytest.approx(new, rel=0.1)


def test_hidden_and_unasked_places_go_to_the_last_row(model, records):
    *rows, outside = geoloc.count(records, "subdivision", model=model, within="US", min_count=20)
    assert rows and all(row.code.startswith("US-") and row.count >= 20 for row in rows)
    assert outside.code == "" and outside.count == pytest.approx(900 - sum(row.count for row in rows))
    assert outside.low < outside.count < outside.high


def test_keywords_choose_posts_and_are_refused_for_records(model, posts, records):
    rows = geoloc.count(posts, "country", model=model, keywords=["flu"])
    assert sum(row.count for row in rows) == pytest.approx(sum("flu" in post.text.split() for post in posts))
    with pytest.raises(geoloc.GeolocError, match="no text"):
        geoloc.count(records, "country", keywords="flu")


def test_each_period_adds_up_and_undated_posts_are_reported(model, posts, caplog):
    caplog.set_level(logging.INFO)
    totals = defaultdict(float)
    for row in geoloc.count([*posts, geoloc.Post(text="hi")], "country", model=model, every="5m"):
        totals[f"{row.start:%H:%M}"] += row.count
    assert totals == pytest.approx({"00:00": 600, "00:05": 300}) and "1 undated" in caplog.text
    with pytest.raises(geoloc.GeolocError, match="no post has a time"):
        geoloc.count([geoloc.Post(text="hi")], "country", model=model, every="1d")


def test_nothing_counts_as_zero():
    assert [row[:6] for row in geoloc.count([], "county")] == [(None, "", "Outside the listed places", 0, 0, 0)]


def test_a_users_regions_each_get_a_row(model, records, tmp_path, caplog):
    boxes = {
        "Midwest": (-95, 37, -82, 47),
        "Chicago": (-89, 41, -87, 43),
        "Gobi": (100, 42, 105, 45),
        "Flat": (1, 1, 1, 1),
    }
    features = [
        {"type": "Feature", "properties": {"ID": 1, "NAME_1": name}, "geometry": shapely.box(*box).__geo_interface__}
        for name, box in boxes.items()
    ]
    (path := tmp_path / "regions.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    counts = by_code(geoloc.count(records, path, model=model))
    assert list(counts) == ["Chicago", "Midwest", "Gobi", ""] and sum(counts.values()) == pytest.approx(900)
    assert counts["Chicago"] == pytest.approx(317, rel=0.12) and counts["Midwest"] < 30
    assert "overlap" in caplog.text and "skipped feature 4" in caplog.text
    with pytest.raises(geoloc.GeolocError, match="properties are ID, NAME_1"):
        geoloc.count(records, path, name_property="title")


@pytest.mark.parametrize(
    ("by", "options", "cause"),
    [
        ("state", {}, "subdivision"),
        ("county", {"within": "Ohio"}, "no place has the code"),
        ("country", {"min_count": -1}, "from 0"),
    ],
)
def test_a_bad_argument_is_refused_with_its_remedy(by, options, cause):
    with pytest.raises(geoloc.GeolocError, match=cause):
        geoloc.count([], by, **options)
