import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import geoloc
from geoloc import GeolocError, Geotag, Post
from geoloc.estimators.origins import origins
from geoloc.evaluation.hidden_home import hidden_home_posts
from geoloc.models import users
from geoloc.models.users import first_per_user, training_posts
from tests.support.synthetic import synthetic_posts

HERE = Geotag(18.07, 59.33)


def test_each_users_first_usable_post_counts():
    posts = [
        Post(id="4", user_id="a", created_at_ms=40, geotag=HERE),
        Post(id="3", user_id="a", created_at_ms=30, geotag=HERE),
        Post(id="2", user_id="a", created_at_ms=20, geotag=Geotag(18, 59, 3, 3)),
        Post(id="1", user_id="a", created_at_ms=10),
        Post(id="5", created_at_ms=50, geotag=HERE),
        Post(id="6", created_at_ms=60, geotag=HERE),
    ]
    assert [post.id for post in first_per_user(posts)] == ["3", "5", "6"]


def test_a_plain_profile_labels_only_a_user_with_no_geotag():
    plain = "Portland, Maine"
    posts = [
        Post(id="1", user_id="a", created_at_ms=10, location=plain),
        Post(id="2", user_id="a", created_at_ms=20, geotag=HERE),
        Post(id="3", user_id="b", created_at_ms=30, location="the moon"),
        Post(id="4", user_id="b", created_at_ms=40, location=plain),
        Post(id="5", user_id="b", created_at_ms=50, location=plain),
        Post(id="6", user_id="c", created_at_ms=60, location=plain, geotag=Geotag(18, 59, 3, 3)),
    ]
    assert [post.id for post in training_posts(posts, True)] == ["2", "4"]
    assert [post.id for post in training_posts(posts, False)] == ["2"]


def test_choosing_training_posts_holds_one_for_each_user_and_no_more():
    posts = (Post(id=str(number), user_id="a", text=f"{number:1000}", geotag=HERE) for number in range(10_000))
    tracemalloc.start()
    try:
        assert len(training_posts(posts, True)) == 1
        assert tracemalloc.get_traced_memory()[1] < 2_000_000
    finally:
        tracemalloc.stop()


def test_the_sample_of_many_profiles_is_the_same_in_any_order(monkeypatch):
    monkeypatch.setattr(users, "MAX_PROFILE_USERS", 10)
    posts = [Post(id=str(number), user_id=str(number), location="Stockholm") for number in range(100)]
    drawn = training_posts(posts, True)
    assert len(drawn) == 10 and drawn == training_posts(posts[::-1], True) != posts[:10]


def test_the_hidden_home_test_leaves_no_trace_of_the_home():
    known = {"location": "Stockholm", "time_zone": "Stockholm", "is_retweet": True, "geotag": Geotag(0, 0)}
    posts = [
        Post(id=str(number), original_location="Stockholm", is_self_retweet=number == 0, **known)
        for number in range(2000)
    ]
    hidden = hidden_home_posts([*posts, Post(id="vague", location="Sweden")])
    assert len(hidden) == 2000 and {(post.location, post.time_zone) for post in hidden} == {("", "")}
    assert [post.original_location for post in hidden[:2]] == ["", "Stockholm"]
    assert origins(hidden).mean(axis=0) == pytest.approx([HERE.lon, HERE.lat], abs=0.02)
    assert origins(hidden).std(axis=0) == pytest.approx([0.08, 0.08], rel=0.06)


def test_a_box_gives_an_origin_uniform_in_it_and_seeded_by_the_id():
    posts = [Post(id=str(number), geotag=Geotag(10, 20, 0.3, 0.1)) for number in range(4000)]
    points = origins(posts)
    assert (np.abs(points - [10, 20]) <= [0.3, 0.1]).all()
    assert points.std(axis=0) == pytest.approx(np.array([0.3, 0.1]) / 3**0.5, rel=0.03)
    assert (origins(posts[::-1]) == points[::-1]).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"algorithm": "gmm-gat"}, "did you mean gmm-gate"),
        ({"fields": "lo,xx"}, "not all known"),
        ({"min_instances": 0}, "min_instances is 0"),
        ({"projection": "miller"}, "gmm-gate takes neither"),
    ],
)
def test_a_wrong_option_is_named(options, cause):
    with pytest.raises(GeolocError, match=cause):
        geoloc.train(synthetic_posts(50), **options)


@pytest.mark.parametrize("algorithm", ["gmm-gate", "gmm-err-sae4"])
@pytest.mark.parametrize("posts", [[], [Post(text="untagged")], [Post(text="alone", geotag=HERE)]])
def test_too_little_data_is_refused(algorithm, posts):
    with pytest.raises(GeolocError, match="geotag"):
        geoloc.train(posts, algorithm)


def test_the_public_names_all_exist_and_none_brings_in_the_daemon():
    code = "from geoloc import *; import sys; print({'kafka', 'geolocd', 'prometheus_client'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
