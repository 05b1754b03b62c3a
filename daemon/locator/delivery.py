"""What the two delivery modes share: the writer thread, its producer, and what to do when a send fails."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable

from kafka import KafkaConsumer, TopicPartition
from kafka.errors import KafkaError, MessageSizeTooLargeError
from kafka.future import Future

from ..kafka.errors import BrokerError, refusal
from ..kafka.producer import TOO_LARGE, Producer
from ..settings import Settings
from ..telemetry import metrics
from .answering import Polled
from .batch import Answer, Batch
from .outbox import Outbox

_RETRY_AFTER_S = 1.0
_SLOW_AFTER_S = 30.0


class Delivery(ABC):
    """Gets answers to the broker, and commits a message's offset only once its answers are there.

    The public methods are for the thread that polls, and hold it for a few seconds at most. They may raise KafkaError,
    and are then called again on the next turn. The others run on the writer thread, which may block for any time.
    """

    def __init__(self, settings: Settings, consumer: KafkaConsumer) -> None:
        self.outbox = Outbox()
        self._settings = settings
        self._consumer = consumer
        self._producer: Producer | None = None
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

    @abstractmethod
    def accept(self, polled: Polled, answer: Callable[[Polled], Batch]) -> None:
        """Have these messages answered and delivered, or see that they are read again."""

    @abstractmethod
    async def hand_over(self, partitions: set[TopicPartition]) -> None:
        """Called on the consumer's I/O thread, when the outbox has had time to empty, before giving up partitions."""

    @abstractmethod
    def _open_producer(self) -> Producer: ...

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
                self._producer = self._open_producer()
                if not self.outbox.messages():
                    self._refusal = None
            except (BrokerError, KafkaError) as error:
                self._back_off(refusal("start a producer", error))
        return self._producer

    def _drop_producer(self) -> None:
        """After a failed send, a producer's sequence numbers and transaction are in doubt. A new one's are not."""
        if self._producer:
            self._producer.close()
        self._producer = None

    def _send(self, answers: list[Answer]) -> list[Future]:
        send = self._connected().send
        futures: list[Future] = []
        for answer in answers:
            try:
                futures.append(send(answer.topic, answer.value, answer.key, answer.headers))
            except MessageSizeTooLargeError as error:
                futures.append(Future().failure(error))
            except (KafkaError, ValueError) as error:
                # Each of the rest could wait as long to fail in the same way.
                return futures + [Future().failure(error)] * (len(answers) - len(futures))
        return futures

    def _unsent(self, answers: list[Answer], futures: list[Future]) -> list[Answer]:
        """Wait for the sends. If any failed, get ready to try again, and return those."""
        errors = self._connected().failures(futures)
        failed = [(answer, error) for answer, error in zip(answers, errors, strict=True) if error is not None]
        if not failed:
            self._refusal = None
            return []
        self._drop_producer()
        too_large = [(answer, error) for answer, error in failed if isinstance(error, TOO_LARGE)]
        if not sum(answer.shrink(self._settings.topics.dead_letter) for answer, _ in too_large):
            answer, error = (too_large or failed)[0]
            self._back_off(refusal(f"write to {answer.topic}", error))
        return [answer for answer, _ in failed]

    def _back_off(self, reason: str) -> None:
        metrics.KAFKA_ERRORS.inc(operation="produce")
        self._refusal = reason
        time.sleep(_RETRY_AFTER_S)
