import numpy as np
import pytest
from msgspec.structs import replace

import geoloc
from geoloc import Geotag, Post
from geoloc.density.geodesy import distance_km
from geoloc.evaluation.summary import evaluate
from tests.support.synthetic import synthetic_posts

DOORSTEP = Geotag(18.07123, 59.33456)
WORDS = {"วังน้ำใส": (100.5, 13.75), "蓝色小镇": (116.4, 39.9), "नीलीबस्ती": (77.2, 28.6), "ភូមិខៀវ": (104.9, 11.55)}


def posts_at(text, geotags):
    return [Post(id=f"{text}{n}", user_id=f"{text}{n}", text=text, geotag=tag) for n, tag in enumerate(geotags)]


@pytest.fixture(scope="module")
def gate():
    posts = synthetic_posts(1500, seed=1)
    posts += posts_at("twiceonly", [DOORSTEP] * 2) + posts_at("thrice", [DOORSTEP, Geotag(2, 48), Geotag(-74, 40)])
    posts += [
        replace(posts[-1], id=f"again{n}", text="twiceonly", user_id="twiceonly0", created_at_ms=1) for n in range(5)
    ]
    for word, (lon, lat) in WORDS.items():
        posts += posts_at(word, [Geotag(lon, lat, 0.1, 0.1)] * 25)
    return geoloc.train(posts)


@pytest.fixture(scope="module")
def gazetteer():
    return geoloc.load("gazetteer")


def error_km(model, post, lon, lat):
    return distance_km(model.estimate([post]).points[0], np.array([lon, lat]))


@pytest.mark.parametrize(
    ("post", "lon", "lat"),
    [
        (Post(location="Paris"), 2.35, 48.85),
        (Post(location="Paris, TX", language="en"), -95.56, 33.66),
        (Post(location="Portland, Maine"), -70.26, 43.66),
        (Post(location="Washington", text="Coffee in Seattle"), -122.33, 47.61),
        (Post(location="Campo Grande - MS", text="bom dia", language="pt"), -54.65, -20.44),
        (Post(location="東京"), 139.69, 35.69),
        (Post(location="Köln, Deutschland"), 6.95, 50.93),
        (Post(text="Lovely day in #BuenosAires"), -58.38, -34.61),
        (Post(location="ÜT: -33.9249,18.4241", language="en"), 18.42, -33.92),
    ],
)
def test_the_gazetteer_finds_the_place_that_is_meant(gazetteer, post, lon, lat):
    assert error_km(gazetteer, post, lon, lat) < 30


@pytest.mark.parametrize(
    ("location", "level", "code"),
    [
        ("Niagara Falls, NY", "countries", "US"),
        ("Washington, DC", "subdivisions", "US-DC"),
        ("Kansas City, Kansas", "subdivisions", "US-KS"),
        ("Teton County, Wyoming", "counties", "US.WY.039"),
    ],
)
def test_an_answer_keeps_to_the_side_of_the_border_that_the_profile_names(gazetteer, location, level, code):
    [record] = gazetteer.locate([Post(location=location, language="en")])
    first, *others = getattr(record, level)
    assert first.code == code and all(first.probability > 1.5 * other.probability for other in others)


def test_the_point_of_a_large_area_lies_in_it(gate, gazetteer):
    for model in gate, gazetteer:
        assert error_km(model, Post(location="Central Asia", text="so tired", language="en"), 68, 42) < 1000


def test_the_country_model_reads_characters_that_are_no_words():
    posts = [
        Post(id=f"{emoji}{n}", text=f"hello {emoji}", geotag=Geotag(lon + n / 100, lat))
        for emoji, lon, lat in (("🍁", -79.4, 44.7), ("🦘", 146.2, -33.9))
        for n in range(150)
    ]
    records = geoloc.train(posts).locate([Post(text="hello 🍁"), Post(text="hello 🦘")])
    assert [(record.countries[0].code, record.countries[0].probability > 0.8) for record in records] == [
        ("CA", True),
        ("AU", True),
    ]


def test_typed_coordinates_are_rounded_and_not_repeated(gazetteer):
    [record] = gazetteer.locate([Post(location="iPhone: 59.33456,18.07123")])
    assert (record.point.lon, record.point.lat) == pytest.approx((18.05, 59.35), abs=0.012)
    assert (record.evidence[0].field, record.evidence[0].ngram) == ("lo", "")


def test_a_retweeted_author_is_evidence_of_its_own_and_weaker_than_ones_own_profile(gazetteer):
    retweet = Post(text="RT @a: so true", language="en", is_retweet=True, original_location="Leeds, England")
    posts = retweet, Post(text="so true", language="en", location="Leeds, England"), replace(retweet, location="Perth")
    retweeted, own, elsewhere = gazetteer.locate(posts)
    assert [item.field for item in retweeted.evidence if item.retweeted] == ["lo"]
    assert retweeted.countries[0].code == "GB" and retweeted.countries[0].probability < own.countries[0].probability
    assert not any(item.retweeted for item in own.evidence + elsewhere.evidence)
    without_lo = geoloc.train(synthetic_posts(50), "gazetteer", fields=("tx", "ln"))
    assert not any(item.retweeted for item in without_lo.locate([retweet])[0].evidence)


def test_a_retweets_words_say_less_than_ones_own(gazetteer):
    post = Post(text="Sunset in Brisbane", language="en")
    own, retweeted = (
        {country.code: country.probability for country in record.countries}.get("AU", 0)
        for record in gazetteer.locate([post, replace(post, is_retweet=True)])
    )
    assert own > 2 * retweeted


def test_with_no_geotag_at_all_the_gate_learns_words_from_profiles_and_still_doubts_a_profile(gazetteer):
    posts = [replace(post, geotag=None) for post in synthetic_posts(1000, seed=1)]
    posts += [Post(id=f"w{n}", text="zzfjord", location="Bergen, Norway") for n in range(30)]
    model = geoloc.train(posts)
    assert error_km(model, Post(text="zzfjord"), 5.32, 60.39) < 30
    stated = Post(location="Bergen, Norway")
    assert model.locate([stated])[0].countries[0].probability < 0.999
    assert not any(item.field == "lo" and not item.gazetteer for item in model.locate([stated])[0].evidence)
    with pytest.raises(geoloc.GeolocError, match="geotag"):
        geoloc.train(posts, learn_from_profiles=False)


@pytest.mark.parametrize("word", WORDS)
def test_the_gate_learns_words_in_scripts_that_the_paper_drops_or_breaks(gate, word):
    assert error_km(gate, Post(text=word), *WORDS[word]) < 50


def test_a_post_with_no_evidence_gets_a_wide_density(gate, gazetteer):
    for model in gate, gazetteer:
        [record] = model.locate([Post(text="zzqx")])
        assert record.regions[0].area_km2 > 1000 and record.regions[1].area_km2 > 1e6
        assert [(item.field, item.ngram) for item in record.evidence] == [("prior", "")]


def test_evidence_says_what_came_from_the_gazetteer(gate):
    named, learned = gate.locate([Post(location="Tromsø"), Post(text="नीलीबस्ती")])
    assert ("lo", "tromso", True) in [(item.field, item.ngram, item.gazetteer) for item in named.evidence]
    assert ("tx", "नीलीबस्ती", False) in [(item.field, item.ngram, item.gazetteer) for item in learned.evidence]


def test_a_model_holds_no_rare_ngram_and_nobodys_doorstep(gate):
    assert gate.estimator.ngram_mixture("tx", "twiceonly").sizes[0] == 0
    means = gate.estimator.ngram_mixture("tx", "thrice").means
    assert np.array(sorted(means.tolist())) == pytest.approx(np.array([[-74, 40], [2, 48], [18.05, 59.35]]), abs=1e-4)


def test_a_very_long_post_gets_at_most_32_components(gate):
    text = " ".join(f"{post.text} {post.location}" for post in synthetic_posts(2000, seed=3))
    estimates = gate.estimate([Post(text=text, description=text, location=text), *synthetic_posts(200, seed=4)])
    assert 1 <= estimates.mixtures.sizes.min() <= estimates.mixtures.sizes.max() <= 32


def test_coverage_holds_where_every_origin_is_the_same_few_points():
    def check_ins(numbers):
        venues = [Geotag(-74.0 + 9 * (number % 7), 40.0) for number in numbers]
        texts = [f"venue{'abcdefg'[number % 7]} {number}" for number in numbers]
        return [Post(id=text, text=text, geotag=venue) for text, venue in zip(texts, venues, strict=True)]

    scores = evaluate(geoloc.train(check_ins(range(3000))), check_ins(range(3000, 5000)), coverages=(0.1, 0.5, 0.9))
    assert [scores["oc10"], scores["oc50"], scores["oc90"]] == pytest.approx([0.1, 0.5, 0.9], abs=0.06)
