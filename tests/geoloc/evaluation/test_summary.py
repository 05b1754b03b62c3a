import pytest

import geoloc
from geoloc import Geotag, Post
from geoloc.density.geodesy import KM_PER_DEGREE
from geoloc.errors import TooLittleDataError
from geoloc.evaluation.summary import evaluate
from tests.support.synthetic import synthetic_posts


def post(user, text, lon, time_ms=0, half_side_deg=0.0):
    geotag = Geotag(lon, 0, half_side_deg, half_side_deg)
    return Post(id=f"{user}{time_ms}", user_id=user, text=text, created_at_ms=time_ms, geotag=geotag)


TRAINING = [post(user, "here", 10) for user in "abc"]


@pytest.fixture(scope="module")
def model():
    return geoloc.train(TRAINING, "gmm-one")


def test_it_scores_the_first_usable_tweet_of_each_unseen_user(model):
    left_out = [post("a", "here", 90), post("d", "here", 90, time_ms=5), post("e", "here", 90, -1, half_side_deg=3)]
    tested = [post("d", "here", 11), post("e", "here", 12), post("f", "here", 16), post("g", "unknown", 10)]
    summary = evaluate(model, left_out + tested)
    assert (summary["tweets"], summary["success_rate"], summary["within_161_km"]) == (4, 0.75, 0.25)
    degrees = [summary[key] / KM_PER_DEGREE for key in ("msae_km", "median_sae_km", "sd_sae_km")]
    assert degrees == pytest.approx([3, 2, (14 / 3) ** 0.5])


def test_with_nothing_located_there_are_no_errors_to_report(model):
    summary = evaluate(model, [post("g", "unknown", 10)], coverages=[0.975])
    assert (summary["success_rate"], summary["mcae_km"], summary["oc97.5"]) == (0, None, None)


def test_the_training_tweets_are_no_test(model):
    with pytest.raises(TooLittleDataError, match="other users"):
        evaluate(model, TRAINING)


def test_a_sample_is_seeded_whatever_the_order():
    model, posts = geoloc.train(synthetic_posts(200, seed=1), "gmm-one"), synthetic_posts(100, seed=2)
    summary = evaluate(model, posts, limit=30)
    assert summary["tweets"] == 30
    assert summary == evaluate(model, posts[::-1], limit=30)
