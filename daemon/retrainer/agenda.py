"""What the retrainer must do next, and which tweets it must keep for that.

It is a pure function of the models topic and of how far the store has come, so a restart or a standby carries on
from the same place.
"""

import math
from typing import NamedTuple

from geoloc.models.schedule import Schedule, Window

from ..models.catalog import Catalog
from ..models.topic import Listing, Span
from ..settings import Settings
from ..settings.schema import ScheduleSettings
from .retention import NEVER_MS, Reach, Retention
from .sample import MOST_USERS
from .selection import Selection, Users


class Close(NamedTuple):
    mark_ms: float  # A step is due once the tweet clock has passed its mark.
    window: Window


class Promote(NamedTuple):
    mark_ms: float
    listing: Listing


class Score(NamedTuple):
    mark_ms: float
    listing: Listing


Step = Close | Promote | Score


def schedule_of(settings: ScheduleSettings) -> Schedule:
    return Schedule(settings.training_ms, settings.gap_ms, settings.test_ms, settings.stride_ms)


def most_users(settings: ScheduleSettings) -> int:
    return max(MOST_USERS, settings.enough_users, settings.min_tweets)


class Agenda:
    def __init__(self, settings: Settings, catalog: Catalog, store_closed_ms: int, replay: bool = False) -> None:
        self.schedule = schedule_of(settings.schedule)
        self.reaches_back = settings.reach_back_ms > 0
        self._settings, self._reach_back_ms, self._history = settings.schedule, settings.reach_back_ms, catalog.history
        listings, current = catalog.in_order(), catalog.current
        settled = current is not None and current.rank.settled
        scheduled = [each for each in listings if each.kind == "scheduled"]
        self._to_promote = sorted(filter(catalog.awaits_promotion, listings), key=lambda each: each.rank)
        self._to_score = [each for each in scheduled if each.scores is None]

        # The end of the last window to close, here or in another retrainer.
        self.closed_ms = max([store_closed_ms, *(each.rank.window_end_ms for each in scheduled)])
        self.wants_early = not replay and (current is None or not (settled or scheduled))
        self._early_tweets = max((each.tweets for each in listings if each.kind == "early"), default=0)

        open_ms = self.schedule.first_ending_after(self.closed_ms).start_ms
        self.floor_ms = min(open_ms, self.closed_ms) if self.wants_early else open_ms
        refused = _windows([each for each in scheduled if catalog.stands_refused(each)])
        dropped = [span for span in self._history.refused_spans if span not in _windows(scheduled)]
        self.refused_spans = tuple(sorted({*refused, *dropped}))
        self.reference_spans = current.reference_spans if current and settled else self._history.reference_spans
        self.retention = Retention(
            floor_ms=self.floor_ms,
            profiles=settings.model.uses_profiles,
            reach=self._reach(open_ms),
            test_spans=[each.test_span for each in self._to_score if each.test_span],
            # A refused window is kept too, in case an operator overrules the refusal.
            reference_spans=[*self.reference_spans, *_windows(list(filter(catalog.outranks_current, scheduled)))],
            waiting_spans=_windows([each for each in self._to_promote if each.kind == "scheduled"]),
            refused_spans=refused,
            dropped_spans=dropped,
        )

    def needs(self, time_ms: int, by_profile: bool, held_out: bool) -> bool:
        if time_ms >= self.floor_ms and (self.wants_early or self.reaches_back or self.schedule.uses(time_ms)):
            return True
        return self.retention.keeps_past(time_ms, by_profile, held_out)

    @property
    def oldest_needed_ms(self) -> int:
        kept = self.retention
        return min([self.floor_ms, *kept.reach, *(start for start, _ in kept.test_spans + kept.reference_spans)])

    @property
    def notice_memory_ms(self) -> int:
        """After this long, no open window could use the tweet that a notice withdrew."""
        return self._settings.training_ms + self._settings.stride_ms + self._settings.lateness_ms + self._reach_back_ms

    def closing_for(self, time_ms: int) -> Close:
        """The first open window that a tweet of this date, at or above the floor, could be part of."""
        window = self.schedule.first_ending_after(max(time_ms, self.closed_ms))
        return Close(window.end_ms + self._settings.lateness_ms, window)

    def next_step(self, earliest_ms: int | None) -> Step | None:
        """`earliest_ms` dates the first stored tweet from the floor on.

        An empty window is never closed. So a silent week costs nothing, and should the clock ever leap by mistake,
        the windows that it leapt over are still open when the stream comes back to them.
        """
        lateness_ms = self._settings.lateness_ms
        steps: list[Step] = [Promote(self._promotion_mark_ms(each), each) for each in self._to_promote]
        if earliest_ms is not None:
            steps.append(self.closing_for(earliest_ms))
        steps += [Score(each.test_span[1] + lateness_ms, each) for each in self._to_score if each.test_span]
        return min(steps, key=lambda step: step.mark_ms, default=None)

    def next_promotion_mark_ms(self, time_ms: int) -> int:
        """The first moment after this one at which a window's model could become current."""
        delay_ms = self._settings.promotion_delay_ms
        return self.schedule.first_ending_after(time_ms - delay_ms).end_ms + delay_ms

    def decided_ms(self, earliest_ms: int) -> int:
        """No promotion can still take effect before this, if no tweet that is stored or to come is any earlier."""
        ends_ms = [self.closing_for(earliest_ms).window.end_ms, *(end for _, end in self.retention.waiting_spans)]
        return min(ends_ms) + self._settings.promotion_delay_ms

    def selection(self, window: Window) -> Selection:
        limits = most_users(self._settings), self._settings.enough_users
        return Selection(window.training_span, *limits, self._reach(window.start_ms), self.refused_spans)

    def early_selection(self, window: Window) -> Selection:
        return Selection(self.span_so_far(window), most_users(self._settings))

    def span_so_far(self, window: Window) -> Span:
        """What the next model would learn from. An early one also takes what a long stride leaves between windows."""
        return min(self.floor_ms, window.start_ms) if self.wants_early else window.start_ms, window.end_ms

    def early_model_is_due(self, users: Users) -> bool:
        if not self.wants_early or users.total < self._settings.min_tweets:
            return False
        # Past the size of the sample, more users would not make a larger model.
        trained_on = sum(min(each, most_users(self._settings)) for each in users[:2]) - users.held_out
        return trained_on >= 2 * self._early_tweets

    def _reach(self, window_start_ms: int) -> Reach:
        if not self.reaches_back:
            return Reach(NEVER_MS, NEVER_MS)
        limit_ms = window_start_ms - self._reach_back_ms
        floors_ms = self._history.geotags_from_ms, self._history.profiles_from_ms
        return Reach(*(limit_ms if each is None else max(each, limit_ms) for each in floors_ms))

    def _promotion_mark_ms(self, listing: Listing) -> float:
        return -math.inf if listing.kind == "early" else listing.rank.window_end_ms + self._settings.promotion_delay_ms


def _windows(listings: list[Listing]) -> list[Span]:
    return [each.training_span for each in listings if each.training_span]
