"""Tells the time from the tweets' own dates, in a way that a stray date cannot move. The wall clock is passed in."""

from bisect import bisect_left, insort
from collections import deque
from collections.abc import Iterable, Set
from dataclasses import dataclass
from itertools import takewhile

RECENT_TWEETS = 51  # A partition's time is the median date of this many.
_MAJORITY = RECENT_TWEETS // 2 + 1
# Once the stream has stopped no majority will come, and this many last tweets will do.
LAST_WORDS = 5
# A leap in time may be a run of strays, so it is believed only when it has lasted this long or nothing is left to read.
LEAP_TWEETS = 1000


@dataclass
class _Leap:
    from_ms: int
    tweets_since: int = 0


class TweetClock:
    """`leap_ms` is the least sudden advance that counts as a leap.

    In a replay, even one last tweet passes a mark, unless it leaps. It would otherwise never get its own time's model.
    """

    def __init__(self, idle_timeout_s: float, leap_ms: int, replay: bool = False) -> None:
        self.recent: dict[int, deque[int]] = {}
        self._sorted: dict[int, list[int]] = {}  # The same dates as `recent`.
        self._idle_timeout_s, self._leap_ms, self._replay = idle_timeout_s, leap_ms, replay
        self._advanced_s: dict[int, float] = {}
        self._leaps: dict[int, _Leap] = {}
        self._unread: Set[int] = frozenset()

    def add_partition(self, partition: int, recent_ms: Iterable[int], now_s: float) -> None:
        self.recent[partition] = deque(recent_ms, maxlen=RECENT_TWEETS)
        self._sorted[partition] = sorted(self.recent[partition])
        self._leaps.pop(partition, None)
        self._advanced_s[partition] = now_s
        self._unread = {*self._unread, partition}

    def observe(self, partition: int, time_ms: int, now_s: float) -> int | None:
        """Returns the partition's median date, leap or not."""
        recent, ordered = self.recent[partition], self._sorted[partition]
        if not ordered or time_ms > ordered[0]:
            self._note_advance(partition, now_s)
        before_ms = ordered[-_MAJORITY] if len(ordered) >= _MAJORITY else None
        if len(recent) == RECENT_TWEETS:
            del ordered[bisect_left(ordered, recent[0])]
        recent.append(time_ms)
        insort(ordered, time_ms)
        if before_ms is None:
            return self._median_ms(partition)
        after_ms = ordered[-_MAJORITY]
        if self._leaps or after_ms - before_ms > self._leap_ms:
            self._watch_for_leaps(partition, before_ms, after_ms)
        return after_ms

    def is_steady_within(self, partition: int, start_ms: int, end_ms: int) -> bool:
        """Whether the partition has a time, is in no leap, and has had only these dates of late."""
        ordered = self._sorted[partition]
        has_time = len(ordered) >= _MAJORITY and partition not in self._leaps
        return has_time and start_ms <= ordered[0] and ordered[-1] < end_ms

    def observe_all(self, partition: int, times_ms: list[int], now_s: float) -> None:
        """The quick way, for dates within a span that the partition is steady in, and that is too short for a leap."""
        if times_ms:
            if max(times_ms) > self._sorted[partition][0]:
                self._note_advance(partition, now_s)
            self.recent[partition].extend(times_ms)
            self._sorted[partition] = sorted(self.recent[partition])

    def set_unread(self, partitions: Set[int]) -> None:
        """Say which partitions hold messages that have not been observed yet."""
        self._unread = partitions

    def partition_ms(self, partition: int) -> int | None:
        if partition in self._leaps and partition in self._unread:
            return self._leaps[partition].from_ms
        return self._median_ms(partition)

    def partition_has_passed(self, partition: int, mark_ms: float) -> bool:
        time_ms = self.partition_ms(partition)
        return time_ms is not None and time_ms >= mark_ms

    def has_passed(self, mark_ms: float, now_s: float) -> bool:
        """Whether the stream is past the mark, in every partition but the idle ones."""
        behind = [each for each in self.recent if not self.partition_has_passed(each, mark_ms)]
        if not all(self._is_idle(each, now_s) for each in behind):
            return False
        last_words = [
            time for each in behind for time in takewhile(lambda t: t >= mark_ms, reversed(self.recent[each]))
        ]
        if self._replay and any(time - mark_ms < self._leap_ms for time in last_words):
            return True
        return len(behind) < len(self.recent) or len(last_words) >= LAST_WORDS

    def is_idle(self, now_s: float) -> bool:
        return all(self._is_idle(each, now_s) for each in self.recent)

    def slowest_ms(self, now_s: float) -> int | None:
        """The least time of the busy partitions, or while one has no time yet, its earliest date. None if unknown."""
        times_ms = []
        for each, dates in self._sorted.items():
            if not dates and each in self._unread:
                return None
            if dates and not self._is_idle(each, now_s):
                times_ms.append(dates[0] if (time_ms := self.partition_ms(each)) is None else time_ms)
        return min(times_ms, default=None)

    def time_ms(self, now_s: float) -> int | None:
        """For display: the time of the slowest busy partition, or else of the last to fall idle."""
        times = {each: time for each in self.recent if (time := self.partition_ms(each)) is not None}
        busy = [time for each, time in times.items() if not self._is_idle(each, now_s)]
        return min(busy) if busy else max(times.values(), default=None)

    def _note_advance(self, partition: int, now_s: float) -> None:
        if self._advanced_s[partition] != now_s:
            # After a lull one partition hears first, and the others must not count as idle already.
            for each in self.recent if self.is_idle(now_s) else (partition,):
                self._advanced_s[each] = now_s

    def _median_ms(self, partition: int) -> int | None:
        ordered = self._sorted[partition]
        return ordered[-_MAJORITY] if len(ordered) >= _MAJORITY else None

    def _watch_for_leaps(self, partition: int, before_ms: int, after_ms: int) -> None:
        if leap := self._leaps.get(partition):
            leap.tweets_since += 1
            if leap.tweets_since >= LEAP_TWEETS or after_ms - leap.from_ms <= self._leap_ms:
                del self._leaps[partition]
        elif after_ms - before_ms > self._leap_ms:
            self._leaps[partition] = _Leap(before_ms)

    def _is_idle(self, partition: int, now_s: float) -> bool:
        return partition not in self._unread and now_s - self._advanced_s[partition] >= self._idle_timeout_s
