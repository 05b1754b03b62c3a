import pytest

from geoloc import Post
from geoloc.evaluation.hidden_home import hidden_home_posts
from geoloc.posts.homes import description_without_home, stated_home, with_stated_home
from tests.support import wire

STATED = {
    "📍 Leeds": "Leeds",
    "Nurse 📍Leeds, UK | she/her": "Leeds, UK",
    "📍: St. Louis, MO. Cats": "St. Louis, MO",
    "📍 Washington, D.C. 🏳️‍🌈": "Washington, D.C.",
    "📍 Leeds, she/her": "Leeds",
    "📍 Leeds, She/Her": "Leeds",
    "📍 são paulo\n23": "são paulo",
    "📍東京": "東京",
    "📍 Based in Oslo": "Oslo",
    "Baker | Umeå 📍 | cats": "Umeå",
    "Writer based in Newcastle upon Tyne and proud": "Newcastle upon Tyne",
    "I live in Leeds with two cats": "Leeds",
    "Living in the Bay Area": "Bay Area",
    "Location: Frankfurt am Main": "Frankfurt am Main",
    "New York-based editor": "New York",
    "Ich lebe in Köln.": "Köln",
    "猫好き。札幌在住": "札幌",
    "京都出身川崎在住": "川崎",
}


@pytest.mark.parametrize(("description", "home"), STATED.items())
def test_a_stated_home_is_found_and_can_be_hidden(description, home):
    post = with_stated_home(Post(description=description))
    assert (post.location, post.description) == (home, description)
    assert home not in description_without_home(post)


@pytest.mark.parametrize(
    "description",
    [
        "Leeds United fan",
        "From Leeds",
        "📍 From Leeds",
        "📍お食事をご用意してお待ちしております",
        "Formerly based in Leeds",
        "Used to live in Leeds",
        "📍 Leeds/London",
        "📍 Leeds → Oslo",
        "Based in Leeds and York",
        "📍 Leeds | Living in Oslo",
        "Living in hope",
        "Plant-based cook",
        "📍 wherever the wind may take me next",
        "📍" * 3000,
    ],
)
def test_what_is_not_plain_gives_no_home(description):
    assert stated_home(description) == ""


def test_only_a_network_without_a_location_field_takes_it_from_the_description():
    assert wire.read_one(wire.bluesky() | {"author": {"description": "📍 Leeds"}}).location == "Leeds"
    assert wire.read_one(wire.v1(user={"id_str": "42", "description": "📍 Leeds"})).location == ""


def test_a_description_is_left_whole_where_the_location_is_its_own_field():
    assert description_without_home(Post(description="📍 Leeds", location="Oslo")) == "📍 Leeds"


def test_the_hidden_home_test_takes_a_stated_home_and_hides_its_words():
    post = wire.read_one(wire.bluesky() | {"author": {"description": "Nurse 📍 Leeds, UK"}})
    (hidden,) = hidden_home_posts([post])
    assert (hidden.location, hidden.description.strip()) == ("", "Nurse")
    assert (hidden.geotag.lon, hidden.geotag.lat) == pytest.approx((-1.55, 53.8), abs=0.5)
