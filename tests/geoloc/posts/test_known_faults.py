"""Faults that are common in tools that read tweets, each in every format that can have it."""

import json
import math

import pytest
from msgspec.structs import replace

from geoloc import Geotag
from tests.support import wire
from tests.support.wire import BOX, EXAMPLES, ID, POST, RING, STOCKHOLM, read_one


def v1_box(ring):
    return wire.v1(geo=None, coordinates=None, place={"bounding_box": {"coordinates": ring and [ring]}})


def v2_box(ring):
    page = wire.v2_page(wire.v2_tweet(geo={"place_id": "p1"}))
    page["includes"]["places"][0]["geo"]["bbox"] = ring and [*ring[0], *ring[min(2, len(ring) - 1)]]
    return page


BOXES = {
    "v1": v1_box,
    "v2": v2_box,
    "v2 flattened": lambda ring: wire.v2_flattened(geo=v2_box(ring)["includes"]["places"][0]),
    "archive": lambda ring: {"tweet": v1_box(ring and [list(map(str, corner)) for corner in ring])},
    "gnip": lambda ring: wire.gnip(geo=None, location={"geo": {"coordinates": ring and [ring]}}),
    "flat": lambda ring: wire.flat(lat=None, lon=None, bounding_box=json.dumps(ring)),
}
POINTS = {
    "v1": lambda lon, lat: wire.v1(coordinates={"coordinates": [lon, lat]}, geo=None, place=None),
    "v1 geo": lambda lon, lat: wire.v1(coordinates=None, geo={"coordinates": [lat, lon]}, place=None),
    "v2": lambda lon, lat: wire.v2_page(wire.v2_tweet(geo={"coordinates": {"coordinates": [lon, lat]}})),
    "gnip": lambda lon, lat: wire.gnip(geo={"coordinates": [lat, lon]}, location=None),
    "connect": lambda lon, lat: wire.connect(GeoLocation={"Latitude": lat, "Longitude": lon}),
    "snscrape": lambda lon, lat: wire.snscrape(coordinates={"latitude": lat, "longitude": lon}),
    "flat": lambda lon, lat: wire.flat(lat=lat, lon=lon),
}
TEXTS = {
    "v1": lambda text: wire.v1(text=text),
    "v2": lambda text: wire.v2_page(wire.v2_tweet(text=text)),
    "gnip": lambda text: wire.gnip(body=text),
    "connect": lambda text: wire.connect(Text=text),
    "snscrape": lambda text: wire.snscrape(rawContent=text),
    "bluesky": lambda text: wire.bluesky(record={"text": text}),
    "mastodon": lambda text: wire.mastodon(content=text),
    "flat": lambda text: wire.flat(text=text),
}
WHOLE = "word " * 40 + "Göteborg"
CUT = WHOLE[:139] + "…"
NO_TAG = {"geo": None, "coordinates": None, "place": None}


@pytest.mark.parametrize("name", POINTS)
def test_each_format_has_its_own_order_of_latitude_and_longitude(name):
    assert read_one(POINTS[name](18.07, 59.33)).geotag == STOCKHOLM


def test_geo_alone_has_latitude_first():
    assert read_one({"id": 1, "text": "Hej", "geo": {"coordinates": [59.33, 18.07]}}).geotag == STOCKHOLM


@pytest.mark.parametrize("message", [wire.v1(), wire.v2_page(wire.v2_tweet()), wire.gnip(), wire.flat(bbox=RING)])
def test_a_point_comes_before_a_box(message):
    assert read_one(message).geotag == STOCKHOLM


def test_a_box_stands_in_for_a_point_that_is_no_position():
    assert read_one(wire.v1(geo=None, coordinates={"coordinates": [0, 0]})).geotag == BOX


@pytest.mark.parametrize("name", BOXES)
@pytest.mark.parametrize(
    ("ring", "geotag"),
    [
        pytest.param(RING, BOX, id="unclosed"),
        pytest.param([*RING, RING[0]], BOX, id="closed"),
        pytest.param([[18.07, 59.33]] * 4, STOCKHOLM, id="four equal corners"),
        pytest.param([[18.07, 59.33]], STOCKHOLM, id="one corner"),
        pytest.param(None, None, id="null"),
        pytest.param([], None, id="empty"),
        pytest.param([[179, -17], [179, -16], [-178, -16], [-178, -17]], Geotag(-179.5, -16.5, 1.5, 0.5), id="Fiji"),
        pytest.param([[-178, -17], [-178, -16], [179, -16], [179, -17]], Geotag(-179.5, -16.5, 1.5, 0.5), id="sorted"),
        pytest.param([[-179, 17], [-179, 71], [179, 71], [179, 17]], None, id="extremes of a country"),
        pytest.param([[17, 59], [17, 95], [19, 95], [19, 59]], None, id="past the pole"),
    ],
)
def test_a_box_gives_its_true_centre_and_size_or_nothing(name, ring, geotag):
    assert read_one(BOXES[name](ring)) == replace(POST, geotag=geotag)


def test_a_boxs_radius_is_half_its_diagonal():
    from pyproj import Geod

    assert BOX.radius_km == pytest.approx(Geod(ellps="WGS84").inv(17, 59, 19, 60)[2] / 2000, rel=0.005)
    assert (STOCKHOLM.radius_km, STOCKHOLM.usable, BOX.usable) == (0, True, False)


@pytest.mark.parametrize(
    ("place_type", "usable"),
    [("poi", True), ("neighborhood", True), ("city", True), ("admin", False), ("country", False), (None, False)],
)
def test_snscrapes_position_is_kept_but_trains_only_for_a_city_or_less(place_type, usable):
    geotag = read_one(wire.snscrape(place=place_type and {"type": place_type})).geotag
    assert (geotag.lon, geotag.lat, geotag.radius_km, geotag.usable) == (18.07, 59.33, 0, usable)


@pytest.mark.parametrize("name", POINTS)
@pytest.mark.parametrize(
    "position", [(0, 0), (181, 10), (10, -91), (math.nan, 10), (10, math.inf), ("x", "y"), (None, 10), (True, True)]
)
def test_a_point_that_is_no_position_costs_only_the_geotag(name, position):
    assert read_one(POINTS[name](*position)) == replace(POST, geotag=None)


@pytest.mark.parametrize(
    "message",
    [
        wire.v1(text=CUT, retweeted_status=wire.v1(text=CUT, extended_tweet={"full_text": WHOLE}), **NO_TAG),
        wire.v1(text=CUT, retweeted_status=wire.v1(text=None, full_text=WHOLE), **NO_TAG),
        wire.v1(text=WHOLE, quoted_status=wire.v1(), **NO_TAG),
        wire.v2_page(
            wire.v2_tweet(text=CUT, geo=None, referenced_tweets=[{"type": "retweeted", "id": "9"}]),
            [wire.v2_tweet(id="9", text=WHOLE)],
        ),
        wire.v2_page(
            wire.v2_tweet(text=WHOLE, geo=None, referenced_tweets=[{"type": "quoted", "id": "9"}]),
            [wire.v2_tweet(id="9")],
        ),
        wire.v2_flattened(text=CUT, geo=None, referenced_tweets=[wire.v2_tweet(type="retweeted", text=WHOLE)]),
        wire.gnip(verb="share", body=CUT, object=wire.gnip(long_object={"body": WHOLE}), geo=None, location=None),
        wire.gnip(body=WHOLE, twitter_quoted_status=wire.gnip(), geo=None, location=None),
        wire.snscrape(rawContent=CUT, retweetedTweet=wire.snscrape(rawContent=WHOLE), coordinates=None),
        wire.snscrape(rawContent=WHOLE, quotedTweet=wire.snscrape(), coordinates=None),
        wire.mastodon(content="", reblog=wire.mastodon(id="9", content=WHOLE)),
        wire.flat(text=CUT, retweet_text=WHOLE, lat=None, lon=None),
    ],
)
def test_a_retweet_or_quote_has_the_whole_text_and_not_the_originals_geotag(message):
    post = read_one(message)
    assert (post.id, post.text, post.geotag) == (ID, WHOLE, None)


@pytest.mark.parametrize(
    "message",
    [
        wire.v1(text=CUT, extended_tweet={"full_text": WHOLE}),
        wire.v1(text=CUT, full_text=WHOLE),
        wire.v2_page(wire.v2_tweet(text=CUT, note_tweet={"text": WHOLE})),
        wire.gnip(body=CUT, long_object={"body": WHOLE}),
        wire.flat(text=CUT, full_text=WHOLE),
    ],
)
def test_cut_text_gives_way_to_the_whole(message):
    assert read_one(message) == replace(POST, text=WHOLE)


@pytest.mark.parametrize("number", [2**53 + 1, 2**63 + 1, 2**64 + 1])
@pytest.mark.parametrize("make", [wire.flat, wire.snscrape, wire.mastodon, wire.v2_flattened])
def test_a_large_id_keeps_every_digit(make, number):
    assert read_one(make(id=number)).id == str(number)


def test_an_exact_id_comes_before_one_that_javascript_has_rounded():
    assert read_one(wire.v1(id=1234567890123456800)).id == ID


@pytest.mark.parametrize(
    "content", ["id,text\n1.2E+18,a\n1.3E+18,b\n", "id;text\n1,2E+18;a\n", '{"id": 1.2E+18, "text": "a"}\n']
)
def test_an_id_that_has_lost_digits_gets_one_warning(read_file, content):
    (remark,) = read_file(content).remarks
    assert "has lost digits" in remark


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(
    ("text", "kept"),
    [("Oslo \ud83d", "Oslo \ufffd"), ("a\0b", "a\0b"), ("\u200fחיפה\u202e", "\u200fחיפה\u202e"), ("😀", "😀")],
    ids=["half an emoji", "NUL", "right to left", "a whole emoji"],
)
def test_odd_characters_give_valid_text(name, text, kept):
    assert read_one(TEXTS[name](text)).text == kept


def with_each_value_changed(node, change):
    """Copies of a message, in each of which one value, at any depth, is another; or is missing, for `...`."""
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        inner = with_each_value_changed(value, change) if isinstance(value, dict | list) else ()
        for path, new in [((), change), *inner]:
            copy = node.copy()
            copy[key] = new
            if new is ...:
                del copy[key]
            yield (key, *path), copy


NEEDED = {"text", "Text", "body", "rawContent", "content", "full_text", "did", "operation", "collection", "record"}
NEEDED |= {"legacy", "uri", "message", "op", "after"}
WRAPPERS = {"posts", "feed", "post", "thread", "home", "home_timeline_urt", "instructions", "entries", "content"}
WRAPPERS |= {"itemContent", "tweet_results", "result"}
WRAPPERS |= {"data", "statuses", "payload", "schema", "tweet", "commit", "_source", 0}


@pytest.mark.parametrize("change", [None, ..., True, 7.5, [], [None], {}, {"a": {}}], ids=repr)
@pytest.mark.parametrize("name", [name for name in EXAMPLES if name != "pandas"])  # A frame has no optional shape.
def test_an_optional_field_of_any_type_is_empty(name, change):
    message, whole = EXAMPLES[name]
    for path, changed in with_each_value_changed(message, change):
        if path[-1] not in NEEDED and not WRAPPERS.issuperset(path):
            post = read_one(changed, warn=lambda kind, message: None)
            assert post.text == whole.text, path
            assert post.location in (whole.location, "") and post.language in (whole.language, ""), path
