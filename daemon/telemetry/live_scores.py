"""Scores a few of the tweets now passing: against their geotags, and by the hidden-home test."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from geoloc.evaluation.hidden_home import with_home_hidden
from geoloc.evaluation.scores import Scores, score
from geoloc.places.homes import plain_home
from geoloc.posts.post import Post
from geoloc.records.precision_floor import blur

from . import metrics

if TYPE_CHECKING:
    from geoloc.estimators.estimator import Estimates
    from geoloc.models.model import Model

SCORED_TWEETS = 24  # At a time, in each test.
REMEMBERED_USERS = 20_000


class LiveScores:
    def __init__(self, precision_floor_km: float) -> None:
        self._precision_floor_km = precision_floor_km
        self._geotag_cases, self._home_cases = _Cases(), _Cases()

    def score_geotags(self, model: "Model", posts: Sequence[Post], estimates: "Estimates", rows: list[int]) -> None:
        rows = [row for row in rows if estimates.located[row] and (geotag := posts[row].geotag) and geotag.usable]
        if not (rows := self._geotag_cases.among(model, posts, rows)):
            return
        scores = self._score(estimates.take(np.array(rows)), [posts[row] for row in rows])
        metrics.LIVE_ERROR.observe(scores.sae_km * 1e3)
        metrics.LIVE_COMPREHENSIVE_ERROR.inc(scores.cae_km.sum() * 1e3)
        metrics.LIVE_ENERGY.inc(scores.energy_km.sum() * 1e3)
        for coverage in metrics.LIVE_COVERAGES:
            metrics.LIVE_COVERED.inc(scores.covered(float(coverage)).sum(), coverage=coverage)
        for coverage in metrics.REGION_COVERAGES:
            metrics.LIVE_AREA.inc(scores.area_km2(float(coverage)).sum() * 1e6, coverage=coverage)

    def score_hidden_homes(self, model: "Model", posts: Sequence[Post], rows: list[int]) -> None:
        """Each of these tweets is located once more, without its author's location and time zone."""
        if not (rows := self._home_cases.among(model, posts, [row for row in rows if plain_home(posts[row])])):
            return
        hidden = with_home_hidden([posts[row] for row in rows])
        estimates = model.estimate(hidden)
        metrics.HOME_TESTED.inc(len(hidden))
        if not len(located := np.flatnonzero(estimates.located)):
            return
        scores = self._score(estimates.take(located), [hidden[row] for row in located])
        metrics.HOME_ERROR.observe(scores.sae_km * 1e3)
        metrics.HOME_ENERGY.inc(scores.energy_km.sum() * 1e3)
        for coverage in metrics.REGION_COVERAGES:
            metrics.HOME_COVERED.inc(scores.covered(float(coverage)).sum(), coverage=coverage)

    def _score(self, estimates: "Estimates", posts: list[Post]) -> Scores:
        if self._precision_floor_km:  # The coverage that matters is that of the records as they are sent.
            estimates = blur(estimates, self._precision_floor_km)
        return score(estimates, posts)


class _Cases:
    """Picks tweets that the model was not trained on. One a user and model, so that a busy bot can't set the score."""

    def __init__(self) -> None:
        self._model_id = ""
        self._scored_users: set[str] = set()

    def among(self, model: "Model", posts: Sequence[Post], rows: list[int]) -> list[int]:
        if model.id != self._model_id or len(self._scored_users) > REMEMBERED_USERS:
            self._model_id, self._scored_users = model.id, set()
        rows = [row for row in rows if posts[row].user_id or _came_after_training(model, posts[row])]
        cases: list[int] = []
        for row, seen in zip(rows, model.has_seen([posts[row].user_id for row in rows]), strict=True):
            user_id = posts[row].user_id
            if seen or user_id in self._scored_users or len(cases) == SCORED_TWEETS:
                continue
            cases.append(row)
            if user_id is not None:
                self._scored_users.add(user_id)
        return cases


def _came_after_training(model: "Model", post: Post) -> bool:
    """A locator that lags can meet a model that was trained on this very post. With no user, only its date can tell."""
    if not model.training_posts:
        return True
    return model.window_ms is not None and post.created_at_ms is not None and post.created_at_ms >= model.window_ms[1]
