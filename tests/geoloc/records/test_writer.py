import json
from dataclasses import replace
from functools import cache

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import geoloc
from geoloc import Geotag, Post, Region
from geoloc.density.geodesy import KM_PER_DEGREE
from geoloc.density.mixtures import Mixtures
from geoloc.places.places import shipped_places
from geoloc.records.columns import columns_of
from geoloc.records.writer import RecordWriter
from geoloc.text.tokens import RETWEETED_LOCATION
from tests.support.plain_records import plain_records
from tests.support.synthetic import synthetic_posts

DECODERS = {"json": json.loads, "msgpack": msgpack.unpackb}
EUROPE = {"type": "Polygon", "coordinates": [[[-10, 35], [40, 35], [40, 70], [-10, 70], [-10, 35]]]}
POSTS = [
    *synthetic_posts(200, seed=2),
    Post(),
    Post(location="東京都 " * 3, created_at_ms=-1, geotag=Geotag(-0.00001, 90)),
]


@cache
def model_of(name):
    return geoloc.load(name) if name == "gazetteer" else geoloc.train(synthetic_posts(400, seed=1), name)


def written(model, posts, format, *options):
    values = RecordWriter(format, *options).encode(model.id, posts, model.estimate(posts))
    return [DECODERS[format](value) for value in values]


@pytest.mark.parametrize("format", DECODERS)
@pytest.mark.parametrize("name", ["gazetteer", "gmm-err-sae4"])
@pytest.mark.parametrize(("region_names", "floor_km"), [((), 0.0), (['Eu"rope 🇪🇺', *"abcdefghijklmnop"], 50.0)])
def test_the_compiled_encoder_writes_what_msgspec_does(format, name, region_names, floor_km):
    model, regions = model_of(name), dict.fromkeys(region_names, Region.from_geojson(EUROPE))
    columns = columns_of(shipped_places(), POSTS, model.estimate(POSTS), regions, floor_km)
    expected = plain_records(format == "json", shipped_places(), model.id, POSTS, columns, list(regions))
    assert written(model, POSTS, format, regions, floor_km) == list(map(DECODERS[format], expected))


@pytest.mark.parametrize("format", DECODERS)
def test_only_evidence_from_a_retweeted_author_is_marked(format):
    posts = [Post(id="1", location="Paris", language="en")]
    estimates = model_of("gazetteer").estimate(posts)
    estimates.evidence.fields[0] = RETWEETED_LOCATION
    [value] = RecordWriter(format).encode("model", posts, estimates)
    first, *others = DECODERS[format](value)["evidence"]
    assert (first["field"], first["retweeted"]) == ("lo", True) and geoloc.Record.decode(value).evidence[0].retweeted
    assert others and not any("retweeted" in item for item in others)


@pytest.mark.parametrize("format", DECODERS)
@given(st.text(st.characters(exclude_categories=["Cs"]), max_size=300))
def test_any_id_is_kept_as_text(format, text):
    assert written(model_of("gazetteer"), [Post(id=text + "\ud83d")], format)[0]["id"] == text + "\ufffd"


@pytest.mark.parametrize(
    ("time_ms", "expected"),
    [(1580517420999, "2020-02-01T00:37:00Z"), (-1, "1969-12-31T23:59:59Z"), (10**18, None), (None, None)],
)
def test_times(time_ms, expected):
    assert model_of("gazetteer").locate([Post(created_at_ms=time_ms)])[0].created_at == expected


@pytest.mark.parametrize("name", ["gazetteer", "gmm-err-sae4"])
def test_rounding_leaves_a_sound_mixture(name):
    for record in model_of(name).locate(POSTS[:200]):
        assert sum(record.density.weights) == pytest.approx(1, abs=1e-12)
        assert all(var_lon * var_lat > cov**2 for var_lon, cov, var_lat in record.density.covariances)
        assert sum(item.weight for item in record.evidence) >= 0.95


COMPONENTS = st.tuples(
    *(st.floats(low, high) for low, high in [(1e-6, 1), (-180, 180), (-90, 90), (-7, 4), (-7, 4), (-0.999, 0.999)])
)


@given(st.lists(COMPONENTS, min_size=1, max_size=32))
def test_binary_fractions_are_close_and_the_same_in_both_formats(components):
    weights, lon, lat, log_var_lon, log_var_lat, correlation = np.array(components).T
    variances = 10 ** np.column_stack([log_var_lon, log_var_lat])
    covariances = np.insert(variances, 1, correlation * np.sqrt(variances.prod(axis=1)), axis=1)
    means = np.column_stack([lon, lat])
    mixtures = Mixtures(np.array([0, len(lon)]), weights / weights.sum(), means, np.ascontiguousarray(covariances))
    estimates = replace(
        model_of("gazetteer").estimate([Post()]), mixtures=mixtures, component_places=np.full(len(lon), -1)
    )
    as_json, packed = (DECODERS[form](RecordWriter(form).encode("m", [Post()], estimates)[0]) for form in DECODERS)
    assert as_json == packed
    sent = {key: np.array(value) for key, value in as_json["density"].items()}
    assert all((column.astype(np.float32) == column).all() for column in sent.values())
    assert sent["weights"].sum() == 1 and sent["weights"] == pytest.approx(mixtures.weights, abs=0.004)
    assert (np.abs(sent["means"] - means) <= np.maximum(0.01 * np.sqrt(variances), 2**-13)).all()
    assert sent["covariances"][:, ::2] == pytest.approx(variances, rel=0.01, abs=2**-19)
    assert (sent["covariances"][:, ::2].prod(axis=1) > sent["covariances"][:, 1] ** 2).all()


@pytest.mark.parametrize(
    ("location", "country", "city"),
    [("Stockholm, Sweden", "SE", "Stockholm"), ("Reykjavík, Ísland", "IS", "Reykjavík"), ("Apia, Samoa", "WS", "Apia")],
)
def test_a_record_says_it_in_words(location, country, city):
    [record] = model_of("gazetteer").locate([Post(location=location)])
    assert (record.countries[0].code, record.city.country, record.city.name) == (country, country, city)
    assert record.city.distance_km < 20 and record.countries[0].probability > 0.7


def test_under_a_floor_near_places_look_alike_and_no_component_is_narrower():
    posts = [Post(location="Solna", geotag=Geotag(18.0 + shift, 59.3 + shift)) for shift in (0, 0.01)]
    first, second = written(model_of("gazetteer"), posts, "json", None, 100.0)
    assert first["geotag"] == second["geotag"] and first["geotag"]["radius_km"] == 100
    assert {item["ngram"] for item in first["evidence"]} == {""}
    covariances = np.array(first["density"]["covariances"])[:, [[0, 1], [1, 2]]]
    assert np.sqrt(np.linalg.eigvalsh(covariances).min()) * KM_PER_DEGREE >= 99.9
