"""Tells the metrics, the log and the live page where the schedule stands."""

import logging
from collections import deque
from typing import Literal

from ..models.catalog import Catalog
from ..models.topic import Comparison, Span
from ..settings import Settings
from ..telemetry import metrics, reports
from ..telemetry.reports import Timeline, TimelineModel
from .selection import Users
from .sorter import Outcomes
from .store import Store

log = logging.getLogger(__name__)

_LEFT_OUT = {
    "late": "came after its window had closed. If many do, raise schedule.lateness",
    "undated": "has no time, so no window can use it. If many have none, name the field in input.fields",
    "future": "is dated in the future, so no window can use it. If many are, check this machine's clock",
}
_ONLY_WHILE_ACTIVE = (
    *(metrics.TRAINING_RUNNING, metrics.CONSUMER_LAG, metrics.STORE_TWEETS, metrics.STORE_BYTES),
    *(metrics.TEST_TWEETS, metrics.TEST_SUCCESS, metrics.TEST_ERROR, metrics.TEST_COVERAGE, metrics.TEST_AREA),
    *(metrics.REFERENCE_TWEETS, metrics.REFERENCE_ENERGY, metrics.REFERENCE_HOMES),
    *(metrics.STORE_PROFILE_TWEETS, metrics.MODELS_TOPIC_LOST),
)
_TIMELINE_MODELS = 10
_STATES: dict[str, Literal["waiting", "promoted", "refused", "skipped"]] = {
    "waiting": "waiting",
    "refused": "refused",
    "unused": "skipped",
}


class Status:
    def __init__(self, settings: Settings) -> None:
        self._notes: deque[TimelineModel] = deque(maxlen=_TIMELINE_MODELS)
        self._unexplained = dict(_LEFT_OUT)
        metrics.RETRAINER_ACTIVE.set(1)
        metrics.TRAINING_RUNNING.set(0)
        metrics.WINDOW_MIN_TWEETS.set(settings.schedule.min_tweets)
        metrics.SCHEDULE_STRIDE.set(settings.schedule.stride_ms / 1000)
        metrics.SCHEDULE_GAP.set(settings.schedule.gap_ms / 1000)

    def close(self) -> None:
        metrics.RETRAINER_ACTIVE.set(0)
        for gauge in _ONLY_WHILE_ACTIVE:
            gauge.clear()
        reports.timeline(None)

    def note(self, span: Span, state: Literal["training", "skipped", "failed"]) -> None:
        """Remember a window that the models topic does not show."""
        self._notes.append(TimelineModel(*span, state))

    def report_intake(self, outcomes: Outcomes, lag: int) -> None:
        metrics.CONSUMER_LAG.set(lag, role="retrainer")
        for outcome, count in outcomes.by_profile.items():
            metrics.RETRAINER_PROFILE_TWEETS.inc(count, outcome=outcome)
        for outcome, count in outcomes.geotagged.items():
            metrics.RETRAINER_TWEETS.inc(count, outcome=outcome)
            if why := self._unexplained.pop(outcome, None):
                log.warning("A geotagged tweet %s. From now on these are only counted.", why)

    def report_catalog(self, catalog: Catalog) -> None:
        """These are taken from the topic, so that they outlast a restart."""
        metrics.MODELS_TOPIC_LOST.set(catalog.history.topic_was_lost)
        if scored := [listing for listing in catalog.listings.values() if listing.scores]:
            reports.scores_on_test_window(max(scored, key=lambda listing: listing.rank).scores or {})

    def report_comparisons(self, on_geotags: Comparison | None, on_homes: Comparison | None) -> None:
        metrics.REFERENCE_TWEETS.set(on_geotags.users if on_geotags else 0)
        metrics.REFERENCE_HOMES.set(on_homes.users if on_homes else 0)
        if on_geotags:
            metrics.REFERENCE_ENERGY.set(on_geotags.energy_km * 1e3, model="candidate")
            metrics.REFERENCE_ENERGY.set(on_geotags.current_energy_km * 1e3, model="current")

    def report_store(self, store: Store) -> None:
        tweets = store.count_posts()
        metrics.STORE_TWEETS.set(tweets[False])
        metrics.STORE_PROFILE_TWEETS.set(tweets[True])
        metrics.STORE_BYTES.set(store.size_bytes())

    def report_timeline(self, catalog: Catalog, clock_ms: int, window: Span, users: Users, past_users: int) -> None:
        by_span = {
            (note.start_ms, note.end_ms): note
            for note in self._notes
            if note.state != "training" or (note.start_ms, note.end_ms) == window
        }
        for listing in catalog.in_order()[-_TIMELINE_MODELS:]:
            if span := listing.training_span:
                by_span[span] = TimelineModel(*span, _STATES.get(catalog.status(listing), "promoted"), listing.model_id)
        models = sorted(by_span.values(), key=lambda model: model.end_ms)[-_TIMELINE_MODELS:]
        reports.timeline(Timeline(clock_ms, window, users.geotagged, tuple(models), users.by_profile, past_users))
