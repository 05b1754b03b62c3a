import numpy as np
import pytest

from geoloc import Post
from geoloc.places.homes import plain_home, plain_homes

PLAIN = {
    "Portland, Maine": (-70.26, 43.66),
    "portland ME": (-70.26, 43.66),
    "Washington, D.C.": (-77.04, 38.9),
    "Seattle, USA": (-122.33, 47.61),
    "Leeds, UK": (-1.55, 53.8),
    "SAO PAULO - Brazil!": (-46.64, -23.55),
    "İstanbul": (28.95, 41.01),
    "Lodz": (19.47, 51.77),
    "Москва": (37.62, 55.75),
    "Tbilisi, Georgia": (44.83, 41.69),
    "Macon, Georgia": (-83.63, 32.84),
}
NOT_PLAIN = [
    "",
    "!!!",
    "\ud83d",
    "Texas",
    "Tromsø",  # Too small to stand alone.
    "Hyderabad",  # Two large cities.
    "Springfield, USA",
    "Portland, Texas, I think",
    "near Chicago",
    "Londres",  # Another language, but the same script.
    "Chicago, France",
]


@pytest.mark.parametrize(("location", "home"), PLAIN.items())
def test_a_plain_location_gives_its_town(location, home):
    assert plain_home(Post(location=location)) == pytest.approx(home, abs=0.05)


@pytest.mark.parametrize("location", NOT_PLAIN, ids=ascii)
def test_any_other_location_gives_none(location):
    assert plain_home(Post(location=location)) is None


def test_a_batch_agrees_with_single_posts():
    locations = [*PLAIN, *NOT_PLAIN]
    singly = [plain_home(Post(location=location)) or (np.nan, np.nan) for location in locations]
    np.testing.assert_array_equal(plain_homes(locations), singly)
    assert plain_homes([]).shape == (0, 2)
