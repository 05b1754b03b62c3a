import pytest
from geolocd.retrainer.clock import LAST_WORDS, LEAP_TWEETS, TweetClock
from hypothesis import given
from hypothesis import strategies as st

TIMEOUT_S = 60
MARK_MS = 1000
LEAP_MS = 10_000


def clock_of(partitions):
    clock = TweetClock(TIMEOUT_S, LEAP_MS)
    for partition in range(partitions):
        clock.add_partition(partition, (), 0)
    clock.set_unread(set())
    return clock


def hear(clock, partition, times_ms, now_s=0):
    for time_ms in times_ms:
        clock.observe(partition, time_ms, now_s)


def test_a_mark_is_passed_once_every_partition_is_past_it():
    clock = clock_of(2)
    hear(clock, 0, range(900, 1100))
    hear(clock, 1, range(900, 1025))
    assert not clock.has_passed(MARK_MS, 0)
    hear(clock, 1, [1025])
    assert clock.has_passed(MARK_MS, 0)


def test_a_partition_with_unread_messages_is_waited_for_without_end():
    clock = clock_of(2)
    hear(clock, 0, range(900, 1100))
    clock.set_unread({1})
    assert not clock.has_passed(MARK_MS, 1e9)


def test_an_idle_partition_times_out_while_the_others_are_read_as_fast_as_they_fill():
    clock = clock_of(2)
    for now_s in range(TIMEOUT_S + 1):
        hear(clock, 0, [MARK_MS + now_s], now_s)
        clock.set_unread(set())
        assert clock.has_passed(MARK_MS, now_s) == (now_s == TIMEOUT_S)


def test_after_a_lull_the_partitions_that_have_not_heard_yet_get_their_time_out_again():
    clock, week_s = clock_of(2), 604_800
    for partition in (0, 1):
        hear(clock, partition, range(100))
    hear(clock, 0, range(2000, 2100), week_s)
    assert not clock.has_passed(MARK_MS, week_s + 1)
    assert clock.has_passed(MARK_MS, week_s + TIMEOUT_S)


def test_a_partition_that_only_repeats_one_old_date_counts_as_idle():
    clock = clock_of(2)
    for now_s in range(TIMEOUT_S + 1):
        hear(clock, 0, [MARK_MS + now_s], now_s)
        hear(clock, 1, [0], now_s)
    assert clock.has_passed(MARK_MS, TIMEOUT_S)


@pytest.mark.parametrize("last_tweets", [1, LAST_WORDS - 1, LAST_WORDS])
def test_a_stream_that_stops_just_past_the_mark_passes_it_with_a_few_tweets(last_tweets):
    clock = clock_of(1)
    hear(clock, 0, range(900, MARK_MS + last_tweets))
    assert not clock.has_passed(MARK_MS, 0)
    assert clock.has_passed(MARK_MS, TIMEOUT_S) == (last_tweets == LAST_WORDS)


@given(st.lists(st.integers(-(10**13), 10**13), min_size=1, max_size=100))
def test_strays_in_one_tweet_of_three_neither_advance_nor_hold_the_clock(strays_ms):
    clock = clock_of(1)
    for time_ms in range(0, 1200, 2):
        hear(clock, 0, [time_ms, time_ms + 1, strays_ms[time_ms % len(strays_ms)]])
        assert time_ms >= MARK_MS or not clock.has_passed(MARK_MS, 0)
    assert clock.has_passed(MARK_MS, 0)


def test_a_leap_is_believed_only_once_it_has_lasted():
    clock = clock_of(1)
    clock.set_unread({0})
    hear(clock, 0, [*range(100), *[10**9] * (LEAP_TWEETS // 2)])
    assert not clock.has_passed(MARK_MS, 0)
    hear(clock, 0, range(100, 200))
    assert clock.time_ms(0) == 174
    hear(clock, 0, [10**9] * (LEAP_TWEETS + 26))
    assert clock.has_passed(MARK_MS, 0)


def test_a_leap_is_believed_when_nothing_is_left_to_read():
    clock = clock_of(1)
    hear(clock, 0, [*range(100), *[10**9] * 26])
    assert clock.has_passed(MARK_MS, 0)


@given(st.lists(st.integers(0, LEAP_MS - 1), min_size=26, max_size=200), st.integers(26, 200))
def test_dates_observed_together_leave_the_clock_as_they_do_one_by_one(times_ms, cut):
    singly, together = clock_of(1), clock_of(1)
    hear(singly, 0, times_ms)
    hear(together, 0, times_ms[:cut])
    assert together.is_steady_within(0, 0, LEAP_MS)
    together.observe_all(0, times_ms[cut:], 0)
    assert (together.recent, together.time_ms(0)) == (singly.recent, singly.time_ms(0))
