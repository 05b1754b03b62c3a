"""Notices where the input is not continuous: Kafka removed messages that were unread, or the topic was made again."""

import logging
import threading
import time
from contextlib import suppress
from typing import NamedTuple

from ..settings import Settings
from ..telemetry import metrics
from .clients import open_bookmark, open_topic
from .errors import NoSuchTopic, NotAllowed
from .interfaces import PATIENCE_S, Jump, Topic
from .messages import Commit

log = logging.getLogger(__name__)

_RENEW_EVERY_S = 3600  # Kafka drops a group's offsets after a week by default.
_SUCCESSOR = "successor"


def report_jump(role: str, topic: str, jump: Jump) -> None:
    if (lost := jump.start - jump.wanted) > 0:
        metrics.LOST_MESSAGES.inc(lost, role=role)
        log.warning(
            "Lost %d messages of partition %d of %s, which Kafka removed before the %s had read them. "
            "Going on from the oldest one left. Raise the topic's retention.",
            *(lost, jump.partition, topic, role),
        )
    elif lost:
        log.warning(
            "Partition %d of %s ends before offset %d, so the topic is new or cut short. Reading it from its start.",
            *(jump.partition, topic, jump.wanted),
        )


def report_new_topic(topic: str) -> None:
    log.warning("The topic %s is new: it was deleted and created again. Reading it from its start.", topic)


class Identity(NamedTuple):
    topic_id: str
    is_successor: bool  # It took the place of a topic that this group read, so all of it is to be read.


class InputWatch:
    """Tells the locators which topic now bears the input's name. Threads may share it.

    Kafka drops a group's offsets with their topic, so the last id is noted where it outlives that: in a group of its
    own, on an offset of the models topic.
    """

    def __init__(self, settings: Settings) -> None:
        self.latest: Identity | None = None
        self.partitions: list[int] = []
        self._settings = settings
        self._topic: Topic | None = None
        self._lock = threading.Lock()
        self._renew_at = 0.0

    def topic(self) -> Topic:
        with self._lock:
            self._topic = self._topic or open_topic(self._settings, self._settings.topics.input)
            return self._topic

    def look(self, timeout_s: float = PATIENCE_S) -> Identity:
        """Ask the brokers. Raises BrokerError."""
        topic_id, self.partitions = self.topic().layout(timeout_s)
        with self._lock:
            if self.latest is None or topic_id != self.latest.topic_id:
                self.latest = self._recognise(topic_id)
            return self.latest

    def renew_note(self) -> None:
        with self._lock:
            if self.latest and time.monotonic() >= self._renew_at:
                self._recognise(self.latest.topic_id)

    def _recognise(self, topic_id: str) -> Identity:
        settings, before = self._settings, self.latest
        if not topic_id:
            return before or Identity("", False)
        with (
            suppress(NotAllowed, NoSuchTopic),  # Then only a change under a running locator is noticed.
            open_bookmark(settings, settings.topics.models, f"{settings.kafka.group}-input") as bookmark,
        ):
            if before is None and (noted := bookmark.read([0]).get(0)):
                name, noted_id, kind = [*noted.note.split(" "), "", ""][:3]
                before = Identity(noted_id, kind == _SUCCESSOR) if name == settings.topics.input else None
            kind = _SUCCESSOR if _follows(before, topic_id) else "first"
            bookmark.write({0: Commit(0, f"{settings.topics.input} {topic_id} {kind}")})
        self._renew_at = time.monotonic() + _RENEW_EVERY_S
        if before and before.topic_id != topic_id:
            report_new_topic(settings.topics.input)
        return Identity(topic_id, _follows(before, topic_id))


def _follows(before: Identity | None, topic_id: str) -> bool:
    return before is not None and (before.is_successor or before.topic_id != topic_id)
