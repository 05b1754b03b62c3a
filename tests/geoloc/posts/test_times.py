import pytest

from geoloc import GeolocError
from geoloc.posts.times import as_time_ms, text_time_ms, twitter_time_ms
from tests.support.wire import TIME_MS, flat, read_one

MARCH_4_MS = 1_614_816_000_000
APRIL_3_MS = 1_617_408_000_000


@pytest.mark.parametrize(
    "value",
    [
        "Sun Mar 14 15:09:26 +0000 2021",
        "Sun Mar 14 16:09:26 +0100 2021",
        "2021-03-14T15:09:26.000Z",
        "2021-03-14 15:09:26",
        "2021-03-14 10:09:26-05:00",
        "2021-03-14 15:09:26 UTC",
        "2021-03-14 11:09:26 EDT",
        "2021/03/14 15:09:26",
        "20210314150926",
        "14/03/2021 15:09:26",
        "14.03.2021 15:09:26",
        "3/14/21 3:09:26 PM",
        "14-Mar-2021 15:09:26",
        "March 14, 2021 at 3:09:26 pm",
        "Sun, 14 Mar 2021 15:09:26 GMT",
        "Sun Mar 14 2021 16:09:26 GMT+0100 (Central European Standard Time)",
        "44269.631551",
        "1615734566",
        TIME_MS,
        TIME_MS * 1000,
        TIME_MS * 1_000_000,
        {"$date": "2021-03-14T15:09:26Z"},
        {"$date": {"$numberLong": str(TIME_MS)}},
    ],
)
def test_the_usual_spellings_give_one_time(value):
    assert as_time_ms(value) == TIME_MS


@pytest.mark.parametrize("value", [None, "", -1, True, "soon", "15:09", "2021-13-45", "2021-03-14 15:09 XYZ", 1e30, []])
def test_what_is_no_time_is_none(value):
    assert as_time_ms(value) is None


def test_a_message_with_an_unclear_date_has_no_time_and_names_the_flag():
    doubts = []
    post = read_one(flat(created_at="03/04/2021"), warn=lambda kind, message: doubts.append(message))
    assert post.created_at_ms is None
    assert "--date-order" in doubts[0]


def test_a_table_with_only_unclear_dates_is_refused(read_file):
    with pytest.raises(GeolocError, match=r"data:2: in '03/04/2021'.*--date-order"):
        read_file("text,date\na,03/04/2021\nb,05/06/2021\n")


@pytest.mark.parametrize(("order", "time_ms"), [("day-first", APRIL_3_MS), ("month-first", MARCH_4_MS)])
def test_the_flag_settles_the_order(read_file, order, time_ms):
    assert read_file("text,date\na,03/04/2021\n", date_order=order).posts[0].created_at_ms == time_ms


@pytest.mark.parametrize(("later", "time_ms"), [("25/04/2021", APRIL_3_MS), ("04/25/2021", MARCH_4_MS)])
def test_a_later_row_settles_the_order(read_file, later, time_ms):
    result = read_file("text,date\n" + "a,03/04/2021\n" * 1500 + f"b,{later}\n")
    assert (result.posts[0].created_at_ms, result.remarks) == (time_ms, [])


def test_a_long_run_of_dates_that_read_the_same_both_ways_settles_nothing(read_file):
    result = read_file("text,date\n" + "a,03/03/2021\n" * 300 + "b,03/04/2021\nc,25/04/2021\n")
    assert result.posts[300].created_at_ms == APRIL_3_MS


def test_a_date_and_a_time_may_have_a_column_each(read_file):
    assert read_file("date,time,tweet\n2021-03-14,15:09:26,a\n").posts[0].created_at_ms == TIME_MS


@pytest.mark.parametrize("usual", ["Sun Mar 14 15:09:26 +0000 2021", "Fri Dec 31 23:59:59 -0100 9999"])
def test_the_quick_reading_of_twitters_times_agrees_with_the_full_one_whatever_character_changes(usual):
    spellings = [usual[:at] + other + usual[at + 1 :] for at in range(31) for other in [*"0269 :-x", "", "00"]]
    assert list(map(twitter_time_ms, spellings)) == list(map(text_time_ms, spellings))
