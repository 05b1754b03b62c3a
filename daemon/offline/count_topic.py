"""Counts the records of the output topic, with the priors that the models topic keeps."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from functools import cached_property
from statistics import median_low

import numpy as np

from geoloc.counts.answers import UNDATED, Answer, times_ms
from geoloc.counts.ledger import Ledger
from geoloc.counts.table import Count
from geoloc.errors import InputError
from geoloc.models.model import Model
from geoloc.models.model_file import from_bytes, load
from geoloc.models.prior import prior_of
from geoloc.places.place_mix import PlaceMix
from geoloc.posts.report import Report
from geoloc.ragged import Array

from ..kafka.errors import BrokerError
from ..kafka.messages import Message
from ..kafka.subscription import read_output
from ..models.log import ModelLog
from ..models.priors import read_prior
from ..settings import Settings

QUIET_S = 5.0
CLOCK_RECORDS = 11
_STRAY_SHARE = 0.01
_SYNC_EVERY_S = 1.0


class DaemonPriors(ExitStack):
    """Finds the prior of a model that the daemon has served. Kafka is asked only when one is needed."""

    def __init__(self, load_settings: Callable[[], Settings]) -> None:
        super().__init__()
        self._load_settings, self._synced_at = load_settings, -np.inf
        self._trouble: str | None = None

    def find(self, model_id: str) -> PlaceMix | None:
        if self._initial and self._initial.id == model_id:
            return prior_of(self._initial)
        try:
            return self._on_topic(model_id)
        except BrokerError as error:
            self._trouble, self._synced_at = str(error), time.monotonic()
            raise InputError(str(error)) from None

    def _on_topic(self, model_id: str) -> PlaceMix | None:
        if self._trouble and time.monotonic() < self._synced_at + 60:  # One time-out is enough for many models.
            raise InputError(self._trouble)
        models = self._models
        if time.monotonic() > self._synced_at + _SYNC_EVERY_S:
            models.require_topic()
            models.sync()
            self._synced_at = time.monotonic()
        if prior := read_prior(models, model_id):
            return PlaceMix.decode(prior)
        listing = models.catalog.listings.get(model_id)
        return prior_of(from_bytes(models.download(listing), model_id)) if listing else None

    @cached_property
    def _settings(self) -> Settings:
        return self._load_settings()

    @cached_property
    def _models(self) -> ModelLog:
        return self.enter_context(ModelLog(self._settings))

    @cached_property
    def _initial(self) -> Model | None:
        try:
            return load(self._settings.model.initial) if self._settings.model.initial else None
        except InputError:  # The file is on the daemon's machine, and not on this one.
            return None


class Watermark:
    """Says up to which time a stream of records is complete.

    The stream's clock is the median date of its last few records, so a stray date does not move it. And time is not
    complete while its records still arrive, as they do when one locator lags behind the others.
    """

    def __init__(self, lateness_ms: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._lateness_ms, self._clock, self._started_at = lateness_ms, clock, clock()
        self._latest_ms: deque[int] = deque(maxlen=CLOCK_RECORDS)
        self._arrivals: deque[tuple[float, Array]] = deque()

    def add(self, times_ms: Array) -> None:
        times_ms = times_ms[times_ms != UNDATED]
        self._latest_ms.extend(times_ms[-CLOCK_RECORDS:].tolist())
        self._arrivals.append((self._clock(), times_ms))
        while self._arrivals[0][0] < self._clock() - QUIET_S:
            self._arrivals.popleft()

    def complete_before_ms(self) -> int | None:
        if len(self._latest_ms) < CLOCK_RECORDS or self._clock() < self._started_at + QUIET_S:
            return None
        complete_ms = median_low(self._latest_ms) - self._lateness_ms
        arriving = np.concatenate([times for _, times in self._arrivals])
        return min(complete_ms, int(np.quantile(arriving, _STRAY_SHARE))) if len(arriving) else complete_ms


def count_topic(settings: Settings, ledger: Ledger, report: Report) -> None:
    """Adds all that the topic holds now."""
    for messages, _ in read_output(settings, follow=False, say=report.say):
        ledger.add_records(_answers(ledger, messages, report))


def follow_topic(settings: Settings, ledger: Ledger, report: Report, lateness_ms: int) -> Iterator[Iterable[Count]]:
    """The rows of the periods as they close, without end. None closes until the backlog has been read."""
    periods, watermark = ledger.periods, Watermark(lateness_ms)
    assert periods
    looked_at, reported_late = 0.0, 0
    for messages, is_backlog in read_output(settings, follow=True, say=report.say):
        answers = _answers(ledger, messages, report)
        ledger.add_records(answers)
        watermark.add(times_ms(answers))
        if is_backlog or time.monotonic() < looked_at + 1:
            continue
        looked_at = time.monotonic()
        if (complete_ms := watermark.complete_before_ms()) is None:
            continue
        if rows := list(ledger.close(periods.start_ms(complete_ms))):
            yield rows
            if ledger.late > reported_late:
                report.say(f"{ledger.late:,} posts so far came after their period had closed, and are left out.")
                reported_late = ledger.late


def _answers(ledger: Ledger, messages: list[Message], report: Report) -> list[Answer]:
    answers = []
    for message in messages:
        try:
            answers.append(ledger.decode(message.value or b""))
        except InputError as error:
            report.bad_line(f"{message.topic}, partition {message.partition}", message.offset, error)
    return answers
