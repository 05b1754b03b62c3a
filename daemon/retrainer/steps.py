"""Carries out the agenda's steps. Each ends in a record on the models topic, and is safe to do twice."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from msgspec.structs import replace

from geoloc.errors import ModelFileError
from geoloc.models.schedule import Window

from ..models.choosing import promotion_on_schedule, publish
from ..models.description import span_text
from ..models.log import ModelLog
from ..models.topic import Comparison, Listing, Span, encode
from ..settings import Settings
from ..telemetry import metrics
from .status import Status
from .store import Store
from .worker import Outcome

log = logging.getLogger(__name__)


@dataclass
class Job:
    """Work for the training process: a function of `jobs`, and what to do with its outcome."""

    function: str
    arguments: tuple[Any, ...]
    finish: Callable[[Outcome], None]
    early: bool = False


class Steps:
    """Each step returns the job that it still needs, or None if it is already done."""

    def __init__(self, settings: Settings, store: Store, models: ModelLog, status: Status) -> None:
        self._settings, self._store, self._models, self._status = settings, store, models, status

    def train_early(self, span: Span) -> Job:
        def finish(outcome: Outcome) -> None:
            if outcome.error:
                _training_failed("an early model", outcome.error)
            else:
                self._publish(outcome, kind="early")

        return self._training(span, finish, early=True)

    def close(self, window: Window) -> Job | None:
        span = window.training_span

        def finish(outcome: Outcome) -> None:
            if outcome.error:
                _training_failed(f"the window {span_text(span)}", outcome.error)
                self._status.note(span, "failed")
            elif not any(_is_window(each, span) for each in self._models.sync().listings.values()):
                self._publish(outcome, kind="scheduled", test_span=window.test_span)
            self._store.set_fact("closed_ms", window.end_ms)

        users, _ = self._store.count_users(span)
        if users >= (least := self._settings.schedule.min_tweets):
            self._status.note(span, "training")
            return self._training(span, finish, early=False)
        self._store.set_fact("closed_ms", window.end_ms)
        log.info(
            "Skipped the window %s: it has %d users, and schedule.min_tweets is %d.", span_text(span), users, least
        )
        metrics.TRAININGS.inc(outcome="skipped")
        self._status.note(span, "skipped")
        return None

    def promote(self, listing: Listing) -> Job | None:
        def finish(outcome: Outcome) -> None:
            if outcome.error:
                self._refuse(listing, f"it could not be compared with the current model ({outcome.error})")
            else:
                self._judge(listing, outcome.value)

        current = self._models.catalog.current
        try:
            candidate_file = self._models.download(listing)
        except ModelFileError:
            self._refuse(listing, "it is damaged or incomplete on the topic")
            return None
        try:
            if current and current.reference_spans:
                files = candidate_file, self._models.download(current)
                return Job("compare", (self._store.path, list(current.reference_spans), *files), finish)
        except ModelFileError:
            pass  # Any sound model is better than a damaged one.
        self._judge(listing, None)
        return None

    def score(self, listing: Listing) -> Job | None:
        def finish(outcome: Outcome) -> None:
            scores = outcome.value or {}
            self._models.write(listing.key, encode(replace(listing, scores=scores)))
            if outcome.error:
                log.warning("Could not score the model %s: %s", listing.model_id, outcome.error)
            elif scores:
                log.info("Scored the model %s on %d tweets of its test window.", listing.model_id, scores["tweets"])

        try:
            file = self._models.download(listing)
        except ModelFileError as error:
            finish(Outcome(error=str(error)))
            return None
        return Job("score_model", (self._store.path, listing.test_span, file, self._store.fact("salt")), finish)

    def _training(self, span: Span, finish: Callable[[Outcome], None], early: bool) -> Job:
        options, salt = self._settings.model.training_options, self._store.fact("salt")
        return Job("train_model", (self._store.path, span, early, options, salt), finish, early)

    def _publish(self, outcome: Outcome, **more: Any) -> None:
        file, description = outcome.value
        listing = publish(self._models, file, time.time_ns() // 1_000_000, **description, **more)
        metrics.TRAININGS.inc(outcome="trained")
        metrics.TRAINING_DURATION.set(description["training_seconds"])
        log.info(
            "Trained the %s model %s on %d tweets from %s, in %.1f s.",
            *(listing.kind, listing.model_id, listing.tweets, span_text(listing.training_span)),
            listing.training_seconds,
        )

    def _judge(self, listing: Listing, comparison: Comparison | None) -> None:
        metrics.REFERENCE_TWEETS.set(comparison.users if comparison else 0)
        if comparison:
            metrics.REFERENCE_ENERGY.set(comparison.energy_km * 1e3, model="candidate")
            metrics.REFERENCE_ENERGY.set(comparison.current_energy_km * 1e3, model="current")
            listing = replace(listing, comparison=comparison)
            if comparison.clearly_worse:
                self._refuse(
                    listing,
                    f"its energy score on {comparison.users} reference users is {comparison.energy_km:.0f} km, "
                    f"against {comparison.current_energy_km:.0f} km for {comparison.against}",
                )
                return
            self._models.write(listing.key, encode(listing))
        promotion = promotion_on_schedule(listing, self._models.catalog.current)
        self._models.write(promotion.key, encode(promotion))
        metrics.PROMOTIONS.inc(outcome="promoted")
        pin = self._models.catalog.pin
        log.info("Promoted the model %s%s.", listing.model_id, f", though {pin.model_id} stays pinned" if pin else "")

    def _refuse(self, listing: Listing, reason: str) -> None:
        self._models.write(listing.key, encode(replace(listing, refusal=reason)))
        metrics.PROMOTIONS.inc(outcome="refused")
        log.warning(
            "Refused the model %s: %s. The current one stays; `geoloc models promote %s` overrules this.",
            *(listing.model_id, reason, listing.model_id),
        )


def _is_window(listing: Listing, span: Span) -> bool:
    """Whether a rival retrainer has published this window meanwhile."""
    return listing.kind == "scheduled" and listing.training_span == span


def _training_failed(what: str, error: str) -> None:
    metrics.TRAININGS.inc(outcome="failed")
    log.error(
        "Training failed for %s (%s), so the current model stays. Check the memory limit and the model settings.",
        *(what, error),
    )
