"""What workers report that is more than one number: the model in use, test scores, the timeline, recent estimates."""

import time
from collections import deque
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

import msgspec

from geoloc.records.record import City, EvidenceItem, Place, Point, RegionArea

from . import metrics

if TYPE_CHECKING:
    from geoloc.models.model import Model


class TimelineModel(msgspec.Struct, frozen=True):
    """A training window that has closed, or an early model's part of one, and what came of it."""

    start_ms: int
    end_ms: int
    state: Literal["training", "waiting", "promoted", "refused", "skipped", "failed"]  # Waiting: for its gap to pass.
    id: str | None = None


class Timeline(msgspec.Struct, frozen=True):
    """The active retrainer's view of the schedule, in tweet time."""

    clock_ms: int
    window_ms: tuple[int, int]  # The next training window to close.
    window_tweets: int  # Geotagged, one a user.
    models: tuple[TimelineModel, ...] = ()  # The last few, oldest first.
    window_profile_tweets: int = 0
    past_tweets: int = 0  # One a user, for a thin window to reach back to.


class ModelInUse(msgspec.Struct, frozen=True):
    id: str
    algorithm: str
    window_ms: tuple[int, int] | None
    training_tweets: int


class RecentEstimate(msgspec.Struct, frozen=True):
    """What the live page shows of one record. It has no tweet id, so it points to nobody."""

    point: Point
    regions: list[RegionArea]
    city: City | None
    evidence: list[EvidenceItem]
    place: Place | None


class Reports(msgspec.Struct):
    model: ModelInUse | None = None
    timeline: Timeline | None = None


latest = Reports()
unsent_estimates: deque[RecentEstimate] = deque(maxlen=100)


def model_in_use(model: "Model") -> None:
    """A locator has taken up this model."""
    latest.model = ModelInUse(model.id, model.options.algorithm, model.window_ms, model.training_posts)
    metrics.MODEL_INFO.set_only(1, model=model.id, algorithm=model.options.algorithm)
    metrics.MODEL_LOADED.set(time.time())
    metrics.MODEL_TRAINING_TWEETS.set(model.geotagged_posts)
    metrics.MODEL_PROFILE_TWEETS.set(model.provenance.profile_posts)
    metrics.MODEL_AGE.clear()
    metrics.MODEL_SWAPS.inc()


def timeline(view: Timeline | None) -> None:
    """Where the schedule stands, which also sets the clock and window gauges. None when no longer active."""
    latest.timeline = view
    if view is None:
        for gauge in (
            metrics.TWEET_CLOCK,
            metrics.WINDOW_TWEETS,
            metrics.WINDOW_PROFILE_TWEETS,
            metrics.WINDOW_ELAPSED,
        ):
            gauge.clear()
        return
    start_ms, end_ms = view.window_ms
    metrics.TWEET_CLOCK.set(view.clock_ms / 1000)
    metrics.WINDOW_TWEETS.set(view.window_tweets)
    metrics.WINDOW_PROFILE_TWEETS.set(view.window_profile_tweets)
    metrics.WINDOW_ELAPSED.set(min(1.0, max(0.0, (view.clock_ms - start_ms) / (end_ms - start_ms))))


def scores_on_test_window(summary: Mapping[str, Any]) -> None:
    """A test window has been scored. `summary` is what `geoloc.evaluation.summary.evaluate` returns."""

    def value(key: str) -> float:
        return float("nan") if summary[key] is None else summary[key]

    metrics.TEST_TWEETS.set(summary["tweets"])
    metrics.TEST_SUCCESS.set(value("success_rate"))
    for measure in ("mcae", "msae", "median_sae", "energy"):
        metrics.TEST_ERROR.set(value(f"{measure}_km") * 1e3, measure=measure)
    metrics.TEST_COVERAGE.set(value("oc50"), coverage="0.5")
    metrics.TEST_COVERAGE.set(value("oc90"), coverage="0.9")
    metrics.TEST_AREA.set(value("mpra50_km2") * 1e6)
