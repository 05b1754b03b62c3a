"""kafka-python's producer, with a bound on each wait."""

import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from kafka import ConsumerGroupMetadata, KafkaProducer, OffsetAndMetadata, TopicPartition
from kafka.errors import KafkaError, KafkaTimeoutError, MessageSizeTooLargeError, RecordListTooLargeError
from kafka.future import Future

TOO_LARGE = (MessageSizeTooLargeError, RecordListTooLargeError)


class Producer(KafkaProducer):
    def __init__(self, **config: Any) -> None:
        super().__init__(**config)
        # When one record is refused, the client fails all the rest with the same error, as if each were too large.
        for name in ("abort_batches", "abort_undrained_batches"):
            setattr(self._accumulator, name, partial(_abort_bystanders, getattr(self._accumulator, name)))

    def failures(self, futures: Iterable[Future]) -> list[BaseException | None]:
        """Wait for these sends, and give each one's error, or None if the broker has it."""
        # The client lets go of an overdue send only while it can make progress, so keep the time here as well.
        # No send outlives its transaction, and one can hang for that long when the broker has restarted.
        limit = "transaction_timeout_ms" if self.config["transactional_id"] else "delivery_timeout_ms"
        deadline = time.monotonic() + self.config[limit] / 1000
        return [future.exception if future.is_done else _failure(future, deadline) for future in futures]

    def commit_with_offsets(
        self, offsets: dict[TopicPartition, OffsetAndMetadata], group: ConsumerGroupMetadata
    ) -> None:
        """Commit the open transaction together with a consumer's offsets. After an error, the outcome is unknown."""
        self._await(self._transaction_manager.send_offsets_to_transaction(offsets, group))
        self._await(self._transaction_manager.begin_commit())

    def close(self, timeout: float | None = 0, null_logger: bool = False) -> None:
        """Give up on what is unsent after `timeout` seconds. The client would raise there, and go on sending."""
        try:
            super().close(timeout, null_logger)
        except KafkaError:
            self._sender.force_close()
            self._closed = True

    def _await(self, result: Any) -> None:
        self._sender.wakeup()
        if not result.wait(timeout_ms=self.config["transaction_timeout_ms"]):
            raise KafkaTimeoutError("The transaction was not committed in time.")


def _abort_bystanders(abort: Callable[[BaseException], None], cause: BaseException) -> None:
    abort(KafkaError("Another record was too large.") if isinstance(cause, TOO_LARGE) else cause)


def _failure(future: Future, deadline: float) -> BaseException | None:
    try:
        future.get(max(0.0, deadline - time.monotonic()))
    except KafkaError as error:
        return error
    return None
