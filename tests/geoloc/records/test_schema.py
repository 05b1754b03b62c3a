import json

import jsonschema
import msgpack
import pytest

import geoloc
from geoloc.records.writer import RecordWriter
from tests.support.record_schema import SCHEMA, validate_record
from tests.support.synthetic import synthetic_posts

SQUARE = {"type": "Polygon", "coordinates": [[[0, 40], [10, 40], [10, 50], [0, 50], [0, 40]]]}
POSTS = [
    *synthetic_posts(40, seed=1, geotagged=0.5),
    geoloc.Post(id="nothing"),
    geoloc.Post(id="edge", location="Fiji", geotag=geoloc.Geotag(180, -90), created_at_ms=0),
]


@pytest.fixture(scope="module", params=["gazetteer", "gmm-err-sae4"])
def model(request):
    name = request.param
    return geoloc.load(name) if name == "gazetteer" else geoloc.train(synthetic_posts(600), name)


def written(model, posts, format="json", **options):
    values = RecordWriter(format, **options).encode(model.id, posts, model.estimate(posts))
    return [json.loads(value) if format == "json" else msgpack.unpackb(value) for value in values]


def test_the_schema_is_one():
    jsonschema.Draft202012Validator.check_schema(SCHEMA)


@pytest.mark.parametrize("format", ["json", "msgpack"])
@pytest.mark.parametrize("strict", [False, True])
def test_real_output_fits(model, format, strict):
    options = {"precision_floor_km": 500, "regions": {"a": geoloc.Region.from_geojson(SQUARE)}} if strict else {}
    records = written(model, POSTS, format, **options)
    for record in records:
        validate_record(record)
    assert "no_evidence" in {record["status"] for record in records} or model.id == "gazetteer"  # It has a prior.


@pytest.mark.parametrize(
    "change",
    [{"id": 7}, {"density": None}, {"status": "no_evidence"}, {"point": {"lon": 0, "lat": 120}}, {"text": "hello"}],
    ids=str,
)
def test_a_wrong_record_does_not(model, change):
    (record,) = written(model, [geoloc.Post(id="1", location="London")])
    validate_record(record)
    with pytest.raises(jsonschema.ValidationError):
        validate_record(record | change)
