import json

import pytest

from geoloc.posts.messages import MessageReader
from geoloc.posts.tracing import fields_taken
from tests.support import wire

UNREAD = {"text": "Hej", "sender": {"homeTown": "Umeå", "uid": 7}, "sent_on": wire.TIME}
ADVICE = ["--column location=sender.homeTown", "--column created_at=sent_on", "--column user_id=sender.uid"]


def advised(remarks):
    return [remark.partition("If it is, add ")[2].partition(" (")[0] for remark in remarks]


@pytest.mark.parametrize("count", [1, 2500])
def test_a_file_with_unread_fields_says_so_once(read_file, count):
    assert advised(read_file((json.dumps(UNREAD) + "\n") * count).remarks) == ADVICE


def test_a_topic_with_unread_fields_says_so_once(caplog):
    reader = MessageReader()
    for _ in range(500):
        reader.read(json.dumps(UNREAD).encode())
    assert advised(caplog.messages) == ADVICE
    assert "input.fields" in caplog.messages[0]


def test_a_column_that_is_there_but_empty_does_not_hide_a_better_one(read_file):
    result = read_file("text,location,Home Town\n" + "Hej,,Umeå\n" * 50 + "Hej,Oslo,Umeå\n")
    assert advised(result.remarks) == ["--column 'location=Home Town'"]


@pytest.mark.parametrize(
    "table",
    [
        "text,place_city,tweet_location\nHej,Umeå,Umeå\n",
        "text,user_created_at,in_reply_to_user_id,home_url\nHej,2020-01-01,7,http://a\n",
        "text,location,hometown\nHej,Oslo,Umeå\n",
        "text,hometown,sent_on\nHej,NA,Tuesday or so\n",
    ],
)
def test_nothing_is_advised_that_would_be_wrong_or_needless(read_file, table):
    assert read_file(table).remarks == []


def test_tracing_names_the_field_that_each_value_came_from():
    taken = fields_taken([json.dumps(wire.v1()).encode(), b"{cut", None], None)
    assert (taken["location"], taken["user_id"], taken["text"]) == (["user.location"], ["user.id_str"], ["text"])
    assert taken["geotag"] == ["coordinates.coordinates"]
    assert "time_zone" not in taken
    assert fields_taken([json.dumps(wire.x_web()).encode()], None)["id"] == ["rest_id"]
    own = json.dumps({"Msg": "Hej", "who": {"town": "Umeå", "land": "SE"}}).encode()
    taken = fields_taken([own], {"text": "msg", "location": ["who.town", "who.land"]})
    assert taken == {"text": ["Msg"], "location": ["who.town + who.land"]}
