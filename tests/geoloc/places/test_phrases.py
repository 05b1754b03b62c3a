import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geoloc import Post
from geoloc.density.geodesy import distance_km
from geoloc.places import phrases
from geoloc.places.phrases import AREA, COUNTRY, COUNTY, MOST_READINGS, POSITION, SUBDIVISION, TOWN
from geoloc.places.places import shipped_places
from geoloc.ragged import row_sums
from geoloc.text.folding_tokenizer import tokenize
from geoloc.text.tokens import FIELD_NAMES, LOCATION, RETWEETED_LOCATION, Texts


def read(*locations):
    texts = Texts.of([Post(location=location) for location in locations], FIELD_NAMES)
    return phrases.read_locations(texts, tokenize(texts), LOCATION, shipped_places())


def probability_within(location, code, kind):
    """That the location means a place of this kind which lies within the node."""
    tree, readings = shipped_places().tree, read(location)
    assert tree.find(code) >= 0
    is_within = (readings.nodes >= 0) & (tree.ancestors[readings.nodes] == tree.find(code)).any(axis=1)
    return readings.probabilities[is_within & (readings.kinds == kind)].sum()


@pytest.mark.parametrize(
    ("location", "code", "kind"),
    [
        ("Portland, Maine", "US.ME.005", TOWN),
        ("paris tx", "US-TX", TOWN),
        ("Springfield, Vermont, USA", "US-VT", TOWN),  # Far from the ten largest Springfields.
        ("London, Ont.", "CA-ON", TOWN),
        ("Athens, W.Va.", "US-WV", TOWN),
        ("Rome, N.Y.", "US-NY", TOWN),
        ("Earth, Texas", "US-TX", TOWN),
        ("Newark, NY", "US-NY", TOWN),  # A larger one lies beside New York City.
        ("Erie, CO", "US-CO", TOWN),
        ("Córdoba, España", "ES", TOWN),
        ("Puebla, Mexico", "MX-PUE", TOWN),
        ("Toledo - PR", "BR-PR", TOWN),
        ("Aurangabad, BR", "IN-BR", TOWN),
        ("Richmond, NSW", "AU-NSW", TOWN),
        ("Carcassonne, Languedoc-Roussillon", "FR", TOWN),
        ("Venezuela - Valencia", "VE", TOWN),
        ("Valencia 🇪🇸", "ES", TOWN),
        ("Richmond, Bay Area", "US-CA", TOWN),
        ("広島県府中市", "JP-34", TOWN),
        ("Londres", "GB", TOWN),
        ("NewOrleans", "US-LA", TOWN),
        ("living it up in Philly!!", "US-PA", TOWN),
        ("Washington County, Maine", "US.ME.029", COUNTY),
        ("Loving County, TX", "US.TX.301", COUNTY),
        ("Sublette Co., WY", "US.WY.035", COUNTY),
        ("Co. Kerry", "IE", COUNTY),
        ("IN, USA", "US-IN", SUBDIVISION),
        ("SD, USA", "US-SD", SUBDIVISION),
        ("MP, India", "IN-MP", SUBDIVISION),
        ("Smallville, KS", "US-KS", SUBDIVISION),
        ("Liverpool, NV", "US-NV", SUBDIVISION),  # GeoNames has none there, but it is not the English one.
        ("Baviera", "DE-BY", SUBDIVISION),
        ("Свердловская обл.", "RU-SVE", SUBDIVISION),
        ("Centro, Belo Horizon", "BR-MG", TOWN),  # Cut short.
        ("Norvège", "NO", COUNTRY),
        ("イタリア", "IT", COUNTRY),
        ("네팔", "NP", COUNTRY),
        ("Slovak Republic", "SK", COUNTRY),
        ("🇰🇪", "KE", COUNTRY),
        ("Jamaica", "JM", COUNTRY),
        ("San Marino", "SM", COUNTRY),
        ("Jersey, UK", "JE", COUNTRY),
        ("Guernsey, Channel Islands", "GG", COUNTRY),
        ("Pacific Northwest", "US", AREA),
        ("Upstate NY", "US-NY", AREA),
        ("southern Illinois", "US-IL", AREA),
        ("関西", "JP", AREA),
    ],
)
def test_a_phrase_means_its_place(location, code, kind):
    assert probability_within(location, code, kind) > 0.6


@pytest.mark.parametrize(
    ("location", "lon", "lat"), [("West Africa", 2, 9), ("Europa del Este", 23, 49), ("Southeast Asia", 108, 5)]
)
def test_an_area_across_borders_lies_in_no_node(location, lon, lat):
    readings = read(location)
    assert (readings.kinds[0], readings.nodes[0]) == (AREA, -1)
    assert readings.probabilities[0] > 0.9
    assert distance_km(readings.shapes[:1, :2].astype(float), np.array([[lon, lat]])) < 800


@pytest.mark.parametrize(
    "location",
    ["", "Home", "earth", "Everywhere", "Venus", "Hell", "in my head", "she/her", "en mi casa", "地球", "021"],
)
def test_mere_words_mean_no_place(location):
    assert read(location).probabilities.sum() < 0.1


def test_an_ambiguous_name_has_several_readings():
    assert min(probability_within("Cambridge", code, TOWN) for code in ("GB", "US-MA", "CA-ON")) > 0.1


def test_the_places_of_a_list_share_the_probability():
    assert min(probability_within("Chicago | Tokyo", code, TOWN) for code in ("US-IL", "JP")) > 0.35


def test_a_region_is_its_cities_and_the_whole():
    readings = read("Texas")
    assert len(set(readings.log_populations)) == 1
    assert np.sqrt(readings.shapes[:, 4]).min() < 0.3 < 1 < np.sqrt(readings.shapes[:, 4]).max()


def test_a_reading_says_which_words_it_accounts_for():
    texts = Texts.of([Post(location="sunny Austin, TX"), Post(location="Austin")], FIELD_NAMES)
    tokens = tokenize(texts)
    readings = phrases.read_locations(texts, tokens, LOCATION, shipped_places())
    firsts = readings.offsets[:-1]
    words = [tokens.chars[readings.starts[at] : readings.ends[at]].tobytes().decode("utf-32-le") for at in firsts]
    assert words == ["austin tx", "austin"]
    assert readings.qualified[firsts].tolist() == [True, False]
    assert readings.shares_read == pytest.approx([8 / 13, 1])


def test_the_field_that_is_asked_for_is_read():
    texts = Texts.of([Post(text="Lima", location="Oslo", is_retweet=True, original_location="Nairobi")], FIELD_NAMES)
    readings = phrases.read_locations(texts, tokenize(texts), RETWEETED_LOCATION, shipped_places())
    assert readings.shapes[0, :2] == pytest.approx([36.8, -1.3], abs=0.1)


def test_a_typed_position_replaces_the_names_beside_it():
    readings = read("Oslo", "-33.8688,151.2093 Paris", "Oslo")
    [at] = range(*readings.offsets[1:3])
    assert readings.kinds[at] == POSITION
    assert readings.shapes[at, :2] == pytest.approx([151.2093, -33.8688])
    assert (readings.kinds == POSITION).sum() == 1


def test_every_region_of_the_table_is_in_the_tree():
    """It fails when the tree has new codes: run `tools.phrases` again."""
    places = shipped_places().phrases.places
    assert (places["node"][places["kind"] != AREA] >= 0).all()
    assert np.isfinite(places["shape"]).all()
    var_lon, cov, var_lat = places["shape"][:, 2:].T.astype(float)
    assert (var_lon * var_lat > cov**2).all()


PIECES = ["San Jose", "Santa Cruz", "CA", "US", "la", "東京", "市", "ア", "🇧🇷", "12.345", "N", "°", "x", " ", ", ", "|"]
LOCATIONS = st.lists(st.sampled_from(PIECES), max_size=80).map("".join) | st.text(max_size=40)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(LOCATIONS, max_size=4))
def test_any_batch_gives_sound_rows_that_do_not_depend_on_it(locations):
    readings = read(*locations)
    assert len(readings.offsets) == len(locations) + 1
    assert (row_sums(readings.offsets, readings.probabilities) <= 1).all()
    assert (readings.probabilities > 0).all() and (readings.starts < readings.ends).all()
    assert ((readings.shares_read >= 0) & (readings.shares_read <= 1)).all()
    for location, first, end in zip(locations, readings.offsets, readings.offsets[1:], strict=False):
        row = readings.probabilities[first:end].tolist()
        assert len(row) <= MOST_READINGS
        assert row == sorted(row, reverse=True) == read(location).probabilities.tolist()


@pytest.mark.parametrize("piece", ["San Jose ", "San Antonio, Mexico, ", "東京", "xqzvwk ", "a "])
def test_a_field_past_the_limits_is_read_as_far_as_they_go(piece):
    readings = read("Reykjavík, Iceland; " + piece * 5000)
    assert 0.9 < readings.probabilities.sum() <= 1
