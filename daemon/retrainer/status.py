"""Tells the metrics and the live page where the schedule stands."""

from collections import deque
from typing import Literal

from ..models.catalog import Catalog
from ..models.topic import Span
from ..settings import Settings
from ..telemetry import metrics, reports
from ..telemetry.reports import Timeline, TimelineModel
from .store import Store

_TIMELINE_MODELS = 10
_STATES: dict[str, Literal["waiting", "promoted", "refused", "skipped"]] = {
    "waiting": "waiting",
    "refused": "refused",
    "unused": "skipped",
}


class Status:
    def __init__(self, settings: Settings) -> None:
        self._notes: deque[TimelineModel] = deque(maxlen=_TIMELINE_MODELS)
        metrics.RETRAINER_ACTIVE.set(1)
        metrics.TRAINING_RUNNING.set(0)
        metrics.WINDOW_MIN_TWEETS.set(settings.schedule.min_tweets)
        metrics.SCHEDULE_STRIDE.set(settings.schedule.stride_ms / 1000)
        metrics.SCHEDULE_GAP.set(settings.schedule.gap_ms / 1000)

    def close(self) -> None:
        metrics.RETRAINER_ACTIVE.set(0)
        for gauge in (metrics.TRAINING_RUNNING, metrics.CONSUMER_LAG, metrics.STORE_TWEETS, metrics.STORE_BYTES):
            gauge.clear()
        reports.timeline(None)

    def note(self, span: Span, state: Literal["training", "skipped", "failed"]) -> None:
        """Remember a window that the models topic does not show."""
        self._notes.append(TimelineModel(*span, state))

    def report_store(self, store: Store) -> None:
        metrics.STORE_TWEETS.set(store.count_posts())
        metrics.STORE_BYTES.set(store.size_bytes())

    def report_timeline(self, catalog: Catalog, clock_ms: int, window: Span, users: int) -> None:
        by_span = {(note.start_ms, note.end_ms): note for note in self._notes if note.state != "training"}
        by_span |= {
            (note.start_ms, note.end_ms): note for note in self._notes if (note.start_ms, note.end_ms) == window
        }
        for listing in catalog.in_order():
            if span := listing.training_span:
                by_span[span] = TimelineModel(*span, _STATES.get(catalog.status(listing), "promoted"), listing.model_id)
        models = sorted(by_span.values(), key=lambda model: model.end_ms)[-_TIMELINE_MODELS:]
        reports.timeline(Timeline(clock_ms, window, users, tuple(models)))
