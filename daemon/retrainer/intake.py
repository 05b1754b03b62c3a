"""Reads every partition of the input topic into the store, each only as far as the next step's mark.

Stopping there bounds the store when one partition lags, and makes what a step sees independent of the reading speed.
"""

import time

from ..kafka.clients import open_consumer
from ..kafka.continuity import report_jump, report_new_topic
from ..kafka.errors import BrokerError, KafkaFault
from ..kafka.interfaces import Jump
from ..kafka.messages import Message, Offsets
from ..settings import Settings
from ..settings.schema import CLOCK_SKEW_MS
from .agenda import Agenda
from .clock import TweetClock
from .sorter import Outcomes, Sorter
from .store import Position, Store

_SURVEY_EVERY_S = 0.5
_RUN_MESSAGES = 250  # Sorted together. A run that holds a stray date or a mark goes message by message.


class Intake:
    """After any error, close it and make another: its memory may then be ahead of the store."""

    def __init__(self, settings: Settings, store: Store, replay: bool) -> None:
        self._settings, self._topic, self._store = settings, settings.topics.input, store
        self.lag = 0
        self.is_caught_up = False  # Nothing before the mark is left to read.
        self.is_under_way = False  # Once it has stored a batch, or found nothing to store.
        self._replay = replay
        self._connect()

    def _connect(self) -> None:
        schedule = self._settings.schedule
        self.clock = TweetClock(schedule.idle_timeout_ms / 1000, schedule.stride_ms, self._replay)
        self._sorter = Sorter(self._settings, self._store, self.clock)
        self._consumer = open_consumer(self._settings, self._topic, self._settings.kafka.library, fetch_max_wait_ms=100)
        self._waiting: dict[int, list[Message]] = {}  # Fetched, but past the mark.
        self._ends: Offsets = {}
        self._surveyed_s = -_SURVEY_EVERY_S

    def close(self) -> None:
        self._consumer.close()

    def read(self, agenda: Agenda, mark_ms: float) -> Outcomes:
        """Store one batch, and count what became of its labelled tweets."""
        try:
            if time.monotonic() - self._surveyed_s >= _SURVEY_EVERY_S:
                self._survey(agenda)
            fetched = self._fetch(mark_ms)
            jumps = self._consumer.take_jumps()
            # Messages from the middle of a new topic could close a window before its start had been read.
            if (fetched or jumps) and self._start_over_if_new(self._consumer.topic.layout().topic_id):
                return Outcomes()
            for jump in jumps:
                self._skip(jump)
            waiting = self._count_waiting()
            outcomes = self._store_waiting(agenda, mark_ms)
            unread = self._measure_lag()
            self.is_caught_up = all(self.clock.partition_has_passed(each, mark_ms) for each in unread)
            self.is_under_way |= self._count_waiting() < waiting or self.is_caught_up
            # The other partitions are read first, as far as they can be.
            if not fetched and (trouble := self._consumer.trouble()):
                raise BrokerError(trouble)
            return outcomes
        except KafkaFault as error:
            raise BrokerError(
                f"Cannot read the topic {self._topic} ({error}). "
                "Check that Kafka is up, that the topic exists, and that we have access to it."
            ) from None

    def _survey(self, agenda: Agenda) -> None:
        """Ask the broker itself, for a poll that brings nothing cannot tell idle from disconnected."""
        topic = self._consumer.topic
        topic_id, numbers = topic.layout()
        if self._start_over_if_new(topic_id):
            topic = self._consumer.topic
        if added := [number for number in numbers if number not in self._waiting]:
            self._assign(added, agenda)
        self._ends = topic.ends(self._waiting)
        self._surveyed_s = time.monotonic()

    def _start_over_if_new(self, topic_id: str) -> bool:
        """The stored tweets stay when the topic is made again. Its offsets and its time do not."""
        known_id = self._store.fact("input_topic_id")
        if not topic_id or topic_id == known_id:
            return False
        with self._store.transaction():
            self._store.set_fact("input_topic_id", topic_id)
            for partition in self._store.positions() if known_id else ():
                self._store.set_position(partition, Position(0, ()))
            if known_id:
                self._store.forget_crossings()
        if known_id is None:
            return False
        report_new_topic(self._topic)
        self.is_caught_up = False
        self.close()
        self._connect()
        return True

    def _assign(self, added: list[int], agenda: Agenda) -> None:
        topic, stored = self._consumer.topic, self._store.positions()
        if fresh := [each for each in added if each not in stored]:
            offsets = topic.starts(fresh)
            # Kafka stamps a message no earlier than its tweet's date, so nothing that we need lies before this time.
            if (since_ms := agenda.oldest_needed_ms - CLOCK_SKEW_MS) > 0:
                offsets |= topic.offsets_at(fresh, int(since_ms))
            for each in fresh:  # Stored at once, so that a loss before the first read can be measured.
                stored[each] = Position(offsets[each], ())
                self._store.set_position(each, stored[each])
        for each in added:
            self._consumer.seek(each, stored[each].next_offset)
            self._waiting[each] = []
            self.clock.add_partition(each, stored[each].recent_ms, time.monotonic())

    def _fetch(self, mark_ms: float) -> bool:
        full = {each for each, messages in self._waiting.items() if messages}
        has_work = any(not self.clock.partition_has_passed(each, mark_ms) for each in full)
        polled = self._consumer.poll(0 if has_work else 0.1, paused=full)
        for each, messages in polled.items():
            self._waiting[each].extend(messages)
        return bool(polled)

    def _skip(self, jump: Jump) -> None:
        self._store.set_position(jump.partition, Position(jump.start, self.clock.recent[jump.partition]))
        report_jump("retrainer", self._topic, jump)

    def _store_waiting(self, agenda: Agenda, mark_ms: float) -> Outcomes:
        sorter = self._sorter
        with sorter.batch(agenda, mark_ms, time.monotonic(), time.time_ns() // 1_000_000) as outcomes:
            for each, records in self._waiting.items():
                next_offset = None
                while records and not self.clock.partition_has_passed(each, sorter.mark_ms):
                    taken = sorter.take(each, records[:_RUN_MESSAGES])
                    next_offset = records[taken - 1].offset + 1
                    del records[:taken]
                if next_offset is not None:
                    self._store.set_position(each, Position(next_offset, self.clock.recent[each]))
        return outcomes

    def _count_waiting(self) -> int:
        return sum(map(len, self._waiting.values()))

    def _measure_lag(self) -> set[int]:
        """Returns the partitions that have unread messages."""
        lags = {}
        for each, records in self._waiting.items():
            position = self._consumer.position(each) or 0
            # The embedded broker understates end offsets, and a high-water mark is known only after a fetch.
            end = max(self._ends[each], self._consumer.highwater(each) or 0)
            lags[each] = len(records) + max(0, end - position)
        self.lag = sum(lags.values())
        self.clock.set_unread(unread := {partition for partition, lag in lags.items() if lag})
        return unread
