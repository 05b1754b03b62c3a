"""Live accuracy, drift and recent estimates, from a sample of the tweets that a locator answers."""

import logging
import random
import statistics
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from geoloc.posts.post import FIELDS, Post
from geoloc.records.writer import RecordWriter

from . import metrics, reports
from .live_scores import LiveScores

if TYPE_CHECKING:
    from geoloc.estimators.estimator import Estimates
    from geoloc.models.model import Model

CPU_SHARE = 0.01
MIN_INTERVAL_S = 0.2
MAX_INTERVAL_S = 5.0  # The first sample also pays for loading compiled code, which says nothing of the next.
SAMPLED_TWEETS = 256
SHOWN_TWEETS = 6

_log = logging.getLogger(__name__)


class Observer:
    """Samples a batch, then rests long enough to stay within `CPU_SHARE` of one core, however fast tweets come."""

    def __init__(self, precision_floor_km: float = 0.0, clock: Callable[[], float] = time.monotonic) -> None:
        # The page shows records as they are published, so it gives away no more than the output topic.
        self._writer = RecordWriter(precision_floor_km=precision_floor_km)
        self._scores = LiveScores(precision_floor_km)
        self._clock = clock
        self._resting_until = 0.0
        self._random = random.Random(0)

    def observe(self, model: "Model", posts: Sequence[Post], estimates: "Estimates") -> None:
        """Call once a batch, from one thread."""
        known = int(estimates.ngrams_known.sum())
        metrics.INPUT_NGRAMS.inc(known, status="known")
        metrics.INPUT_NGRAMS.inc(int(estimates.ngrams_total.sum()) - known, status="unknown")
        if not posts or self._clock() < self._resting_until:
            return
        started_s = time.thread_time()
        rows = self._random.sample(range(len(posts)), min(len(posts), SAMPLED_TWEETS))
        try:
            self._count_fields([posts[row] for row in rows])
            self._set_model_age(model, [posts[row] for row in rows])
            self._scores.score_geotags(model, posts, estimates, rows)
            self._scores.score_hidden_homes(model, posts, rows)
            self._show(model, posts, estimates, rows[:SHOWN_TWEETS])
        except Exception:
            # Raising would stop the partition at this batch, after every restart, for the sake of a statistic.
            _log.exception("a sample of tweets could not be scored; please report this")
        rest_s = (time.thread_time() - started_s) / CPU_SHARE
        self._resting_until = self._clock() + min(MAX_INTERVAL_S, max(MIN_INTERVAL_S, rest_s))

    def _count_fields(self, posts: list[Post]) -> None:
        metrics.INPUT_SAMPLED.inc(len(posts))
        for field, attribute in FIELDS.items():
            metrics.INPUT_FIELDS.inc(sum(bool(getattr(post, attribute)) for post in posts), field=field)
        metrics.INPUT_FIELDS.inc(sum(bool(post.geotag and post.geotag.usable) for post in posts), field="geotag")

    def _set_model_age(self, model: "Model", posts: list[Post]) -> None:
        times_ms = [post.created_at_ms for post in posts if post.created_at_ms is not None]
        if model.window_ms and times_ms:
            metrics.MODEL_AGE.set((statistics.median_low(times_ms) - model.window_ms[1]) / 1000)

    def _show(self, model: "Model", posts: Sequence[Post], estimates: "Estimates", rows: list[int]) -> None:
        records = self._writer.records(model.id, [posts[row] for row in rows], estimates.take(np.array(rows)))
        reports.unsent_estimates.extend(
            reports.RecentEstimate(record.point, record.regions, record.city, record.evidence[:1], record.place)
            for record in records
            if record.point
        )
