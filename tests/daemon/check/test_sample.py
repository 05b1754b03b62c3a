import json

import pytest
from geolocd.check.sample import judge_messages
from geolocd.settings import load_settings

from tests.support.daemon import tweets

OWN_FORMAT = [json.dumps({"wording": "hello", "who": {"town": "Paris"}}).encode()] * 10


def findings(values, **variables):
    judged = judge_messages(load_settings(None, variables), list(values))
    return {each.subject: f"{each.verdict}: {each.text}" for each in judged}


@pytest.mark.parametrize(
    ("values", "subject", "expected"),
    [
        ([], "input", "note: tweets is empty"),
        ([None, b"\r\n"], "input", "note: The newest 2 messages are all notices"),
        (OWN_FORMAT, "input", "problem: 10 of the newest 10 messages are unreadable, chiefly unknown_format"),
        ([*tweets(200).values(), b"{cut"], "input", "note: 1 of the newest 201 messages are unreadable"),
        ([b'{"text": "hello"}'], "fields", "note: Of 1 tweets: text 100%, description 0%, location 0%"),
        ([b'{"text": "hello"}'], "training", "note: None has a usable geotag, or a profile"),
        (tweets(200, geotagged=0).values(), "training", "ok: 0.0% have a usable geotag and a date. Another"),
        ([b'{"text": "hello", "lat": 1, "lon": 2}'], "training", "note: No geotagged tweet has a date"),
        (tweets(200).values(), "training", "ok: 100.0% have a usable geotag and a date."),
    ],
)
def test_what_is_said_of_each_kind_of_input(values, subject, expected):
    assert findings(values)[subject].startswith(expected)


def test_the_users_own_field_names_are_applied():
    found = findings(OWN_FORMAT, GEOLOC_INPUT__FIELDS="{text: wording, location: who.town}")
    assert "input" not in found
    assert "location 100%" in found["fields"]
    assert (found["field text"], found["field location"]) == ("ok: From wording.", "ok: From who.town.")


def test_a_list_of_names_is_joined():
    found = findings(OWN_FORMAT, GEOLOC_INPUT__FIELDS="{text: wording, location: [who.town, wording]}")
    assert found["field location"] == "ok: From who.town + wording."


def test_an_unread_field_is_named_however_few_the_messages():
    found = findings(OWN_FORMAT[:1], GEOLOC_INPUT__FIELDS="{text: wording}")
    assert "--column location=who.town (for the daemon, set input.fields)" in found["unread location"]


def test_a_stream_too_thin_for_its_windows_is_noted_whatever_a_stray_date_says():
    hourly = [*tweets(99, interval_ms=3_600_000).values(), *tweets(1, seed=2, start_ms=4_000_000_000_000).values()]
    assert "about 24 users a window, too few" in findings(hourly, GEOLOC_SCHEDULE__REACH_BACK="0s")["training"]
    assert "about 24 users a window, so windows reach back" in findings(hourly)["training"]
    assert findings(hourly, GEOLOC_SCHEDULE__MIN_TWEETS="20")["training"].startswith("ok")
