"""Sends without waiting, resends what fails, and commits behind the acknowledgements."""

import time
from collections import deque
from collections.abc import Set
from functools import partial

from ..kafka.errors import KafkaFault, Transient, refusal
from ..kafka.interfaces import Receipt
from ..kafka.messages import Commits, Offsets
from ..settings import Settings
from ..telemetry import metrics
from .batch import Batch
from .delivery import Delivery
from .source import Source

_COMMIT_EVERY_S = 0.25
_CHECK_ACKNOWLEDGEMENTS_EVERY_S = 0.01


class AtLeastOnce(Delivery):
    def __init__(self, settings: Settings, source: Source) -> None:
        super().__init__(settings, source)
        self.start_over()

    def start_over(self) -> None:
        self._acknowledged: Offsets = {}  # Only the writer thread adds to this.
        self._committed: Offsets = {}
        self._is_committing = False
        self._commit_due_at = 0.0
        self._commit_refusal: str | None = None

    def trouble(self) -> str | None:
        return super().trouble() or self._commit_refusal

    def prepare(self) -> bool:
        if not self._is_committing and time.monotonic() >= self._commit_due_at:
            self._commit_due_at = time.monotonic() + _COMMIT_EVERY_S
            self._commit()
        return self.outbox.wait_for_room()

    def _wants_answers(self) -> bool:
        return True

    def _last_commits(self, partitions: Set[int]) -> Commits:
        offsets = self._uncommitted(partitions)
        for partition in partitions:  # By the time that one comes back, another member will have moved it on.
            self._acknowledged.pop(partition, None)
            self._committed.pop(partition, None)
        return self._source.commits_for(offsets)

    def _uncommitted(self, partitions: Set[int]) -> Offsets:
        return {
            partition: offset
            for partition, offset in self._acknowledged.copy().items()
            if partition in partitions and offset != self._committed.get(partition)
        }

    def _commit(self) -> None:
        member = self._source.member
        if offsets := self._uncommitted(member.assignment()):
            self._is_committing = True
            try:
                member.commit(self._source.commits_for(offsets), partial(self._after_commit, offsets))
            except KafkaFault as error:
                self._after_commit(offsets, error)
        else:
            self._commit_refusal = None

    def _after_commit(self, offsets: Offsets, error: KafkaFault | None) -> None:
        self._is_committing = False
        if error is None:
            self._commit_refusal = None
            self._committed.update(offsets)
        else:
            metrics.KAFKA_ERRORS.inc(operation="commit")  # They still differ, so the next commit has them again.
            if not isinstance(error, Transient):
                self._commit_refusal = refusal("commit offsets", error)

    def _write_forever(self) -> None:
        sent: deque[tuple[Batch, Receipt]] = deque()
        while True:
            for batch in self.outbox.take(_CHECK_ACKNOWLEDGEMENTS_EVERY_S if sent else None):
                sent.append((batch, self._connected().send(batch.answers)))
            while sent and sent[0][1].has_succeeded():
                self._finish(sent.popleft()[0])
            if sent and sent[0][1].is_in_trouble():
                self._see_through(sent)

    def _see_through(self, sent: deque[tuple[Batch, Receipt]]) -> None:
        """Resend only what failed, so that one unwritable topic does not fill the other with repeats."""
        answers = self._unsent([(batch.answers, receipt) for batch, receipt in sent])
        while answers:
            answers = self._unsent([(answers, self._connected().send(answers))])
        while sent:
            self._finish(sent.popleft()[0])

    def _finish(self, batch: Batch) -> None:
        self._acknowledged.update(batch.next_offsets)
        batch.report_delivered()
        self.outbox.done_with_oldest()
