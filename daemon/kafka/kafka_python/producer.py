"""`Producer` and its `Receipt`."""

import time
from collections.abc import Sequence
from typing import Any

from kafka.errors import KafkaError, MessageSizeTooLargeError
from kafka.future import Future

from ...settings import Settings
from ..errors import KafkaFault
from ..interfaces import Producer, Receipt
from ..messages import Commits, Sendable
from .connect import make_producer
from .consumer import to_client
from .faults import fault_of, our_errors
from .patches import QuickSend, Writer


@our_errors()
def open_producer(settings: Settings, **options: Any) -> Producer:
    client = make_producer(settings, **options)
    if client.config["transactional_id"]:
        try:
            client.init_transactions()
        except KafkaError:
            client.close()
            raise
    return _Producer(client)


class _Producer(Producer):
    def __init__(self, client: Writer) -> None:
        self._client = client

    def close(self) -> None:
        self._client.close()

    def send(self, records: Sequence[Sendable], partition: int | None = None) -> Receipt:
        client = self._client
        futures: list[Future] = []
        quick_send: QuickSend | None = None
        topic = headers = None
        for record in records:
            try:
                is_alike = record.headers is headers and record.topic == topic
                if not (is_alike and quick_send and (future := quick_send(record.key, record.value))):
                    future = client.send(record.topic, record.value, record.key, record.headers, partition)
                    if not is_alike and partition is None:
                        topic, headers = record.topic, record.headers
                        quick_send = client.quick_sender(topic, headers)
                futures.append(future)
            except MessageSizeTooLargeError as error:
                futures.append(Future().failure(error))
            except (KafkaError, ValueError) as error:
                # Each of the rest could wait as long to fail in the same way.
                futures += [Future().failure(error)] * (len(records) - len(futures))
                break
        if quick_send:
            client.wake()
        return _Receipt(futures, client.config)

    @our_errors()
    def begin_transaction(self) -> None:
        self._client.begin_transaction()

    @our_errors()
    def commit_transaction(self, topic: str, commits: Commits, generation: object) -> None:
        self._client.commit_with_offsets(to_client(topic, commits), generation)


class _Receipt(Receipt):
    def __init__(self, futures: list[Future], config: dict[str, Any]) -> None:
        self._futures = futures
        self._overdue_at = time.monotonic() + config["request_timeout_ms"] / 1000
        # The client lets go of an overdue send only while it can make progress, so keep the time here as well.
        # No send outlives its transaction, and one can hang for that long when the broker has restarted.
        limit = "transaction_timeout_ms" if config["transactional_id"] else "delivery_timeout_ms"
        self._deadline = time.monotonic() + config[limit] / 1000

    def has_succeeded(self) -> bool:
        return all(future.succeeded() for future in reversed(self._futures))

    def is_in_trouble(self) -> bool:
        if time.monotonic() > self._overdue_at:
            return True
        return bool(self._futures) and self._futures[-1].is_done and any(each.failed() for each in self._futures)

    def failures(self, timeout_s: float | None = None) -> dict[int, KafkaFault]:
        deadline = self._deadline if timeout_s is None else time.monotonic() + timeout_s
        errors = [each.exception if each.is_done else _failure(each, deadline) for each in self._futures]
        return {index: fault_of(error) for index, error in enumerate(errors) if error is not None}


def _failure(future: Future, deadline: float) -> BaseException | None:
    try:
        future.get(max(0.0, deadline - time.monotonic()))
    except KafkaError as error:
        return error
    return None
