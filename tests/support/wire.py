"""One invented post in every wire format, with the post that each must give."""

import json

from msgspec.structs import replace

from geoloc import Geotag, Post
from geoloc.posts.messages import MessageReader

ID = "1234567890123456789"
TEXT = "Fika & kanelbullar på Söder"
ESCAPED = "Fika &amp; kanelbullar på Söder"
TIME = "2021-03-14T15:09:26.000Z"
TIME_MS = 1_615_734_566_000
STOCKHOLM = Geotag(18.07, 59.33)
RING = [[17.0, 59.0], [17.0, 60.0], [19.0, 60.0], [19.0, 59.0]]
BOX = Geotag(18.0, 59.5, 1.0, 0.5)
POST = Post(
    id=ID,
    text=TEXT,
    description="Baker",
    location="Stockholm",
    language="sv",
    user_id="42",
    created_at_ms=TIME_MS,
    geotag=STOCKHOLM,
)


def v1(**changes):
    return {
        "created_at": "Sun Mar 14 15:09:26 +0000 2021",
        "id": int(ID),
        "id_str": ID,
        "text": ESCAPED,
        "user": {"id": 42, "id_str": "42", "location": "Stockholm", "description": "Baker", "lang": None},
        "geo": {"type": "Point", "coordinates": [59.33, 18.07]},
        "coordinates": {"type": "Point", "coordinates": [18.07, 59.33]},
        "place": {"full_name": "Solna, Sverige", "bounding_box": {"type": "Polygon", "coordinates": [RING]}},
        "lang": "sv",
    } | changes


def v2_tweet(**changes):
    geo = {"place_id": "p1", "coordinates": {"type": "Point", "coordinates": [18.07, 59.33]}}
    return {"id": ID, "text": ESCAPED, "author_id": "42", "created_at": TIME, "lang": "sv", "geo": geo} | changes


def v2_page(data, tweets=()):
    users = [{"id": "7", "location": "Oslo"}, {"id": "42", "location": "Stockholm", "description": "Baker"}]
    places = [{"id": "p1", "geo": {"bbox": [17.0, 59.0, 19.0, 60.0]}}]
    return {"data": data, "includes": {"users": users, "places": places, "tweets": list(tweets)}}


def v2_flattened(**changes):
    return v2_tweet(author={"id": "42", "location": "Stockholm", "description": "Baker"}, **changes)


def gnip(**changes):
    return {
        "id": f"tag:search.twitter.com,2005:{ID}",
        "verb": "post",
        "postedTime": TIME,
        "body": ESCAPED,
        "actor": {"id": "id:twitter.com:42", "summary": "Baker", "location": {"displayName": "Stockholm"}},
        "twitter_lang": "sv",
        "geo": {"type": "Point", "coordinates": [59.33, 18.07]},
        "location": {"displayName": "Solna", "geo": {"type": "Polygon", "coordinates": [RING]}},
    } | changes


def connect(**changes):
    return {
        "CreatedAt": TIME_MS,
        "Id": int(ID),
        "Text": ESCAPED,
        "GeoLocation": {"Latitude": 59.33, "Longitude": 18.07},
        "User": {"Id": 42, "Location": "Stockholm", "Description": "Baker", "CreatedAt": 1_300_000_000_000},
        "Lang": "sv",
    } | changes


def snscrape(**changes):
    return {
        "_type": "snscrape.modules.twitter.Tweet",
        "date": "2021-03-14T15:09:26+00:00",
        "rawContent": ESCAPED,
        "id": int(ID),
        "user": {"id": 42, "location": "Stockholm", "rawDescription": "Baker"},
        "lang": "sv",
        "coordinates": {"longitude": 18.07, "latitude": 59.33},
        "place": {"type": "city"},
    } | changes


def archive():
    tweet = v1(id=ID, full_text=ESCAPED, coordinates={"type": "Point", "coordinates": ["18.07", "59.33"]})
    return {"tweet": {key: value for key, value in tweet.items() if key not in ("user", "text", "geo")}}


def bluesky(**changes):
    record = {"text": TEXT, "langs": ["sv"], "createdAt": TIME}
    commit = {"operation": "create", "collection": "app.bsky.feed.post", "rkey": "3k", "record": record} | changes
    return {"did": "did:plc:abc", "time_us": TIME_MS * 1000 + 5000, "kind": "commit", "commit": commit}


def mastodon(**changes):
    account = {"id": "42", "note": "<p>Baker</p>"}
    return {
        "id": ID,
        "created_at": TIME,
        "language": "sv",
        "content": f"<p>{ESCAPED}</p>",
        "account": account,
    } | changes


def mongo():
    return {
        "_id": {"$oid": "604e2726a1b2c3d4e5f60718"},
        **{key: value for key, value in v1().items() if key != "id_str"},
        "id": {"$numberLong": ID},
        "created_at": {"$date": {"$numberLong": str(TIME_MS)}},
        "coordinates": {"coordinates": [{"$numberDouble": "18.07"}, {"$numberDouble": "59.33"}]},
        "geo": None,
    }


def flat(**changes):
    return {
        "id": ID,
        "created_at": TIME,
        "user_id": "42",
        "user_location": "Stockholm",
        "user_description": "Baker",
        "lang": "sv",
        "lat": 59.33,
        "lon": 18.07,
        "text": ESCAPED,
    } | changes


def x_web(user=None, **changes):
    user = user or {"rest_id": "42", "legacy": {"location": "Stockholm", "description": "Baker"}}
    legacy = {key: value for key, value in v1(full_text=ESCAPED).items() if key not in ("user", "text", "id")}
    return {
        "__typename": "Tweet",
        "rest_id": ID,
        "core": {"user_results": {"result": user}},
        "legacy": legacy,
    } | changes


def x_timeline(*tweets):
    entries = [{"content": {"itemContent": {"tweet_results": {"result": tweet}}}} for tweet in tweets]
    return {"data": {"home": {"home_timeline_urt": {"instructions": [{"entries": entries}]}}}}


def bluesky_view(**changes):
    record = {"text": TEXT, "langs": ["sv"], "createdAt": TIME}
    return {"uri": BLUESKY.id, "author": {"did": "did:plc:abc"}, "record": record, "indexedAt": TIME} | changes


def debezium(row, operation="c"):
    before, after = (row, None) if operation == "d" else (None, row)
    return {"before": before, "after": after, "source": {"table": "posts"}, "op": operation, "ts_ms": 1}


_NEWEST_X_USER = {"rest_id": "42", "location": {"location": "Stockholm"}, "profile_bio": {"description": "Baker"}}
_NO_PROFILE = replace(POST, location="", description="")
BLUESKY = replace(_NO_PROFILE, id="at://did:plc:abc/app.bsky.feed.post/3k", user_id="did:plc:abc", geotag=None)
EXAMPLES = {
    "v1": (v1(), POST),
    "v1 search": ({"statuses": [v1()], "search_metadata": {}}, POST),
    "v2 page": (v2_page([v2_tweet()]), POST),
    "v2 stream": (v2_page(v2_tweet()) | {"matching_rules": [{"id": "9"}]}, POST),
    "v2 flattened": (v2_flattened(), POST),
    "gnip": (gnip(), POST),
    "connect": (connect(), POST),
    "connect envelope": ({"schema": {"type": "struct"}, "payload": connect()}, POST),
    "snscrape": (snscrape(), POST),
    "archive": (archive(), replace(_NO_PROFILE, user_id=None)),
    "bluesky": (bluesky(), BLUESKY),
    "mastodon": (mastodon(), replace(POST, location="", geotag=None)),
    "mongo": (mongo(), POST),
    "elasticsearch": ({"_index": "tweets", "_id": "x", "_source": v1()}, POST),
    "flat": (flat(), POST),
    "x web": (x_web(), POST),
    "x web, newest": (x_web(_NEWEST_X_USER), POST),
    "x web, oldest": ({"id": ID, "type": "adaptive", "legacy": x_web()["legacy"], "user": v1()["user"]}, POST),
    "zeeschuimer": ({"id": 1, "item_id": ID, "timestamp_collected": 1_716_000_000_000, "data": x_web()}, POST),
    "x timeline": (x_timeline({"__typename": "TweetWithVisibilityResults", "tweet": x_web()}), POST),
    "bluesky search": ({"posts": [bluesky_view()], "cursor": "1"}, BLUESKY),
    "bluesky feed": ({"feed": [{"post": bluesky_view()}]}, BLUESKY),
    "bluesky thread": ({"thread": {"post": bluesky_view()}}, BLUESKY),
    "logstash": ({"@timestamp": "2024-01-01T00:00:00Z", "message": json.dumps(v1())}, POST),
    "logstash, parsed": ({"@timestamp": "2024-01-01T00:00:00Z", "message": v1()}, POST),
    "debezium": (debezium(flat()), POST),
    "debezium envelope": ({"schema": {"type": "struct"}, "payload": debezium(flat(), "r")}, POST),
    "debezium from mongo": (debezium(json.dumps(mongo())), POST),
    "pandas": ({name: {"0": value} for name, value in flat().items()}, POST),
}


def read(message, **options):
    """What a message holds. Bytes and None go as they are, and all else as JSON."""
    value = message if isinstance(message, bytes | None) else json.dumps(message).encode()
    return MessageReader(**options).read(value)


def read_one(message, **options):
    (item,) = read(message, **options)
    return item
