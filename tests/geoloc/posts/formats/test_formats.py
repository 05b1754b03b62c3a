import json
import re
from datetime import UTC, datetime
from pathlib import Path

import msgpack
import pytest
from msgspec.structs import asdict, replace

from geoloc import GeolocError, Geotag, Post, read_posts
from geoloc.posts import decoding
from geoloc.posts.field_names import FIELD_NAMES, names_by_field, plain_name
from geoloc.posts.formats import table_row
from geoloc.posts.messages import MessageReader, UnreadableMessage
from geoloc.posts.post import Notice
from tests.support import wire
from tests.support.wire import EXAMPLES, ID, POST, read, read_one

LEFT = Notice("remove_user", user_id="2")
ENCODINGS = {
    "json": lambda message: json.dumps(message).encode(),
    "pretty": lambda message: json.dumps(message, indent=2, ensure_ascii=False).encode(),
    "marked": lambda message: json.dumps(message).encode("utf-8-sig"),
    "utf-16": lambda message: json.dumps(message).encode("utf-16"),
    "twice": lambda message: json.dumps(json.dumps(message)).encode(),
    "msgpack": msgpack.packb,
}


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("name", EXAMPLES)
def test_each_format_is_recognised_in_a_message(name, encoding):
    message, post = EXAMPLES[name]
    assert MessageReader().read(ENCODINGS[encoding](message)) == [post]


def test_one_file_may_mix_all_formats(read_file):
    result = read_file("".join(json.dumps(message) + "\n" for message, _ in EXAMPLES.values()))
    assert result.posts == [post for _, post in EXAMPLES.values()]
    assert result.remarks == []


def test_real_samples_give_what_is_expected(real_data, caplog):
    expected = json.loads((real_data / "wire" / "expected.json").read_text())
    found = {}
    for name in expected:
        posts = list(read_posts(real_data / "wire" / name))
        first = [{"id": p.id, "text_starts": p.text[:20], "user_location": p.location or None} for p in posts[:1]]
        geotagged = sum(post.geotag is not None for post in posts)
        found[name] = {"posts": len(posts), "geotagged": geotagged, "first": first[0] if first else None}
    assert found == expected
    assert caplog.messages == []


@pytest.mark.parametrize(
    ("name", "summary"),
    [
        ("sample-stream-2019.jsonl.gz", "Read 3,772 posts; also 11,065 notices."),
        ("geotext/users-dev.tsv.gz", "Read 1,895 posts."),
    ],
)
def test_real_files_are_read_whole(real_data, read_file, name, summary):
    assert read_file(path=real_data / name).summary == summary


def test_reported_files_give_what_is_expected(real_data, caplog):
    for name, expected in json.loads((real_data / "reported" / "files.json").read_text()).items():
        (post,) = read_posts(real_data / "reported" / "files" / name)
        created_at = datetime.fromtimestamp(post.created_at_ms / 1000, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        assert expected.items() <= (asdict(post) | {"created_at": created_at}).items(), name
    assert caplog.messages == []


def test_a_long_post_is_whole_under_each_of_its_names():
    assert read_one(wire.v2_page([wire.v2_tweet(note_post={"text": "Long"})])).text == "Long"
    assert read_one(wire.x_web(note_tweet={"note_tweet_results": {"result": {"text": "Long"}}})).text == "Long"


@pytest.mark.parametrize(
    ("authors_time", "late_ms"),
    [("2021-03-14T15:08:26Z", -60_000), ("2031-03-14T15:09:26Z", 5), ("2021-03-14T14:09:26Z", 5), ("soon", 5)],
)
def test_a_bluesky_authors_clock_is_believed_only_near_the_servers(authors_time, late_ms):
    record = {"text": "Hej", "createdAt": authors_time}
    view = wire.bluesky_view(record=record, indexedAt="2021-03-14T15:09:26.005Z")
    assert [post.created_at_ms for post in read([wire.bluesky(record=record), view])] == [wire.TIME_MS + late_ms] * 2


def test_a_repost_in_a_bluesky_feed_is_the_reposters():
    original = wire.bluesky_view(author={"did": "did:plc:abc", "description": "📍 Oslo"})
    post = read_one({"post": original, "reason": {"by": {"did": "did:plc:b"}, "indexedAt": "2021-03-14T15:09:27Z"}})
    assert (post.user_id, post.location, post.original_location, post.is_retweet) == ("did:plc:b", "", "Oslo", True)
    assert post.created_at_ms == wire.TIME_MS + 1000


@pytest.mark.parametrize(
    ("name", "value", "location"),
    [
        ("Location", "Umeå", "Umeå"),
        ("📍", "Umeå", "Umeå"),
        (":pin: Wohnort:", "Köln", "Köln"),
        ("Blog", "Umeå", "Oslo"),
    ],
)
def test_a_mastodon_profile_gives_its_location(name, value, location):
    account = {"id": "42", "note": "<p>Based in Oslo</p>", "fields": [{"name": name, "value": value}]}
    assert read_one(wire.mastodon(account=account)).location == location


def test_a_log_line_that_is_plain_text_stays_text():
    assert read_one({"@timestamp": wire.TIME, "message": "{hej} då"}).text == "{hej} då"


def test_the_users_own_names_leave_other_tweets_on_the_fast_path(monkeypatch):
    names = {"text": "msg", "location": "user.home_town"}
    own = wire.v1(user={"id_str": "42", "HomeTown": "Umeå"}, msg="Hej")
    assert read_one(own, field_map=names).location == "Umeå"
    assert read_one(wire.v1(user=own["user"]), field_map=names).location == "Umeå"
    monkeypatch.delattr(decoding, "decode")
    assert read_one(wire.v1(), field_map=names) == POST


def test_a_page_gives_each_of_its_posts_with_its_own_author():
    page = wire.v2_page([wire.v2_tweet(), wire.v2_tweet(id="2", author_id="7")], [wire.v2_tweet(id="3")])
    page["errors"] = [{"title": "Not Found Error"}]
    assert [(post.id, post.location) for post in read(page)] == [(ID, "Stockholm"), ("2", "Oslo")]


def test_an_array_in_a_message_gives_each_post():
    assert read([wire.v1(), wire.gnip()]) == [POST, POST]


def test_the_users_language_comes_before_the_tweets():
    post = read_one(wire.v1(user={"id_str": "42", "lang": "en", "time_zone": "Eastern Time (US &amp; Canada)"}))
    assert (post.language, post.time_zone) == ("en", "Eastern Time (US & Canada)")


def test_a_links_query_is_not_taken_for_an_entity():
    assert read_one(wire.v1(text="a.org/?x=1&region=2 &lt;3")).text == "a.org/?x=1&region=2 <3"


def test_mastodons_html_becomes_plain_text():
    content = '<p>It&#39;s <a href="x">#<span>Oslo</span></a><br />rain</p><p><span>@<span>kari</span></span> &lt;3</p>'
    assert read_one(wire.mastodon(content=content)).text == "It's #Oslo\nrain\n@kari <3"


def test_mastodons_stream_event_holds_a_status():
    event = {"stream": ["public"], "event": "update", "payload": json.dumps(wire.mastodon())}
    assert read_one(event) == EXAMPLES["mastodon"][1]


def test_blueskys_text_is_never_unescaped():
    assert read_one(wire.bluesky(record={"text": "&amp;"})).text == "&amp;"


def test_a_table_row_travels_unchanged():
    post = Post(id="7", text="&amp;", time_zone="Oslo", created_at_ms=5, geotag=Geotag(1.0, 2.0, 0.5, 0.25, True))
    post = replace(post, is_retweet=True, original_location="Oslo", is_self_retweet=True)
    assert MessageReader().read(table_row.encode(post)) == [post]


@pytest.mark.parametrize(
    ("message", "notice"),
    [
        (None, Notice("tombstone")),
        (b"null", Notice("tombstone")),
        (b"\xc0", Notice("tombstone")),
        (b"", Notice("keep_alive")),
        (b"\r\n", Notice("keep_alive")),
        ({"limit": {"track": 12}}, Notice("limit")),
        ({"delete": {"status": {"id_str": "1", "user_id_str": "2"}}}, Notice("delete", "1", "2")),
        ({"delete": {"status": {"id": 1, "user_id": 2}}}, Notice("delete", "1", "2")),
        ({"scrub_geo": {"up_to_status_id_str": "1", "user_id": 2}}, Notice("scrub_geo", "1", "2")),
        ({"disconnect": {"code": 4, "reason": "stall"}}, Notice("other")),
        ({"warning": {"code": "FALLING_BEHIND", "message": "Keep up"}}, Notice("other")),
        ({"errors": [{"title": "operational-disconnect"}]}, Notice("other")),
        ({"meta": {"result_count": 0}}, Notice("other")),
        ({"data": [{"start": "a", "end": "b", "tweet_count": 3}]}, Notice("other")),
        ({"data": {"delete": {"tweet": {"id": "1", "author_id": "2"}}}}, Notice("delete", "1", "2")),
        ({"id": "1", "action": "delete", "created_at": wire.TIME}, Notice("delete", "1")),
        ({"verb": "delete", "object": {"id": "tag:x,2005:1"}, "actor": {"id": "id:x:2"}}, Notice("delete", "1", "2")),
        ({"info": {"message": "Replay Request Completed"}}, Notice("other")),
        ({"schema": {}, "payload": {"StatusId": 1, "UserId": 2}}, Notice("delete", "1", "2")),
        ({"schema": None, "payload": None}, Notice("tombstone")),
        (wire.bluesky(operation="delete"), Notice("delete", EXAMPLES["bluesky"][1].id, "did:plc:abc")),
        (wire.bluesky(collection="app.bsky.feed.repost"), Notice("other")),
        ({"did": "did:plc:abc", "kind": "identity"}, Notice("other")),
        ({"user_delete": {"id": 2, "timestamp_ms": "1"}}, LEFT),
        ({"user_protect": {"id": 2}}, LEFT),
        ({"user_suspend": {"id_str": "2"}}, LEFT),
        ({"data": {"user_delete": {"user": {"id": "2"}, "event_at": wire.TIME}}}, LEFT),
        ({"data": {"user_protect": {"user": {"id": "2"}}}}, LEFT),
        ({"verb": "user_suspend", "object": {"id": "tag:search.twitter.com,2012:user/2"}}, LEFT),
        ({"did": "2", "kind": "account", "account": {"active": False, "status": "deleted"}}, LEFT),
        ({"did": "2", "kind": "account", "account": {"active": False, "status": "throttled"}}, Notice("other")),
        ({"did": "2", "kind": "account", "account": {"active": True}}, Notice("other")),
        (wire.debezium({"id": 1, "user_id": 2, "text": "Gone"}, "d"), Notice("delete", "1", "2")),
        ({"schema": {}, "payload": wire.debezium({"id": 1}, "d")}, Notice("delete", "1")),
        ({"id": 1, "text": "Gone", "__deleted": "true"}, Notice("delete", "1")),
        (wire.debezium(None, "t"), Notice("other")),
        ({"@version": "1", "message": '{"delete": {"status": {"id": 1, "user_id": 2}}}'}, Notice("delete", "1", "2")),
        (wire.x_timeline({"__typename": "TweetUnavailable"}), Notice("other")),
        ({"user_undelete": {"id": 2}}, Notice("other")),
        ({"verb": "user_unsuspend", "object": {"id": "tag:x,2012:user/2"}}, Notice("other")),
        ({"data": {"user_unprotect": {"user": {"id": "2"}}}}, Notice("other")),
        ({"data": {"user_profile_modification": {"user": {"id": "2"}, "new_value": "Oslo"}}}, Notice("other")),
        ({"stream": ["public"], "event": "delete", "payload": "1"}, Notice("delete", "1")),
    ],
)
def test_a_notice_is_neither_a_post_nor_an_error(message, notice):
    assert read(message) == [notice]


@pytest.mark.parametrize(
    ("value", "reason", "words"),
    [
        (b"\0\0\0\0\x07\x02\x0ahello", "avro_or_protobuf", "schema registry"),
        (b"Obj\x01\x04\x14avro.codec", "avro_or_protobuf", "Avro"),
        (b"\x08\x96\x01\x12\x05hello", "avro_or_protobuf", "Protobuf"),
        (b'{"id": 1, "text": "cut o', "malformed", "not valid JSON"),
        (b"hello", "malformed", "not valid JSON"),
        (b"\x82\xa2id", "malformed", "msgpack"),
        (b"42", "unknown_format", "JSON object"),
        (b'{"temperature": 21}', "unknown_format", "input.fields"),
    ],
)
def test_an_unreadable_message_gets_its_reason(value, reason, words):
    with pytest.raises(UnreadableMessage, match=words) as refusal:
        read(value)
    assert refusal.value.reason == reason


def test_the_users_own_names_are_mapped_to_ours():
    names = {"id": "key", "text": "doc.Msg", "location": "doc.home", "lat_lon": "where"}
    message = {"key": 7, "text": "not this", "doc": {"Msg": "Hej", "home": "Umeå"}, "where": "59.33, 18.07"}
    assert read(message, field_map=names) == [Post(id="7", text="Hej", location="Umeå", geotag=wire.STOCKHOLM)]


@pytest.mark.parametrize("name", EXAMPLES)
def test_known_formats_are_still_read_beside_the_users_own(name):
    message, post = EXAMPLES[name]
    assert read(message, field_map={"text": "msg"}) == [post]


def test_the_users_own_names_are_found_inside_a_wrapper():
    assert read({"schema": {}, "payload": {"msg": "Hej"}}, field_map={"text": "msg"}) == [Post(text="Hej")]
    assert read_one({"data": [{"text": "Hej", "home": "Umeå"}]}, field_map={"location": "home"}).location == "Umeå"


def test_a_misspelt_name_is_not_passed_over_in_silence(read_file):
    remark, advice = read_file('{"text": "Hej", "home": "Umeå"}', columns={"location": "hom"}).remarks
    assert "none of the fields that you named" in remark
    assert "--column location=home" in advice


def test_a_name_that_is_no_field_of_ours_is_refused():
    with pytest.raises(GeolocError, match=r"'txet' is not a field.*text"):
        MessageReader({"txet": "msg"})


def test_the_docs_list_only_names_that_are_read():
    page = (Path(__file__).parents[4] / "docs" / "formats.md").read_text(encoding="utf-8")
    rows = [re.findall(r"`(.+?)`", row) for row in page.split("Some of its names")[1].split("\n\n")[0].splitlines()[2:]]
    assert {field for field, *_ in rows} == set(FIELD_NAMES)
    for field, *names in rows:
        assert set(map(plain_name, names)) <= set(names_by_field()[field])


def test_json_in_a_string_beside_a_posts_own_text_is_left_alone():
    assert read_one({"body": "Hej", "data": '{"limit": 5}'}).text == "Hej"
