import zlib
from pathlib import Path

import msgspec
import numpy as np
import pytest

import geoloc
from geoloc.models.model_file import from_bytes, to_bytes
from geoloc.models.prior import prior_of
from geoloc.places.place_mix import PlaceMix
from geoloc.places.places import shipped_places
from tests.support.synthetic import synthetic_posts

SAMPLES = Path(__file__).parent / "samples"


def share(mix, code):
    tree = shipped_places().tree
    return mix.shares_in(tree)[tree.find(code)]


def test_a_stored_prior_of_version_1_opens_and_leaves_no_place_impossible():
    mix, tree = PlaceMix.decode((SAMPLES / "v1-prior.bin").read_bytes()), shipped_places().tree
    found = [share(mix, code) for code in ("US", "FR", "US-ME", "US.ME.005")]
    assert found == pytest.approx([0.75, 0.25, 0.5, 0.25], rel=0.07)
    shares = mix.shares_in(tree)
    parents = tree.parents[: len(shares)]
    assert (shares > 0).all() and shares[parents < 0].sum() == pytest.approx(1)
    assert (np.bincount(parents[parents >= 0], shares[parents >= 0], len(shares)) <= shares + 1e-12).all()


@pytest.mark.parametrize(
    ("data", "cause"), [(b"junk", "damaged"), (zlib.compress(msgspec.msgpack.encode({"version": 2})), "newer release")]
)
def test_a_prior_that_cannot_be_read_says_why(data, cause):
    with pytest.raises(geoloc.GeolocError, match=cause):
        PlaceMix.decode(data)


@pytest.mark.parametrize("algorithm", ["gmm-gate", "gmm-err-sae4"])
def test_a_saved_models_prior_is_near_its_training_mix(algorithm):
    posts = [post for post in synthetic_posts(1500) if post.language in ("ja", "pt")]
    model = from_bytes(to_bytes(geoloc.train(posts, algorithm)))
    assert bool(model.stored_prior) == (algorithm == "gmm-gate")
    in_japan = np.mean([post.geotag.lon > 130 and post.geotag.lat > 30 for post in posts])
    assert share(prior_of(model), "JP") == pytest.approx(in_japan, abs=0.12)


@pytest.mark.parametrize("name", ["gazetteer", SAMPLES / "v1-gmm-gate.model", SAMPLES / "v1-gmm-err-sae4.model"])
def test_the_gazetteer_and_released_models_have_a_prior(name):
    assert 0.05 < share(prior_of(geoloc.load(name)), "US") < 0.5


def test_the_shares_of_countries_are_stored_finely():
    mix = PlaceMix(["US", "BR", "JP"], np.array([0.515, 0.33, 0.155]))
    stored = PlaceMix.decode(mix.encode())
    assert [share(stored, code) for code in mix.codes] == pytest.approx(mix.shares, rel=0.004)
