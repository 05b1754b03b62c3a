"""`geoloc.Record` as a subscriber uses it, against SciPy and closed forms."""

import json
import subprocess
import sys

import msgpack
import numpy as np
import pytest
import shapely
from scipy.stats import multivariate_normal, norm

import geoloc

DENSITY = {"weights": [0.7, 0.3], "means": [[10, 45], [179.5, -17]], "covariances": [[4, 1, 1], [1, 0, 1]]}
SENT = {
    "schema": 1,
    "id": "1",
    "created_at": None,
    "model": "m",
    "status": "located",
    "point": {"lon": 10, "lat": 45},
    "density": DENSITY,
    "regions": [],
    "evidence": [],
    "geotag": None,
    "countries": [],
    "city": None,
    "from_a_later_release": 1,
}
RECORD = geoloc.Record.decode(json.dumps(SENT))


def test_both_encodings_give_the_same_record():
    assert geoloc.Record.decode(msgpack.packb(SENT)) == geoloc.Record.decode(json.dumps(SENT).encode()) == RECORD
    assert RECORD.point.lat == 45


def test_the_density_is_the_mixtures_and_wraps_at_180():
    assert RECORD.density_at(11, 44) == pytest.approx(
        0.7 * multivariate_normal([10, 45], [[4, 1], [1, 1]]).pdf([11, 44]), rel=1e-3
    )
    assert RECORD.density_at([178.5, -179.5], -17) == pytest.approx([0.3 * norm.pdf(0) * norm.pdf(1)] * 2, rel=1e-3)


def test_samples_follow_the_density_and_their_seed():
    points = RECORD.sample(20_000)
    north = points[points[:, 1] > 20]
    assert len(north) / len(points) == pytest.approx(0.7, abs=0.01)
    assert np.cov(north.T) == pytest.approx(np.array([[4, 1], [1, 1]]), abs=0.15)
    assert np.abs(points[:, 0]).max() <= 180
    assert (RECORD.sample(5, seed=1) == RECORD.sample(5, seed=1)).all()


@pytest.mark.parametrize("coverage", [0.5, 0.9])
def test_a_region_holds_its_share_of_the_samples(coverage):
    region = RECORD.region_geojson(coverage)
    inside = shapely.contains_xy(shapely.geometry.shape(region), RECORD.sample(20_000))
    assert inside.mean() == pytest.approx(coverage, abs=0.02)
    assert RECORD.probability(region) == pytest.approx(coverage, abs=0.02)


def test_the_probability_of_a_box_across_the_date_line_from_its_mean():
    box = shapely.geometry.mapping(shapely.box(-180, -30, -170, 0))
    assert RECORD.probability(box) == pytest.approx(0.3 * norm.sf(0.5), abs=0.005)


@pytest.mark.parametrize("density", [None, DENSITY | {"weights": [1]}, DENSITY | {"covariances": [[1, 2, 1]] * 2}])
def test_a_record_without_a_sound_density_says_so(density):
    with pytest.raises(geoloc.GeolocError, match="density"):
        geoloc.Record.decode(json.dumps(SENT | {"density": density})).sample(1)


@pytest.mark.parametrize("value", [b"", b"{}", b"\xc1", '{"text": "a raw tweet"}'])
def test_what_is_no_record_is_refused(value):
    with pytest.raises(geoloc.GeolocError, match="not a located record"):
        geoloc.Record.decode(value)


def test_no_model_and_no_daemon_is_loaded():
    script = """import sys, geoloc
record = geoloc.Record.decode(sys.argv[1])
assert "numpy" not in sys.modules
record.density_at(0, 0), record.sample(1), record.probability(record.region_geojson())
assert not {"geoloc.models", "geoloc.estimators", "geolocd", "kafka"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script, json.dumps(SENT)]).returncode == 0
