"""Tables as other tools export them, and places that come in several columns."""

import json

import pytest

from geoloc import Post
from tests.support import wire
from tests.support.wire import BLUESKY, ID, TIME, TIME_MS


def test_tcat(read_file):
    header = "id,time,created_at,from_user_name,text,lang,location,from_user_id,from_user_description,"
    row = f"{ID},1615734566,2021-03-14 15:09:26,kari,Hej,sv,Umeå,42,Baker,Oslo,no"
    table = f"{header}from_user_timezone,from_user_lang\n{row}\n"
    (post,) = read_file(table).posts
    assert (post.user_id, post.description, post.time_zone, post.language) == ("42", "Baker", "Oslo", "no")


def test_meltwater(read_file):
    header = "Date\tHeadline\tURL\tHit Sentence\tInfluencer\tCountry\tLanguage\tTwitter Id\tTime\tState\tCity\n"
    link = f"https://twitter.com/kari/statuses/{ID}"
    rows = [
        f'14-Mar-2021 03:09PM\t\t{link}\tHej\t@kari\tSweden\tSwedish\t"""42"""\t3:09 PM\t\tUmeå',
        "14-Mar-2021 03:09PM\tNews\thttps://a.example/1\t\t\tUnknown\t\t\t\t\t",
    ]
    result = read_file((header + "\n".join(rows) + "\n").encode("utf-16"))
    time_ms = TIME_MS - 26_000
    assert result.posts == [
        Post(id=ID, text="Hej", location="Umeå, Sweden", language="sv", user_id="42", created_at_ms=time_ms),
        Post(id="2", text="News", created_at_ms=time_ms),
    ]
    assert result.remarks == []


@pytest.mark.parametrize(
    "table",
    [
        f"uri,did,timestamp_utc,text,user_langs\n{BLUESKY.id},3k,{TIME_MS // 1000},{wire.TEXT},sv|en\n",
        f"uri,author_handle,text,indexed_at,langs\n{BLUESKY.id},kari,{wire.TEXT},{TIME},sv\n",
        f"uri,record.text,record.createdAt,indexedAt,record.langs\n{BLUESKY.id},{wire.TEXT},2031-01-01,{TIME},['sv']\n",
        f'id,created_at,author,body,languages\n{BLUESKY.id},{TIME},kari,{wire.TEXT},"sv,en"\n',
    ],
    ids=["minet", "atrrr", "flattened", "4cat"],
)
def test_bluesky_as_research_tools_save_it(read_file, table):
    result = read_file(table)
    assert (result.posts, result.remarks) == ([BLUESKY], [])


def test_4cats_middle_of_a_place_is_not_trained_on(read_file):
    (post,) = read_file('id,body,author_location,long_lat,place_name\n1,Hej,Umeå,"15.0,62.0",Sweden\n').posts
    assert (post.location, post.geotag.lon, post.geotag.usable) == ("Umeå", 15, False)


def test_a_table_of_logged_messages(read_file):
    message = json.dumps(wire.v1()).replace('"', '""')
    assert read_file(f'@timestamp,message\n2024-01-01,"{message}"\n').posts == [wire.POST]


def test_a_table_without_a_location_takes_a_stated_home(read_file):
    assert read_file("text,bio\nHej,📍 Umeå\n").posts[0].location == "Umeå"
    assert read_file("text,bio,location\nHej,📍 Umeå,\n").posts[0].location == ""


PLACE = {"text": "Hej", "Country": "US", "City": "Portland", "State": "Maine"}


def as_csv(row):
    return f"{','.join(row)}\n{','.join(row.values())}\n"


@pytest.mark.parametrize("save", [as_csv, json.dumps])
def test_a_city_state_and_country_are_joined(read_file, save):
    result = read_file(save(PLACE))
    assert (result.posts[0].location, result.remarks) == ("Portland, Maine, US", [])


@pytest.mark.parametrize("save", [as_csv, json.dumps])
@pytest.mark.parametrize(
    "other", ["user_location", "lat", "coordinates", "place_name", "geo.place_id", "tweetLocation"]
)
def test_they_are_left_where_they_may_be_the_posts_own_place(read_file, save, other):
    result = read_file(save(PLACE | {other: ""}))
    assert result.posts[0].location == ""
    assert "--column location=city --column location=state --column location=country" in result.remarks[0]


def test_several_names_for_one_field_are_joined(read_file):
    columns = {"location": ["b", "a", "c"], "text": ["title", "words"], "created_at": ["day", "hour"]}
    result = read_file("a,b,c,title,words,day,hour,lat\nMaine,Portland,,Hej,då,2021-03-14,15:09:26,\n", columns=columns)
    assert result.posts == [Post(id="1", text="Hej\ndå", location="Portland, Maine", created_at_ms=TIME_MS)]
