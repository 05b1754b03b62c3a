"""What the retrainer must do next, and which tweets it must keep for that.

It is a pure function of the models topic and of how far the store has come, so a restart or a standby carries on
from the same place.
"""

import math
from typing import NamedTuple

from geoloc.models.schedule import Schedule, Window

from ..models.catalog import Catalog
from ..models.topic import Listing, Span
from ..settings.schema import ScheduleSettings

NEVER_CLOSED_MS = -(2**62)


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


class Retention(NamedTuple):
    """Keep what a window may use from the floor on. Before it, keep the test spans, and held-out users in the rest."""

    floor_ms: int
    test_spans: list[Span]
    reference_spans: list[Span]


class Agenda:
    def __init__(self, settings: ScheduleSettings, catalog: Catalog, store_closed_ms: int) -> None:
        self.schedule = Schedule(settings.training_ms, settings.gap_ms, settings.test_ms, settings.stride_ms)
        self._settings = settings
        listings, current = catalog.in_order(), catalog.current
        scheduled = [each for each in listings if each.kind == "scheduled"]
        self._to_promote = sorted(filter(catalog.awaits_promotion, listings), key=lambda each: each.rank)
        self._to_score = [each for each in scheduled if each.scores is None]

        # The end of the last window to close, here or in another retrainer.
        self.closed_ms = max([store_closed_ms, *(each.rank.window_end_ms for each in scheduled)])
        self.wants_early = current is None or not (current.rank.settled or scheduled)
        self._early_tweets = max((each.tweets for each in listings if each.kind == "early"), default=0)

        open_ms = self.schedule.first_ending_after(self.closed_ms).start_ms
        self.floor_ms = min(open_ms, self.closed_ms) if self.wants_early else open_ms
        test_spans = [each.test_span for each in self._to_score if each.test_span]
        # A refused window is kept too, in case an operator overrules the refusal.
        reference_spans = [
            *(current.reference_spans if current else ()),
            *(each.training_span for each in scheduled if each.training_span and catalog.outranks_current(each)),
        ]
        self.retention = Retention(self.floor_ms, test_spans, reference_spans)

    def needs(self, time_ms: int, held_out: bool) -> bool:
        if time_ms >= self.floor_ms and (self.wants_early or self.schedule.uses(time_ms)):
            return True
        kept = self.retention
        return _within(time_ms, kept.test_spans) or (held_out and _within(time_ms, kept.reference_spans))

    @property
    def oldest_needed_ms(self) -> int:
        spans = self.retention.test_spans + self.retention.reference_spans
        return min([self.floor_ms, *(start for start, _ in spans)])

    @property
    def notice_memory_ms(self) -> int:
        """After this long, no open window could use the tweet that a notice withdrew."""
        return self._settings.training_ms + self._settings.stride_ms + self._settings.lateness_ms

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

    def span_so_far(self, window: Window) -> Span:
        """What the next model would learn from. An early one also takes what a long stride leaves between windows."""
        return min(self.floor_ms, window.start_ms) if self.wants_early else window.start_ms, window.end_ms

    def early_model_is_due(self, users: int, training_users: int) -> bool:
        return self.wants_early and users >= self._settings.min_tweets and training_users >= 2 * self._early_tweets

    def _promotion_mark_ms(self, listing: Listing) -> float:
        if listing.kind == "early":
            return -math.inf
        return listing.rank.window_end_ms + max(self._settings.gap_ms, self._settings.lateness_ms)


def _within(time_ms: int, spans: list[Span]) -> bool:
    return any(start <= time_ms < end for start, end in spans)
