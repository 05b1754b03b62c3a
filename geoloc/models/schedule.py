"""The paper's rolling schedule, as a pure function of times. All times are milliseconds since 1970, UTC."""

from collections.abc import Iterator

import msgspec

from ..errors import InputError


class Window(msgspec.Struct, frozen=True, order=True):
    """Train on [start, end), wait out the gap, then test on [test_start, test_end)."""

    start_ms: int
    end_ms: int
    test_start_ms: int
    test_end_ms: int

    @property
    def training_span(self) -> tuple[int, int]:
        return self.start_ms, self.end_ms

    @property
    def test_span(self) -> tuple[int, int]:
        return self.test_start_ms, self.test_end_ms


class Schedule(msgspec.Struct, frozen=True):
    """Windows start at multiples of the stride, so everyone who has the same durations agrees on them."""

    training_ms: int
    gap_ms: int
    test_ms: int
    stride_ms: int

    def __post_init__(self) -> None:
        if min(self.training_ms, self.test_ms, self.stride_ms) <= 0 or self.gap_ms < 0:
            raise InputError(
                "The schedule has an empty or negative duration. "
                "Make training, test and stride longer than 0s, and the gap 0s or more."
            )

    def window(self, start_ms: int) -> Window:
        end_ms = start_ms + self.training_ms
        return Window(start_ms, end_ms, end_ms + self.gap_ms, end_ms + self.gap_ms + self.test_ms)

    def first_ending_after(self, time_ms: int) -> Window:
        """The earliest window that trains on `time_ms`, or else the next to start."""
        return self.window(((time_ms - self.training_ms) // self.stride_ms + 1) * self.stride_ms)

    def windows(self, first_ms: int, last_ms: int) -> Iterator[Window]:
        """Every window that trains on any moment from `first_ms` to `last_ms` inclusive, in order."""
        return map(self.window, range(self.first_ending_after(first_ms).start_ms, last_ms + 1, self.stride_ms))

    def slice_of(self, time_ms: int) -> tuple[int, int]:
        """The longest span around this moment inside which no training or test span starts or ends."""
        first = self.window(0)
        since_edges_ms = [(time_ms - edge_ms) % self.stride_ms for edge_ms in (*first.training_span, *first.test_span)]
        return time_ms - min(since_edges_ms), time_ms - max(since_edges_ms) + self.stride_ms

    def uses(self, time_ms: int) -> bool:
        """Whether any window trains or tests on this moment. A long stride leaves moments that none does."""
        into_test_ms = (time_ms - self.training_ms - self.gap_ms) % self.stride_ms
        return time_ms % self.stride_ms < self.training_ms or into_test_ms < self.test_ms
