"""Carries out the agenda's steps. Each ends in a record on the models topic, and is safe to do twice."""

import logging
import time
from collections.abc import Callable
from typing import Any

from msgspec.structs import replace

from geoloc.errors import ModelFileError
from geoloc.models.schedule import Window

from ..models.choosing import promotion_on_schedule, publish
from ..models.description import span_text, time_text
from ..models.log import ModelLog
from ..models.topic import Comparison, Listing, Span, encode
from ..settings import Settings
from ..telemetry import metrics
from . import history
from .agenda import Agenda
from .runner import Job
from .selection import Selection, count_selected
from .status import Status
from .store import Store
from .worker import Outcome

log = logging.getLogger(__name__)


class Steps:
    """Each step returns the job that it still needs, or None if it is already done."""

    def __init__(self, settings: Settings, store: Store, models: ModelLog, status: Status) -> None:
        self._settings, self._store, self._models, self._status = settings, store, models, status

    def train_early(self, selection: Selection) -> Job:
        def finish(outcome: Outcome) -> None:
            if outcome.error:
                _training_failed("an early model", outcome.error)
            else:
                self._publish(outcome, kind="early")

        return self._training(selection, finish, early=True)

    def close(self, window: Window, agenda: Agenda) -> Job | None:
        span, selection = window.training_span, agenda.selection(window)

        def finish(outcome: Outcome) -> None:
            if outcome.error:
                _training_failed(f"the window {span_text(span)}", outcome.error)
                self._status.note(span, "failed")
            elif not any(_is_window(each, span) for each in self._models.sync().listings.values()):
                self._publish(outcome, kind="scheduled", test_span=window.test_span)
            self._store.set_fact("closed_ms", window.end_ms)

        in_window, selected = count_selected(self._store.path, selection)
        if agenda.reaches_back and max(in_window.geotagged, in_window.by_profile) >= selection.enough_users:
            self._let_profiles_go(max(window.end_ms, window.start_ms + agenda.schedule.stride_ms))
        if (users := selected.total) >= (least := self._settings.schedule.min_tweets):
            self._status.note(span, "training")
            return self._training(selection, finish, early=False)
        self._store.set_fact("closed_ms", window.end_ms)
        log.info(
            "Skipped the window %s: it has %d users, and schedule.min_tweets is %d.", span_text(span), users, least
        )
        metrics.TRAININGS.inc(outcome="skipped")
        self._status.note(span, "skipped")
        return None

    def promote(self, listing: Listing, agenda: Agenda) -> Job | None:
        def finish(outcome: Outcome) -> None:
            if outcome.error:
                self._refuse(listing, f"it could not be compared with the current model ({outcome.error})")
            else:
                self._judge(listing, *outcome.value)

        current = self._models.catalog.current
        try:
            candidate_file = self._models.download(listing)
        except ModelFileError:
            self._refuse(listing, "it is damaged or incomplete on the topic")
            return None
        try:
            if current and current.rank.settled and agenda.reference_spans:
                files = candidate_file, self._models.download(current)
                return Job("compare", listing.model_id, (self._store.path, agenda.reference_spans, *files), finish)
        except ModelFileError:
            pass  # Any sound model is better than a damaged one.
        self._judge(listing, None, None)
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
        arguments = self._store.path, listing.test_span, file, self._store.fact("salt")
        return Job("score_model", listing.model_id, arguments, finish)

    def _let_profiles_go(self, before_ms: int) -> None:
        """The stream is rich enough that people who did not geotag need not be kept beyond their window."""
        so_far = self._models.catalog.history
        from_ms = history.later(so_far.profiles_from_ms, before_ms)
        history.record(replace(so_far, profiles_from_ms=from_ms), self._models, self._store)

    def _training(self, selection: Selection, finish: Callable[[Outcome], None], early: bool) -> Job:
        options, salt = self._settings.model.training_options, self._store.fact("salt")
        subject = "early" if early else span_text(selection.span)
        return Job("train_model", subject, (self._store.path, selection, early, options, salt), finish, early)

    def _publish(self, outcome: Outcome, **more: Any) -> None:
        file, description = outcome.value
        listing = publish(self._models, file, time.time_ns() // 1_000_000, **description, **more)
        metrics.TRAININGS.inc(outcome="trained")
        metrics.TRAINING_DURATION.set(description["training_seconds"])
        source = span_text(listing.training_span)
        if listing.reached_back_ms is not None:
            source += f" and back to {time_text(listing.reached_back_ms)}"
        if listing.profile_tweets:
            source += f", {listing.profile_tweets} of them labelled by profile"
        log.info(
            "Trained the %s model %s on %d tweets from %s, in %.1f s.",
            *(listing.kind, listing.model_id, listing.tweets, source, listing.training_seconds),
        )

    def _judge(self, listing: Listing, on_geotags: Comparison | None, on_homes: Comparison | None) -> None:
        self._status.report_comparisons(on_geotags, on_homes)
        listing = replace(listing, comparison=on_geotags, home_comparison=on_homes)
        for comparison, who in (on_geotags, "reference users"), (on_homes, "reference users with their homes hidden"):
            if comparison and comparison.clearly_worse:
                self._refuse(
                    listing,
                    f"its energy score on {comparison.users} {who} is {comparison.energy_km:.0f} km, "
                    f"against {comparison.current_energy_km:.0f} km for {comparison.against}",
                )
                return
        if on_geotags or on_homes:
            self._models.write(listing.key, encode(listing))
        catalog = self._models.catalog
        promotion = promotion_on_schedule(listing, catalog.current, catalog.history.reference_spans)
        if promotion.rank.settled:
            mark_ms = promotion.rank.window_end_ms + self._settings.schedule.promotion_delay_ms
            promotion = replace(promotion, offsets=self._store.offsets_at(mark_ms), input_id=self._store.input_id)
        self._models.write(promotion.key, encode(promotion))
        metrics.PROMOTIONS.inc(outcome="promoted")
        pin = catalog.pin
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
