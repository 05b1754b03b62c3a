import subprocess
import sys

import numpy as np
import pytest

import geoloc
from geoloc import GeolocError, Geotag, Post
from geoloc.estimators.origins import origins
from geoloc.models.users import first_per_user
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
