"""Writes answers and their offsets in one transaction, which the broker fences by the group's generation.

Whenever a commit fails or the generation changes, the work in hand is void: the writer drops it, and the consumer goes
back to the offsets that the broker holds. So a commit whose outcome is unknown needs no guess.
"""

import threading
from collections.abc import Set

from ..kafka.errors import BrokerError, Rebalanced, refusal
from ..kafka.messages import Commits
from ..settings import Settings
from ..telemetry import metrics
from .batch import Batch
from .delivery import Delivery
from .source import Source


class ExactlyOnce(Delivery):
    def __init__(self, settings: Settings, source: Source, transactional_id: str) -> None:
        super().__init__(settings, source)
        # The broker refuses a new transaction for the few milliseconds that it takes to finish the last one.
        backoff_ms = settings.kafka.client.get("retry_backoff_ms", 20)
        self._producer_options = {"transactional_id": transactional_id, "retry_backoff_ms": backoff_ms}
        self._void = threading.Event()
        self._generation: object | None = None  # Changes only while the outbox is empty.
        self.start_over()

    def start_over(self) -> None:
        self._void.set()

    def prepare(self) -> bool:
        member = self._source.member
        if (generation := member.generation()) != self._generation:
            self._void.set()
        if self._void.is_set():
            if generation is None or not self.outbox.wait_until_empty(0):
                return False
            self._source.rewind(member.assignment())
            self._generation = generation
            self._void.clear()
        return self.outbox.wait_for_room()

    def _wants_answers(self) -> bool:
        if self._source.member.generation() != self._generation:
            self._void.set()
        return not self._void.is_set()

    def _last_commits(self, partitions: Set[int]) -> Commits:
        return {}  # The offsets went with the transactions.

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
        commits = self._source.commits_for(offsets)
        while not self._void.is_set():
            producer = self._connected()
            try:
                producer.begin_transaction()
                if self._unsent([(answers, producer.send(answers))]):
                    continue
                # Messages from the middle of a new topic would be answered again when it is read from its start.
                if not self._source.is_same_topic():
                    raise Rebalanced("InconsistentTopicIdError")
                producer.commit_transaction(self._settings.topics.input, commits, self._generation)
                return True
            except BrokerError as error:
                self._void.set()
                self._drop_producer()
                metrics.KAFKA_ERRORS.inc(operation="commit")
                if not isinstance(error, Rebalanced):
                    self._back_off(refusal("commit a transaction", error))
        return False
