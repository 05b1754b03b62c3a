"""Reads every partition of the input topic into the store, each only as far as the next step's mark.

Stopping there bounds the store when one partition lags, and makes what a step sees independent of the reading speed.
"""

import logging
import time
from collections import Counter, deque
from typing import Any

from kafka import TopicPartition, errors

from geoloc.posts.messages import MessageReader

from ..kafka.clients import make_consumer
from ..kafka.errors import BrokerError
from ..settings import Settings
from .agenda import Agenda
from .clock import TweetClock
from .sorter import CLOCK_SKEW_MS, Sorter
from .store import Position, Store

log = logging.getLogger(__name__)

_PATIENCE_MS = 10_000
_SURVEY_EVERY_S = 0.5


class Intake:
    """After any error, close it and make another: its memory may then be ahead of the store."""

    def __init__(self, settings: Settings, store: Store) -> None:
        self.clock = TweetClock(settings.schedule.idle_timeout_ms / 1000, settings.schedule.stride_ms)
        self.lag = 0
        self.is_caught_up = False  # Nothing before the mark is left to read.
        self.is_under_way = False  # Once it has stored a batch, or found nothing to store.
        self._topic, self._store = settings.topics.input, store
        self._reader = MessageReader(settings.input.fields or None)
        self._consumer = make_consumer(settings, fetch_max_wait_ms=100)
        self._waiting: dict[TopicPartition, deque[Any]] = {}  # Fetched, but past the mark.
        self._ends: dict[TopicPartition, int] = {}
        self._surveyed_s = -_SURVEY_EVERY_S

    def close(self) -> None:
        self._consumer.close(timeout_ms=1000)

    def read(self, agenda: Agenda, mark_ms: float) -> Counter[str]:
        """Store one batch, and count what became of its geotagged tweets."""
        try:
            if time.monotonic() - self._surveyed_s >= _SURVEY_EVERY_S:
                self._survey(agenda)
            self._fetch(mark_ms)
            waiting = self._count_waiting()
            outcomes = self._store_waiting(agenda, mark_ms)
            unread = self._measure_lag()
            self.is_caught_up = all(self.clock.partition_has_passed(each, mark_ms) for each in unread)
            self.is_under_way |= self._count_waiting() < waiting or self.is_caught_up
            return outcomes
        except errors.KafkaError as error:
            raise BrokerError(
                f"Cannot read the topic {self._topic} ({error}). "
                "Check that Kafka is up, that the topic exists, and that we have access to it."
            ) from None

    def _survey(self, agenda: Agenda) -> None:
        """Ask the broker itself, for a poll that brings nothing cannot tell idle from disconnected."""
        numbers = self._consumer.partitions_for_topic(self._topic)
        if not numbers:
            raise errors.UnknownTopicOrPartitionError("no such topic")
        if added := [TopicPartition(self._topic, number) for number in numbers if number not in self.clock.recent]:
            self._assign(added, agenda)
        self._ends = self._consumer.end_offsets(list(self._waiting), timeout_ms=_PATIENCE_MS)
        self._surveyed_s = time.monotonic()

    def _assign(self, added: list[TopicPartition], agenda: Agenda) -> None:
        partitions = [*self._waiting, *added]
        stored = self._store.positions()
        offsets = self._consumer.beginning_offsets(partitions, timeout_ms=_PATIENCE_MS)
        # Kafka stamps a message no earlier than its tweet's date, so nothing that we need lies before this time.
        since_ms = agenda.oldest_needed_ms - CLOCK_SKEW_MS
        if since_ms > 0 and (fresh := {each: since_ms for each in partitions if each.partition not in stored}):
            found = self._consumer.offsets_for_times(fresh, timeout_ms=_PATIENCE_MS)
            offsets |= {each: place.offset for each, place in found.items() if place is not None}
        self._consumer.assign(partitions)
        for each in partitions:
            position = stored.get(each.partition, Position(offsets[each], ()))
            if position.next_offset < offsets[each]:
                log.warning(
                    "Kafka dropped %d messages of partition %d before the retrainer read them. Raise the retention.",
                    offsets[each] - position.next_offset,
                    each.partition,
                )
            self._consumer.seek(each, max(position.next_offset, offsets[each]))
            self._waiting[each] = deque()
            self.clock.add_partition(each.partition, position.recent_ms, time.monotonic())

    def _fetch(self, mark_ms: float) -> None:
        full = [each for each, records in self._waiting.items() if records]
        self._consumer.pause(*full)
        self._consumer.resume(*(each for each in self._waiting if each not in full))
        has_work = any(not self.clock.partition_has_passed(each.partition, mark_ms) for each in full)
        for each, records in self._consumer.poll(timeout_ms=0 if has_work else 100).items():
            self._waiting[each].extend(records)

    def _store_waiting(self, agenda: Agenda, mark_ms: float) -> Counter[str]:
        sorter = Sorter(self._reader, self._store, self.clock, agenda, mark_ms, time.monotonic())
        wall_ms = time.time_ns() // 1_000_000
        with self._store.transaction():
            for each, records in self._waiting.items():
                if not records or self.clock.partition_has_passed(each.partition, sorter.mark_ms):
                    continue
                passed = False
                while records and not passed:
                    record = records.popleft()
                    passed = sorter.take(each.partition, record.value, wall_ms)
                self._store.set_position(each.partition, Position(record.offset + 1, self.clock.recent[each.partition]))
        return sorter.outcomes

    def _count_waiting(self) -> int:
        return sum(map(len, self._waiting.values()))

    def _measure_lag(self) -> set[int]:
        """Returns the partitions that have unread messages."""
        lags = {}
        for each, records in self._waiting.items():
            position = self._consumer.position(each, timeout_ms=_PATIENCE_MS) or 0
            # The embedded broker understates end offsets, and a high-water mark is known only after a fetch.
            end = max(self._ends[each], self._consumer.highwater(each) or 0)
            lags[each.partition] = len(records) + max(0, end - position)
        self.lag = sum(lags.values())
        self.clock.set_unread(unread := {partition for partition, lag in lags.items() if lag})
        return unread
