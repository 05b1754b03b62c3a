"""Writes answers and their offsets in one transaction, which the broker fences by the group's generation.

Whenever a commit fails or the generation changes, the work in hand is void: the writer drops it, and the consumer goes
back to the offsets that the broker holds. So a commit whose outcome is unknown needs no guess.
"""

import threading
from collections.abc import Callable

from kafka import ConsumerGroupMetadata, KafkaConsumer, TopicPartition
from kafka.errors import CommitFailedError, KafkaError
from kafka.structs import MemberState

from ..kafka.clients import make_producer
from ..kafka.errors import refusal
from ..kafka.producer import Producer
from ..settings import Settings
from ..telemetry import metrics
from .answering import Polled
from .batch import Batch
from .delivery import Delivery

_OFFSET_TIMEOUT_MS = 2000


class ExactlyOnce(Delivery):
    def __init__(self, settings: Settings, consumer: KafkaConsumer, transactional_id: str) -> None:
        super().__init__(settings, consumer)
        self._transactional_id = transactional_id
        self._void = threading.Event()
        self._group: ConsumerGroupMetadata | None = None  # Changes only while the outbox is empty.
        self._first_offsets: dict[TopicPartition, int] = {}  # Where to go back to until a partition has a commit.

    def prepare(self) -> bool:
        group = self._consumer.group_metadata()
        if group != self._group:
            self._void.set()
        if self._void.is_set():
            if group.state is not MemberState.STABLE or self.outbox.messages():
                return False
            self._rewind()
            self._group = group
            self._void.clear()
        return not self.outbox.is_full()

    def accept(self, polled: Polled, answer: Callable[[Polled], Batch]) -> None:
        for partition, messages in polled.items():
            self._first_offsets.setdefault(partition, messages[0].offset)
        if self._consumer.group_metadata() != self._group:
            self._void.set()
        if not self._void.is_set():
            self.outbox.put(answer(polled))

    async def hand_over(self, partitions: set[TopicPartition]) -> None:
        """The offsets went with the transactions."""

    def _rewind(self) -> None:
        for partition in self._consumer.assignment():
            # The client keeps the late reply to a request that once timed out, and gives it to the next caller.
            self._consumer.committed(partition, timeout_ms=_OFFSET_TIMEOUT_MS)
            # As we read committed, the broker holds this back while any transaction has an offset pending.
            offset = self._consumer.committed(partition, timeout_ms=_OFFSET_TIMEOUT_MS)
            if (offset := self._first_offsets.get(partition) if offset is None else offset) is not None:
                self._consumer.seek(partition, offset)

    def _open_producer(self) -> Producer:
        # The broker refuses a new transaction for the few milliseconds that it takes to finish the last one.
        options = {"retry_backoff_ms": 20} | self._settings.kafka.client
        producer = make_producer(self._settings, transactional_id=self._transactional_id, **options)
        try:
            producer.init_transactions()  # This ends any transaction that our last producer or process left open.
        except KafkaError:
            producer.close()
            raise
        return producer

    def _write_forever(self) -> None:
        while True:
            batches = self.outbox.take(None)
            committed = self._transact(batches)
            self._connected()
            for batch in batches:
                if committed:
                    batch.report_delivered()
                self.outbox.done_with_oldest()

    def _transact(self, batches: list[Batch]) -> bool:
        answers = [answer for batch in batches for answer in batch.answers]
        offsets = {partition: offset for batch in batches for partition, offset in batch.next_offsets.items()}
        while not self._void.is_set():
            producer = self._connected()
            try:
                producer.begin_transaction()
                if not self._unsent(answers, self._send(answers)):
                    producer.commit_with_offsets(offsets, self._group)
                    return True
            except KafkaError as error:
                self._void.set()
                self._drop_producer()
                metrics.KAFKA_ERRORS.inc(operation="commit")
                if not isinstance(error, CommitFailedError):  # That one is only a rebalance.
                    self._back_off(refusal("commit a transaction", error))
        return False
