import pytest
from hypothesis import given
from hypothesis import strategies as st

from geoloc.errors import InputError
from geoloc.models.schedule import Schedule, Window

DAY = 86_400_000
schedules = st.builds(Schedule, st.integers(1, 12), st.integers(0, 12), st.integers(1, 12), st.integers(1, 12))


def all_windows(schedule):
    return [schedule.window(n * schedule.stride_ms) for n in range(-100, 100)]


def test_daily_windows_start_at_midnight():
    schedule = Schedule(training_ms=7 * DAY, gap_ms=2 * DAY, test_ms=DAY, stride_ms=DAY)
    assert schedule.first_ending_after(100 * DAY + 5) == Window(94 * DAY, 101 * DAY, 103 * DAY, 104 * DAY)


@given(schedules, st.integers(-30, 30), st.integers(0, 30))
def test_windows_are_those_that_train_on_the_span(schedule, first, length):
    expected = [w for w in all_windows(schedule) if w.start_ms <= first + length and first < w.end_ms]
    assert list(schedule.windows(first, first + length)) == expected


@given(schedules, st.integers(-30, 30))
def test_a_moment_is_used_when_some_window_holds_it(schedule, time):
    spans = [span for w in all_windows(schedule) for span in (w.training_span, w.test_span)]
    assert schedule.uses(time) == any(start <= time < end for start, end in spans)


@pytest.mark.parametrize("durations", [(0, 0, 1, 1), (1, -1, 1, 1), (1, 0, 0, 1), (1, 0, 1, 0)])
def test_empty_durations_are_refused(durations):
    with pytest.raises(InputError, match="longer than 0s"):
        Schedule(*durations)


@given(st.tuples(*[st.integers(1, 12)] * 4), st.integers(-50, 50))
def test_a_slice_runs_from_one_edge_of_a_window_to_the_next(durations_ms, time_ms):
    schedule = Schedule(*durations_ms)
    edges = {edge for each in schedule.windows(-200, 200) for edge in (*each.training_span, *each.test_span)}
    assert schedule.slice_of(time_ms) == (
        max(edge for edge in edges if edge <= time_ms),
        min(edge for edge in edges if edge > time_ms),
    )
