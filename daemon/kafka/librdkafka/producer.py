"""`Producer` and its `Receipt`."""

import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from confluent_kafka import KafkaError, KafkaException

from ...settings import Settings
from ..errors import BatchTooLarge, KafkaFault, TimedOut, TooLarge
from ..interfaces import Producer, Receipt
from ..messages import Commits, Sendable
from .config import make_producer, producer_options
from .deadlines import call_in_time, close_in_time
from .faults import fault_of, our_errors
from .group_member import to_client

_ANY_PARTITION = -1
_WAIT_S = 0.1
_SHRINK_BATCHES_BY = 4
# A record that fails with one of these has failed because another did.
_BYSTANDER = (KafkaError._PURGE_QUEUE, KafkaError._PURGE_INFLIGHT, KafkaError._STATE, KafkaError._FATAL)

_Content = tuple[str | None, bytes | None, bytes | None]  # A topic, a key and a value.


@our_errors()
def open_producer(settings: Settings, **options: Any) -> Producer:
    return _Producer(settings, producer_options(settings, options))


class _Producer(Producer):
    def __init__(self, settings: Settings, options: dict[str, Any]) -> None:
        self.options = options
        self.is_transactional = bool(options.get("transactional_id"))
        self.client: Any = make_producer(settings, options)
        if self.is_transactional:
            self.client.init_transactions(options["max_block_ms"] / 1000)

    def close(self) -> None:
        """The client's own `close` would wait for what is unsent. It ends with its last reference."""
        if self.client is not None:
            self.give_up()
            last_reference, self.client = [self.client], None
            close_in_time(last_reference.clear)

    def give_up(self) -> None:
        """Fail every record that has yet to be acknowledged."""
        with suppress(KafkaException):
            self.client.purge()
        for _ in range(2):  # A fatal error cuts the first short.
            self.serve_reports(1)  # Each report also holds a reference to the client.

    def serve_reports(self, wait_s: float = 0) -> None:
        """Waiting also sends what is lingering. A fatal error is raised here, and again by every call that matters."""
        with suppress(KafkaException):
            if wait_s:
                self.client.flush(wait_s)
            else:
                self.client.poll(0)

    def send(self, records: Sequence[Sendable], partition: int | None = None) -> Receipt:
        receipt = _Receipt(self, records)
        produce, report = self.client.produce, receipt.report
        where = _ANY_PARTITION if partition is None else partition
        index = 0
        while index < len(records):
            try:
                for index, record in enumerate(records[index:], start=index):  # noqa: B007, B020
                    # By position, as keywords cost a third more: partition, callback, its alias, timestamp, headers.
                    produce(record.topic, record.value, record.key, where, report, None, 0, record.headers)
                break
            except BufferError:
                if receipt.is_overdue():
                    receipt.refuse(range(index, len(records)), KafkaError(KafkaError._TIMED_OUT_QUEUE))
                    break
                self.serve_reports(_WAIT_S)
            except KafkaException as error:
                receipt.refuse([index], error.args[0])
                index += 1
        return receipt

    @our_errors()
    def begin_transaction(self) -> None:
        self.serve_reports()  # After a long idle spell, a token may be due for renewal.
        self.client.begin_transaction()

    @our_errors()
    def commit_transaction(self, topic: str, commits: Commits, generation: object) -> None:
        client, timeout_s = self.client, self.options["transaction_timeout_ms"] / 1000
        offsets = to_client(topic, commits)
        # When the group's coordinator has died, this call can outlast its own time-out for good.
        call_in_time(lambda: client.send_offsets_to_transaction(offsets, generation, timeout_s), timeout_s)
        client.commit_transaction(timeout_s)

    def transaction_error(self) -> KafkaError | None:
        """Why the open transaction has failed. The client tells that only when it refuses to begin another."""
        try:
            self.client.begin_transaction()
        except KafkaException as error:
            return error.args[0]
        return None


class _Receipt(Receipt):
    def __init__(self, producer: _Producer, records: Sequence[Sendable]) -> None:
        self._producer, self._records = producer, records
        self._unreported = len(records)
        self._refused: dict[int, KafkaError] = {}  # By the client, at once.
        self._failed: dict[_Content, KafkaError] = {}
        options, now = producer.options, time.monotonic()
        self._overdue_at = now + options["request_timeout_ms"] / 1000
        limit = "transaction_timeout_ms" if producer.is_transactional else "delivery_timeout_ms"
        self._deadline = now + options[limit] / 1000

    def report(self, error: KafkaError | None, message: Any) -> None:
        self._unreported -= 1
        if error is not None:
            self._failed[message.topic(), message.key() or None, message.value() or None] = error

    def refuse(self, indexes: Sequence[int], error: KafkaError) -> None:
        self._unreported -= len(indexes)
        self._refused |= dict.fromkeys(indexes, error)

    def is_overdue(self) -> bool:
        return time.monotonic() > self._overdue_at

    def has_succeeded(self) -> bool:
        if self._unreported:
            self._producer.serve_reports()
        return not (self._unreported or self._refused or self._failed)

    def is_in_trouble(self) -> bool:
        return bool(self._refused or self._failed) or self.is_overdue()

    def failures(self, timeout_s: float | None = None) -> dict[int, KafkaFault]:
        deadline = self._deadline if timeout_s is None else time.monotonic() + timeout_s
        producer = self._producer
        # One failure dooms a transaction, and the client may then hold back the rest until they time out.
        while self._unreported and not (producer.is_transactional and (self._refused or self._failed)):
            if time.monotonic() >= deadline:
                break
            producer.serve_reports(_WAIT_S)
        has_failed = bool(self._refused or self._failed)
        if self._unreported:
            producer.give_up()
        elif not has_failed:
            return {}
        if self._unreported:  # Reports do not say which records they are for, so none counts as stored.
            return dict.fromkeys(range(len(self._records)), TimedOut())
        cause = self._cause() if has_failed else TimedOut()
        faults: dict[int, KafkaFault] = {}
        for index, record in enumerate(self._records):
            if error := self._refused.get(index):
                faults[index] = cause if error.code() in _BYSTANDER else fault_of(error)
            elif error := self._failed.get((record.topic, record.key or None, record.value or None)):
                faults[index] = cause if error.code() in _BYSTANDER else self._blame(record, fault_of(error))
        return faults

    def _cause(self) -> KafkaFault:
        errors = [*self._refused.values(), *self._failed.values()]
        error = next((each for each in errors if each.code() not in _BYSTANDER), None)
        if error is None and self._producer.is_transactional:
            error = self._producer.transaction_error()
        fault = fault_of(error or errors[0])
        return KafkaFault("KafkaError", "Another record was too large.") if isinstance(fault, TooLarge) else fault

    def _blame(self, record: Sendable, fault: KafkaFault) -> KafkaFault:
        """The broker refuses a whole batch for its size, and librdkafka does not split it."""
        batch_bytes = self._producer.options["batch_size"]
        was_alone = max(1, len(record.key or b"") + len(record.value or b"")) >= batch_bytes
        if isinstance(fault, TooLarge) and not was_alone:
            return BatchTooLarge(fault.name, batch_bytes // _SHRINK_BATCHES_BY)
        return fault
