"""Sends without waiting, resends what fails, and commits behind the acknowledgements."""

import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from kafka import KafkaConsumer, TopicPartition
from kafka.errors import CommitFailedError, KafkaError, RebalanceInProgressError, RetriableError
from kafka.future import Future

from ..kafka.clients import make_producer
from ..kafka.errors import refusal
from ..kafka.producer import Producer
from ..settings import Settings
from ..telemetry import metrics
from .answering import Polled
from .batch import Batch, Offsets
from .delivery import Delivery

_COMMIT_EVERY_S = 0.25
_CHECK_ACKNOWLEDGEMENTS_EVERY_S = 0.01


class AtLeastOnce(Delivery):
    def __init__(self, settings: Settings, consumer: KafkaConsumer) -> None:
        super().__init__(settings, consumer)
        self._acknowledged: Offsets = {}  # Only the writer thread changes this.
        self._committed: Offsets = {}
        self._last_commit = Future().success(None)
        self._commit_due_at = 0.0
        self._commit_refusal: str | None = None

    def trouble(self) -> str | None:
        return super().trouble() or self._commit_refusal

    def prepare(self) -> bool:
        if self._last_commit.is_done and time.monotonic() >= self._commit_due_at:
            self._commit_due_at = time.monotonic() + _COMMIT_EVERY_S
            self._commit(self._consumer.assignment())
        return not self.outbox.is_full()

    def accept(self, polled: Polled, answer: Callable[[Polled], Batch]) -> None:
        self.outbox.put(answer(polled))

    async def hand_over(self, partitions: set[TopicPartition]) -> None:
        self._commit(partitions)
        with suppress(KafkaError):  # The next owner answers some messages again.
            await self._last_commit

    def _commit(self, partitions: set[TopicPartition]) -> None:
        offsets = {
            partition: offset
            for partition, offset in self._acknowledged.copy().items()
            if partition in partitions and offset != self._committed.get(partition)
        }
        if offsets:
            self._last_commit = self._consumer.commit_async(offsets, self._after_commit)
        else:
            self._commit_refusal = None

    def _after_commit(self, offsets: Offsets, result: object) -> None:
        if isinstance(result, BaseException):
            metrics.KAFKA_ERRORS.inc(operation="commit")  # They still differ, so the next commit has them again.
            if not isinstance(result, CommitFailedError | RebalanceInProgressError | RetriableError):
                self._commit_refusal = refusal("commit offsets", result)
        else:
            self._commit_refusal = None
            self._committed.update(offsets)

    def _open_producer(self) -> Producer:
        return make_producer(self._settings)

    def _write_forever(self) -> None:
        sent: deque[tuple[Batch, list[Future]]] = deque()
        while True:
            for batch in self.outbox.take(_CHECK_ACKNOWLEDGEMENTS_EVERY_S if sent else None):
                sent.append((batch, self._send(batch.answers)))
            while sent and all(future.succeeded() for future in reversed(sent[0][1])):
                self._finish(sent.popleft()[0])
            if sent and self._is_in_trouble(*sent[0]):
                self._see_through(sent)

    def _is_in_trouble(self, batch: Batch, futures: list[Future]) -> bool:
        overdue = time.monotonic() - batch.made_at > self._connected().config["request_timeout_ms"] / 1000
        return overdue or (futures[-1].is_done and any(future.failed() for future in futures))

    def _see_through(self, sent: deque[tuple[Batch, list[Future]]]) -> None:
        """Resend only what failed, so that one unwritable topic does not fill the other with repeats."""
        answers = [answer for batch, _ in sent for answer in batch.answers]
        futures = [future for _, some in sent for future in some]
        while answers := self._unsent(answers, futures):
            futures = self._send(answers)
        while sent:
            self._finish(sent.popleft()[0])

    def _finish(self, batch: Batch) -> None:
        self._acknowledged.update(batch.next_offsets)
        batch.report_delivered()
        self.outbox.done_with_oldest()
