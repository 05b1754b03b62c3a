"""What the two delivery modes share: the writer thread, its producer, and what to do when a send fails."""

import threading
import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Set
from typing import Any

from ..kafka.clients import open_producer
from ..kafka.errors import BatchTooLarge, BrokerError, TooLarge, refusal
from ..kafka.interfaces import Producer, Receipt
from ..kafka.messages import Commits, Polled
from ..settings import Settings
from ..telemetry import metrics
from .batch import Answer, Batch
from .outbox import Outbox
from .source import Source

_RETRY_AFTER_S = 1.0
_SLOW_AFTER_S = 30.0
_HAND_OVER_S = 2.0


class Delivery(ABC):
    """Gets answers to the broker, and commits a message's offset only once its answers are there.

    The public methods are for the thread that polls, and hold it for a few seconds at most. They may raise KafkaFault,
    and are then called again on the next turn. The others run on the writer thread, which may block for any time.
    It is also the group member's `Listener`.
    """

    def __init__(self, settings: Settings, source: Source) -> None:
        self.outbox = Outbox()
        self._settings = settings
        self._source = source
        self._producer: Producer | None = None
        self._producer_options: dict[str, Any] = {}
        self._refusal: str | None = None
        self._crash: BaseException | None = None

    def start(self) -> None:
        threading.Thread(target=self._run, name="writer", daemon=True).start()

    def trouble(self) -> str | None:
        if self._crash:
            raise self._crash
        if not self._refusal and self.outbox.oldest_age_s() > _SLOW_AFTER_S:
            return f"Kafka has not acknowledged our output for {_SLOW_AFTER_S:.0f} s. Check the brokers."
        return self._refusal

    @abstractmethod
    def prepare(self) -> bool:
        """Called before each poll. Says whether messages are wanted from it."""

    def accept(self, polled: Polled, answer: Callable[[Polled], Batch]) -> None:
        """Called after each poll. Has any messages answered and delivered, or sees that they are read again."""
        moves = self._source.take_moves()
        if (moves or polled) and self._wants_answers():
            if moves:
                self.outbox.put(Batch([], Counter(), moves, 0, 0))
            if polled:
                self.outbox.put(answer(polled))

    def rebalanced(self) -> None:
        metrics.REBALANCES.inc()

    def hand_over(self, partitions: Set[int]) -> Commits:
        self.outbox.wait_until_empty(_HAND_OVER_S)
        return self._last_commits(partitions)

    @abstractmethod
    def start_over(self) -> None:
        """Forget all offsets. Called while the outbox is empty, before the source is opened."""

    @abstractmethod
    def _wants_answers(self) -> bool: ...

    @abstractmethod
    def _last_commits(self, partitions: Set[int]) -> Commits: ...

    @abstractmethod
    def _write_forever(self) -> None: ...

    def _run(self) -> None:
        try:
            self._connected()
            self._write_forever()
        except BaseException as error:
            self._crash = error

    def _connected(self) -> Producer:
        while self._producer is None:
            try:
                self._producer = open_producer(self._settings, self._settings.kafka.library, **self._producer_options)
                if not self.outbox.messages():
                    self._refusal = None
            except BrokerError as error:
                self._back_off(refusal("start a producer", error))
        return self._producer

    def _drop_producer(self) -> None:
        """After a failed send, a producer's sequence numbers and transaction are in doubt. A new one's are not."""
        if self._producer:
            self._producer.close()
        self._producer = None

    def _unsent(self, sent: list[tuple[list[Answer], Receipt]]) -> list[Answer]:
        """Wait for the sends. If any failed, get ready to try again, and return those."""
        failed = [(answers[index], error) for answers, receipt in sent for index, error in receipt.failures().items()]
        if not failed:
            self._refusal = None
            return []
        self._drop_producer()
        too_large = [(answer, error) for answer, error in failed if isinstance(error, TooLarge)]
        shrunk = sum(answer.shrink(self._settings.topics.dead_letter) for answer, _ in too_large)
        if smaller := [error.smaller_bytes for _, error in failed if isinstance(error, BatchTooLarge)]:
            self._producer_options["batch_size"] = min(smaller)
        elif not shrunk:
            answer, error = (too_large or failed)[0]
            self._back_off(refusal(f"write to {answer.topic}", error))
        return [answer for answer, _ in failed]

    def _back_off(self, reason: str) -> None:
        metrics.KAFKA_ERRORS.inc(operation="produce")
        self._refusal = reason
        time.sleep(_RETRY_AFTER_S)
