from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from geoloc import GeolocError, Post
from geoloc.counts.periods import DAY_MS, Periods
from geoloc.counts.repeats import Repeats, post_key, record_key
from geoloc.counts.surges import SurgeDetector
from geoloc.posts.keywords import KeywordFilter


@pytest.mark.parametrize(
    ("every", "zone", "time", "start"),
    [
        ("1d", "America/Chicago", "2024-02-02T05:59Z", "2024-02-01T00:00:00-06:00"),
        ("1d", "America/Chicago", "2024-03-11T04:59Z", "2024-03-10T00:00:00-06:00"),
        ("1d", "America/Chicago", "2024-11-04T05:59Z", "2024-11-03T00:00:00-05:00"),
        ("1h", "America/Chicago", "2024-11-03T06:30Z", "2024-11-03T01:00:00-05:00"),
        ("1h", "America/Chicago", "2024-11-03T07:30Z", "2024-11-03T01:00:00-06:00"),
        ("1h", "Asia/Kathmandu", "2024-01-01T00:00Z", "2024-01-01T05:00:00+05:45"),
        ("1d", "America/Sao_Paulo", "2018-11-04T15:00Z", "2018-11-04T01:00:00-02:00"),  # It had no midnight.
        ("1w", "UTC", "2024-02-04T23:00Z", "2024-01-29T00:00:00+00:00"),
    ],
)
def test_periods_follow_the_local_clock(every, zone, time, start):
    periods = Periods(every, zone)
    assert periods.local(periods.start_ms(int(datetime.fromisoformat(time).timestamp() * 1000))).isoformat() == start


@pytest.mark.parametrize(("every", "zone", "cause"), [("1d", "Mars/Olympus", "no time zone"), ("0s", "UTC", "short")])
def test_bad_periods_are_refused(every, zone, cause):
    with pytest.raises(GeolocError, match=cause):
        Periods(every, zone)


def test_only_a_platforms_id_marks_a_repeat():
    ids = ["1223372036854775807", "at://did:plc:a/app.bsky.feed.post/b", "17", "2-1041", "2-1041-3", "1.22E+18", ""]
    assert Repeats().are_new([record_key(each) for each in ids * 2])[len(ids) :] == [False] * 2 + [True] * 5
    rows = [Post(id="1", text="a"), Post(id="1", text="b"), Post(id="1", text="a"), Post(text="a"), Post(text="a")]
    assert Repeats().are_new(list(map(post_key, rows))) == [True, True, False, True, True]


def test_repeats_are_remembered_as_far_as_the_bound_and_no_further():
    repeats = Repeats(remembered=100)
    for first in range(0, 250, 50):
        assert all(repeats.are_new([f"k{number}" for number in range(first, first + 50)]))
    assert repeats.are_new(["k249", "k150", "k0"]) == [False, False, True] and repeats.dropped == 2


@pytest.mark.parametrize(
    ("keyword", "hit", "miss"),
    [
        ("flu", "Got the #FLU!", "fluent"),
        ("vaccin*", "Vaccinated", "unvaccinated"),
        ("sore throat", "a sore\nthroat", "sore, throat"),
        ("風邪", "風邪をひいた", "風"),
        ("covid", "今日はCOVIDで", "covid19"),
    ],
)
def test_keywords_are_whole_words_where_a_script_has_them(keyword, hit, miss):
    assert [KeywordFilter([keyword]).matches(text) for text in (hit, miss)] == [True, False]


def flags(change, variance=0.0, day=28):
    """The first place's flag on a Monday. It has thrice its usual posts each Sunday."""
    random, detector = np.random.default_rng(0), SurgeDetector(DAY_MS)
    for number in range(day + 1):
        start = datetime(2024, 1, 1, tzinfo=UTC) + timedelta(days=number)
        counts = random.poisson([150 if start.weekday() == 6 else 50] + [10] * 30).astype(float)
        counts *= change if number == day else 1
        found = detector.judge(start, counts, np.full(31, variance), counts.sum())
    return found if found is None else bool(found[0])


def test_a_surge_allows_for_the_weekday_the_volume_and_our_own_doubt():
    doubled = np.array([2] + [1] * 30)
    assert flags(doubled) is True
    assert flags(1) is False
    assert flags(1, day=27) is False, "a usual Sunday"
    assert flags(2) is False, "everything is doubled"
    assert flags(doubled, variance=40**2) is False
    assert flags(doubled, day=6) is None
