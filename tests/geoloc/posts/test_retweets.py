import pytest

from tests.support import wire
from tests.support.wire import read_one

CUT, WHOLE = "RT @kari: Snow in…", "Snow in the hills"


def v2_page(author_id, references, includes, note):
    page = wire.v2_page([wire.v2_tweet(text=CUT, **{references: [{"type": "retweeted", "id": "5"}]})])
    page["includes"][includes] = [{"id": "5", "text": "Snow in…", note: {"text": WHOLE}, "author_id": author_id}]
    return page


def mastodon_account(user_id, location):
    return {"id": user_id, "fields": [{"name": "Location", "value": location}]}


def x_retweet(original):
    retweet = wire.x_web()
    retweet["legacy"] |= {"full_text": CUT, "retweeted_status_result": {"result": {"tweet": original}}}
    return retweet


RETWEETS = {
    "v1": lambda user, home: wire.v1(retweeted_status={"text": WHOLE, "user": {"id_str": user, "location": home}}),
    "v1 with numbers": lambda user, home: wire.v1(
        retweeted_status={"text": WHOLE, "user": {"id": int(user), "location": home}}
    ),
    "v2": lambda user, home: v2_page(user, "referenced_tweets", "tweets", "note_tweet"),
    "v2 in X's names": lambda user, home: v2_page(user, "referenced_posts", "posts", "note_post"),
    "v2 flattened": lambda user, home: wire.v2_flattened(
        referenced_tweets=[{"type": "retweeted", "text": WHOLE, "author_id": user, "author": {"location": home}}]
    ),
    "gnip": lambda user, home: wire.gnip(
        verb="share", object={"body": WHOLE, "actor": {"id": f"id:x:{user}", "location": {"displayName": home}}}
    ),
    "snscrape": lambda user, home: wire.snscrape(
        retweetedTweet={"rawContent": WHOLE, "user": {"id": int(user), "location": home}}
    ),
    "mastodon": lambda user, home: wire.mastodon(
        account=mastodon_account("42", "Stockholm"), reblog={"content": WHOLE, "account": mastodon_account(user, home)}
    ),
    "x web": lambda user, home: x_retweet(
        wire.x_web(
            {"rest_id": user, "location": {"location": home}},
            note_tweet={"note_tweet_results": {"result": {"text": WHOLE}}},
        )
    ),
    "rtweet": lambda user, home: wire.flat(retweet_text=WHOLE, retweet_user_id=user, retweet_location=home),
}


@pytest.mark.parametrize(("user", "home"), [("7", "Oslo"), ("42", "Stockholm")])
@pytest.mark.parametrize("name", RETWEETS)
def test_a_retweet_keeps_the_two_authors_apart(name, user, home):
    post = read_one(RETWEETS[name](user, home))
    assert (post.text, post.location, post.is_retweet, post.original_location) == (WHOLE, "Stockholm", True, home)
    assert post.is_self_retweet == (user == "42")


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        (wire.v1(text=CUT), True),
        (wire.flat(text=CUT), True),
        (wire.connect(Retweet=True), True),
        (wire.flat(is_retweet="yes"), True),
        (wire.flat(retweet_id="5"), True),
        (wire.flat(is_retweet="FALSE", retweet_id=""), False),
        (wire.flat(retweet=1), False),
        (wire.v1(retweeted=True, quoted_status={"text": WHOLE, "user": {"id_str": "7", "location": "Oslo"}}), False),
    ],
)
def test_a_retweet_is_known_without_its_original(message, expected):
    post = read_one(message)
    assert (post.is_retweet, post.original_location, post.is_self_retweet) == (expected, "", False)
