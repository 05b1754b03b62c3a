"""Every use of kafka-python's private parts. Each names the fault of version 3.0 that it mends."""

import logging
import ssl
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

from kafka import KafkaConsumer, KafkaProducer, TopicPartition, errors
from kafka.consumer.fetcher import Fetcher
from kafka.coordinator.assignors.cooperative_sticky import CooperativeStickyAssignor
from kafka.future import Future
from kafka.net.compat import KafkaNetClient
from kafka.protocol.metadata import MetadataRequest
from kafka.record import memory_records
from kafka.record.default_records import DefaultRecordBatch

from .murmur import partition_hash

QuickSend = Callable[[bytes | None, bytes | None], Future | None]
TOO_LARGE = (errors.MessageSizeTooLargeError, errors.RecordListTooLargeError)

_READ_BYTES = 1 << 20
_LENGTHS_BYTES = 10  # The most that the lengths of a key and a value take.
_LOOK_AT_RACE_EVERY_S = 0.005
_Read = tuple[bytes, BaseException | None]

# Connections


class _ConnectionLog(logging.Filter):
    """Fault: when connecting fails, the client raises only a time-out, and leaves the cause in its log."""

    last_failure: BaseException | None = None

    def filter(self, record: logging.LogRecord) -> bool:
        for argument in record.args or ():
            if isinstance(argument, BaseException):
                self.note(argument)
        return logging.getLogger("kafka").isEnabledFor(record.levelno)

    def note(self, failure: BaseException) -> None:
        if not (self.last_failure and isinstance(failure, errors.KafkaTimeoutError | errors.RequestTimedOutError)):
            self.last_failure = failure


connection_log = _ConnectionLog()
logging.getLogger("kafka.net.manager").setLevel(logging.WARNING)
logging.getLogger("kafka.net.manager").addFilter(connection_log)
# With no handler at all, Python would print each of the client's retries to standard error.
logging.getLogger("kafka").addHandler(logging.NullHandler())


class Network(KafkaNetClient):
    def __init__(self, **config: Any) -> None:
        super().__init__(**config)
        manager = self._manager
        manager._build_transport = partial(_build_transport, manager._build_transport)
        if len(servers := manager.cluster.bootstrap_brokers()) > 1:
            manager._do_bootstrap = partial(_bootstrap_from_quickest, manager, manager._do_bootstrap, servers)


async def _build_transport(client_build: Any, *arguments: Any, **options: Any) -> Any:
    """Fault: a connection that is reset as TLS starts comes out of any call as a bare OSError."""
    try:
        transport = await client_build(*arguments, **options)
    except OSError as error:
        stage = "Handshake failed: " if isinstance(error, ssl.SSLError) else ""
        raise errors.KafkaConnectionError(f"{stage}{error}") from error
    if not isinstance(transport._sock, ssl.SSLSocket):
        transport._sock_recv = partial(_read_in_bulk, transport, transport._sock_recv)
    return transport


def _read_in_bulk(transport: Any, client_read: Callable[[], _Read]) -> _Read:
    """Fault: the client reads 4 KB at a time, and after each read waits its turn for the interpreter lock."""
    with suppress(OSError):
        if data := transport._sock.recv(_READ_BYTES):
            return data, None
    return client_read()  # It finds that the connection has ended, or that there is nothing yet.


async def _bootstrap_from_quickest(
    manager: Any, client_bootstrap: Any, servers: list[Any], deadline: float | None
) -> Any:
    """Fault: the client picks one server at random, and if that one is silent, spends all its time on it."""
    attempts: dict[Any, Any] = {}
    try:
        while not manager.closed and (deadline is None or time.monotonic() < deadline):
            for server in servers:
                node = server.node_id
                if node not in attempts:
                    with suppress(errors.NodeNotReadyError):  # It is resting after a failure.
                        attempts[node] = manager.get_connection(node, pop_on_close=False, refresh_metadata_on_err=False)
                elif attempts[node].init_future.failed():
                    connection_log.note(attempts.pop(node).init_future.exception)
                    manager._conns.pop(node, None)
                    manager.update_backoff(node)
                elif attempts[node].init_future.succeeded():
                    manager.cluster.bootstrap_brokers = [server].copy
                    return await client_bootstrap(deadline)
            await manager._net.sleep(_LOOK_AT_RACE_EVERY_S)
    finally:
        vars(manager.cluster).pop("bootstrap_brokers", None)
        for node, connection in attempts.items():
            manager._conns.pop(node, None)
            connection.close()
    raise errors.KafkaTimeoutError("No bootstrap server answered.")


# Reading


def describe_topic(client: KafkaConsumer, topic: str, timeout_s: float) -> Any:
    """Fault: a consumer gives a topic's partitions from its cache, or else with no time-out, and never its id."""
    manager = client._manager
    wanted = [MetadataRequest.MetadataRequestTopic(name=topic)]

    async def ask() -> Any:
        request = MetadataRequest(topics=wanted, allow_auto_topic_creation=False)
        return await manager.wait_for(manager.send(request), timeout_s * 1000)

    (described,) = manager.run(ask).topics
    return described


def position_now(client: KafkaConsumer, partition: TopicPartition) -> int | None:
    """Fault: `position` starts requests of its own, and raises what is meant for `poll`."""
    state = client._subscription.assignment.get(partition)
    return state.position.offset if state and state.position else None


class _LenientBytes(bytearray):
    def __getitem__(self, where: Any) -> Any:
        part = super().__getitem__(where)
        return _LenientBytes(part) if isinstance(where, slice) else part

    def decode(self, encoding: str = "utf-8", errors: str = "replace") -> str:
        return super().decode(encoding, errors)


class _RecordBatch(DefaultRecordBatch):
    """Fault: a header whose name is not UTF-8 fails its whole fetch. Here bad bytes become U+FFFD, as in Java."""

    _buffer: bytearray

    def __next__(self) -> Any:
        try:
            return DefaultRecordBatch.__next__(self)
        except errors.CorruptRecordError:
            self._buffer = _LenientBytes(self._buffer)
            return DefaultRecordBatch.__next__(self)


memory_records.DefaultRecordBatch = _RecordBatch


class Unparsable(errors.KafkaError):
    def __init__(self, partition: int, offset: int, cause: str) -> None:
        super().__init__(cause)
        self.partition, self.offset, self.cause = partition, offset, cause


class _PartitionRecords(Fetcher.PartitionRecords):
    """Fault: after a batch fails to parse, every later poll spins on what is left of it, and no partition is read."""

    def take(self, n: int | None = None) -> list[Any]:
        try:
            return super().take(n)
        except MemoryError:
            raise
        except Exception as error:
            self.drain()
            offset = max(self.fetch_offset, self.next_fetch_offset)
            raise Unparsable(self.topic_partition.partition, offset, type(error).__name__) from error


class Reader(KafkaConsumer):
    def __init__(self, **config: Any) -> None:
        super().__init__(**config)
        self._fetcher.PartitionRecords = _PartitionRecords


# Groups


class CooperativeReader(Reader):
    def __init__(self, **config: Any) -> None:
        super().__init__(partition_assignment_strategy=[_Assignor(self.assignment)], **config)
        self._client_needs_rejoin = self._coordinator.need_rejoin
        self._coordinator.need_rejoin = self._needs_rejoin

    def _needs_rejoin(self) -> bool:
        coordinator = self._coordinator
        # Fault: halfway through a join that new metadata set off, the client forgets the need for it. If a poll ends
        # just then, no later one finishes the join.
        if coordinator.rejoining:
            return True
        # Fault: only the leader watches for new partitions, and a static one that has restarted is not told it leads.
        if self.config["group_instance_id"] and coordinator._assignment_snapshot is None:
            coordinator._assignment_snapshot = coordinator._metadata_snapshot
        return self._client_needs_rejoin()


class _Assignor(CooperativeStickyAssignor):
    """Fault: a member goes on claiming the partitions that it lost when it dropped out of the group. The leader then
    holds them back from their new owner until they are given up, which never happens.
    """

    def __init__(self, held: Callable[[], Iterable[TopicPartition]]) -> None:
        super().__init__()
        self._held = held

    def metadata(self, topics: Iterable[str]) -> Any:
        self.member_assignment = list(self._held())
        return super().metadata(topics)


def fetch_commits(client: KafkaConsumer, partitions: list[TopicPartition], timeout_s: float) -> dict[Any, Any]:
    """Fault: the client keeps the late reply to a request that once timed out, and gives it to the next caller."""
    client._coordinator._offset_fetch_futures.clear()
    return client._coordinator.fetch_committed_offsets(partitions, timeout_ms=timeout_s * 1000)


# Writing


class Writer(KafkaProducer):
    def __init__(self, **config: Any) -> None:
        super().__init__(**config)
        for name in ("abort_batches", "abort_undrained_batches"):
            setattr(self._accumulator, name, partial(_abort_bystanders, getattr(self._accumulator, name)))

    def quick_sender(self, topic: str, headers: Any) -> QuickSend | None:
        """Fault: for each record the client lists the partitions anew, checks the headers, and may wake its thread.

        Call it once `send` has taken a record with this topic and these headers. What it returns takes a key and a
        value, and gives None for a record that is `send`'s to judge. Call `wake` after the last.
        """
        if not (numbers := self._metadata.partitions_for_topic(topic)):
            return None
        partitions, append = [TopicPartition(topic, number) for number in sorted(numbers)], self._accumulator.append
        most_bytes = self.config["max_request_size"] - self._estimate_size_in_bytes(b"", b"", headers) - _LENGTHS_BYTES
        transactions = self._transaction_manager if self.config["transactional_id"] else None

        def send(key: bytes | None, value: bytes | None) -> Future | None:
            if key is None or value is None or len(key) + len(value) > most_bytes:
                return None
            partition = partitions[partition_hash(key) % len(partitions)]
            if transactions:
                transactions.maybe_add_partition_to_transaction(partition)
            future, _, has_new_batch, _ = append(partition, None, key, value, headers or [])
            if has_new_batch:
                self.wake()
            return future

        return send

    def wake(self) -> None:
        self._sender.wakeup()

    def commit_with_offsets(self, offsets: dict[TopicPartition, Any], group: Any) -> None:
        """Fault: neither step has a time-out."""
        self._await(self._transaction_manager.send_offsets_to_transaction(offsets, group))
        self._await(self._transaction_manager.begin_commit())

    def close(self, timeout: float | None = 0, null_logger: bool = False) -> None:
        """Fault: with something still unsent after `timeout` seconds, the client raises, and goes on sending."""
        try:
            super().close(timeout, null_logger)
        except errors.KafkaError:
            self._sender.force_close()
            self._closed = True

    def _await(self, result: Any) -> None:
        self._sender.wakeup()
        if not result.wait(timeout_ms=self.config["transaction_timeout_ms"]):
            raise errors.KafkaTimeoutError("The transaction was not committed in time.")


def _abort_bystanders(abort: Callable[[BaseException], None], cause: BaseException) -> None:
    """Fault: when one record is refused, the client fails all the rest with its error, as if each were too large."""
    abort(errors.KafkaError("Another record was too large.") if isinstance(cause, TOO_LARGE) else cause)
