import csv
import io
import json
import sys
from contextlib import suppress
from unittest import mock

import msgpack
import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geoloc import GeolocError
from geoloc.posts import geotags
from geoloc.posts.files.json_records import split_objects
from geoloc.posts.files.lines import split_lines, with_newlines
from geoloc.posts.files.reader import FileReader
from geoloc.posts.formats import twitter_v1
from geoloc.posts.report import Report
from tests.support import wire
from tests.support.post_checks import check_message, check_post

TEXT = st.text(st.characters(exclude_categories=["Cs"]) | st.sampled_from('{}[]",;\t\\\n&'), max_size=20)
KEYS = st.sampled_from(["id", "text", "user", "geo", "coordinates", "data", "place", "type", "$date", "delete", "lat"])
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-(2**63), 2**64 - 1) | st.floats() | TEXT,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(KEYS, inner, max_size=4),
    max_leaves=8,
)
PAIRS = st.tuples(st.floats(-200, 200), st.floats(-100, 100))
WORDS = st.none() | st.text("ab&amp;é ", max_size=12)
POINTS = st.none() | st.fixed_dictionaries({"coordinates": PAIRS})
TEXT_FIELDS = {"full_text": WORDS, "extended_tweet": st.none() | st.fixed_dictionaries({"full_text": TEXT})}
ORIGINAL_USERS = st.fixed_dictionaries({"id_str": st.sampled_from(["7", "42"])}, optional={"location": WORDS})
V1_TWEETS = st.fixed_dictionaries(
    {
        "id_str": st.integers(1, 2**64).map(str),
        "created_at": st.just("Sun Mar 14 15:09:26 +0000 2021"),
        "text": TEXT,
        "user": st.fixed_dictionaries(
            {"id_str": st.just("42")}, optional=dict.fromkeys(("location", "description", "lang", "time_zone"), WORDS)
        ),
    },
    optional={
        **TEXT_FIELDS,
        "lang": WORDS,
        "retweeted_status": st.fixed_dictionaries({"text": TEXT}, optional={**TEXT_FIELDS, "user": ORIGINAL_USERS}),
        "coordinates": POINTS,
        "geo": POINTS,
        "place": st.lists(PAIRS, min_size=1, max_size=5).map(lambda ring: {"bounding_box": {"coordinates": [ring]}}),
    },
)


def posts_in(content):
    with mock.patch.object(sys, "stdin", io.TextIOWrapper(io.BytesIO(content))):
        return list(FileReader(report=Report(say=lambda message: None)).posts("-"))


def in_chunks(content, size):
    return iter([content[start : start + size] for start in range(0, len(content), size)])


@given(V1_TWEETS)
def test_the_typed_decoder_agrees_with_the_plain_reader(tweet):
    assert check_message(json.dumps(tweet).encode()) == check_message(msgpack.packb(tweet))


def test_an_ordinary_tweet_takes_the_typed_decoder():
    assert twitter_v1.read_typed(msgspec.json.decode(json.dumps(wire.v1()), type=twitter_v1.Tweet)) == wire.POST


@given(st.sampled_from([message for message, _ in wire.EXAMPLES.values()]), st.data())
def test_any_value_in_any_field_gives_sound_posts_or_a_refusal(example, data):
    message = node = json.loads(json.dumps(example))
    key = data.draw(st.sampled_from(list(node)))
    while isinstance(node[key], dict) and data.draw(st.booleans()):
        node = node[key]
        key = data.draw(st.sampled_from(list(node)))
    node[key] = data.draw(VALUES)
    assert check_message(json.dumps(message).encode()) == check_message(msgpack.packb(message))


@given(st.binary() | VALUES.map(msgpack.packb) | VALUES.map(lambda value: json.dumps(value).encode()))
def test_any_bytes_give_sound_posts_or_a_refusal(value):
    check_message(value)


@pytest.mark.parametrize("clean", [json.dumps([wire.flat()] * 2, indent=1), 'id,text,lat,lon\n1,"a\nb",1,2\n2,c,3,4\n'])
@given(start=st.integers(0, 200), length=st.integers(0, 20), noise=st.binary(max_size=8))
def test_a_damaged_file_gives_sound_posts_or_a_refusal(clean, start, length, noise):
    content = clean.encode()
    with suppress(GeolocError):
        for post in posts_in(content[:start] + noise + content[start + length :]):
            check_post(post)


@given(
    st.lists(TEXT.map(lambda text: "a" + text.replace("\r", "").replace("&", "") + "z"), min_size=1, max_size=5),
    st.sampled_from(",;\t|"),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_text_survives_a_table(texts, delimiter, line_end, encoding):
    table = io.StringIO()
    csv.writer(table, delimiter=delimiter, lineterminator=line_end).writerows([("id", "text"), *enumerate(texts)])
    assert [post.text for post in posts_in(table.getvalue().encode(encoding))] == texts


@given(
    st.lists(st.dictionaries(KEYS, VALUES, max_size=3), max_size=4),
    st.sampled_from([None, 0, 2]),
    st.sampled_from(["", "\n", ",\n"]),
    st.integers(1, 40),
)
def test_objects_are_split_wherever_the_chunks_end(objects, indent, between, chunk_bytes):
    records = [json.dumps(value, indent=indent).encode() for value in objects]
    chunks = in_chunks(between.encode().join(records), chunk_bytes)
    assert [record for _, record in split_objects(chunks)] == records


@given(st.text("a\r\n").map(str.encode), st.integers(1, 5))
def test_lines_are_split_wherever_the_chunks_end(content, chunk_bytes):
    lines = split_lines(with_newlines(in_chunks(content, chunk_bytes)))
    assert [line.removesuffix(b"\n") for line in lines] == content.splitlines()


@given(st.floats(-180, 180), st.floats(1, 80), st.floats(0, 80), st.floats(0, 1))
def test_a_box_anywhere_has_its_true_centre(lon, lat, half_width, half_height):
    west, east = ((side + 180) % 360 - 180 for side in (lon - half_width, lon + half_width))
    geotag = geotags.box_of_corners([west, lat - half_height, east, lat + half_height])
    assert abs((geotag.lon - lon + 180) % 360 - 180) < 1e-9
    assert (geotag.lat, geotag.half_width_deg) == pytest.approx((lat, half_width), abs=1e-9)
