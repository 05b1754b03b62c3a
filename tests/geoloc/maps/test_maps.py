import numpy as np
import pytest
import shapely
from matplotlib.image import imread

import geoloc
from geoloc import Geotag, Post
from geoloc.maps.heat_map import draw_heat_map
from geoloc.maps.ngram_origins import ngram_origins
from geoloc.maps.outlines import country_rings
from geoloc.maps.view import View
from tests.support.mixtures import gaussian, mixture


def test_the_outlines_put_land_and_sea_in_their_places():
    land = [shapely.Polygon(ring) for ring in country_rings()]
    on_land = {
        (2.3, 48.9): True,
        (178, -17.8): True,
        (-175, 67): True,
        (0, -80): True,
        (-30, 30): False,
        (0, 70): False,
    }
    assert {at: bool(shapely.contains_xy(land, *at).any()) for at in on_land} == on_land


def test_a_view_takes_the_short_way_across_the_antimeridian():
    positions = np.array([[178.0, -18.0], [-172.0, -14.0]])
    view = View.around(positions)
    assert view.width_deg < 20
    assert view.holds(np.vstack([positions, [0, -16]])).tolist() == [True, True, False]
    assert len(view.shifts_deg()) == 2


@pytest.mark.parametrize(
    "estimate",
    [
        gaussian(180, -17),
        gaussian(0, 89, 400, 0, 9),
        gaussian(0, 0, 1e4, 0, 900),
        mixture((0.6, (2, 49), (0.001, 0, 0.001)), (0.4, (-95, 34), (9, 0, 4))),
    ],
)
def test_a_map_shows_heat_wherever_the_estimate_lies(tmp_path, estimate):
    draw_heat_map(tmp_path / "map.png", estimate, r"$\not{maths$ 東京", [])
    pixels = imread(tmp_path / "map.png")
    left_of_the_colour_bar = pixels[:, : int(0.8 * pixels.shape[1])]
    assert ((left_of_the_colour_bar[..., 0] > 0.7) & (left_of_the_colour_bar[..., 1] < 0.4)).sum() > 20


def test_an_ngrams_origins_are_those_of_the_users_who_wrote_it_in_that_field():
    fields = [
        {"location": "Port Said, Egypt"},
        {"location": "port said"},
        {"location": "said port"},
        {"text": "port said"},
    ]
    posts = [Post(id=str(n), user_id=str(n), geotag=Geotag(1.0 + n, 5), **given) for n, given in enumerate(fields)]
    for model, expected in [
        (geoloc.train(posts, "gmm-one", min_instances=1), [1, 2]),
        (geoloc.train(posts, "gmm-one", min_instances=1, unify_fields=True), [1, 2, 4]),
        (geoloc.load("gazetteer"), [1, 2]),
    ]:
        assert ngram_origins(model, "lo", "Port Said", posts + posts)[:, 0].tolist() == expected
