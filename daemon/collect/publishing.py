"""Gets one batch after another into the input topic, however long Kafka is away."""

import logging
import time

from ..kafka.clients import open_producer
from ..kafka.errors import BrokerError, KafkaFault, TooLarge, refusal
from ..kafka.interfaces import Producer, Receipt
from ..kafka.messages import Outgoing
from ..kafka.topics import ensure_topics
from ..settings import Settings
from ..telemetry import metrics
from .backoff import Backoff

_log = logging.getLogger(__name__)

_OVERDUE_S = 15.0


class Publisher:
    def __init__(self, settings: Settings) -> None:
        self.trouble: str | None = None
        self._settings, self._topic = settings, settings.topics.input
        self._producer: Producer | None = None
        self._unconfirmed: list[Outgoing] = []
        self._receipt: Receipt | None = None
        self._backoff = Backoff()
        self._sent_at = self._retry_at = 0.0

    def begin(self, messages: list[tuple[str, bytes]]) -> None:
        """An author's events share a partition, so that a delete comes after its post."""
        self._unconfirmed += [Outgoing(self._topic, author.encode() or None, value) for author, value in messages]

    def has_finished(self) -> bool:
        """Whether Kafka has all that was begun. Call it again and again: it sends, and tries again after a failure."""
        if self._unconfirmed and time.monotonic() >= self._retry_at:
            try:
                self._carry_on()
            except BrokerError as error:
                self.trouble = refusal(f"write to {self._topic}", error)
                self.close()
                self._retry_at = time.monotonic() + self._backoff.next_wait_s()
        return not self._unconfirmed

    def close(self) -> None:
        if self._producer:
            self._producer.close()
        self._producer = self._receipt = None

    def _carry_on(self) -> None:
        if self._receipt is None:
            if self._producer is None:
                if self.trouble:  # The topic may have gone with its broker.
                    ensure_topics(self._settings, ["input"])
                self._producer = open_producer(self._settings)
            self._receipt, self._sent_at = self._producer.send(self._unconfirmed), time.monotonic()
        is_overdue = time.monotonic() - self._sent_at > _OVERDUE_S
        if not (self._receipt.has_succeeded() or self._receipt.is_in_trouble() or is_overdue):
            return
        failures = self._receipt.failures(timeout_s=1)
        metrics.COLLECT_PUBLISHED.inc(len(self._unconfirmed) - len(failures))
        self._unconfirmed = [self._unconfirmed[at] for at in sorted(failures) if self._can_be_sent(at, failures[at])]
        self._receipt = None
        if self._unconfirmed:
            raise failures[min(failures)]
        self.trouble = None
        self._backoff.reset()
        if failures:
            self.close()

    def _can_be_sent(self, at: int, fault: KafkaFault) -> bool:
        if not isinstance(fault, TooLarge):
            return True
        metrics.COLLECT_TOO_LARGE.inc()
        size = len(self._unconfirmed[at].value or b"")
        _log.warning("Passed over an event of %s bytes, which is too large for Kafka. %s", f"{size:,}", fault.remedy)
        return False
