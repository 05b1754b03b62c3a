"""`Topic`, `Consumer` and `GroupMember`."""

import time
from collections.abc import Callable, Collection, Iterable, Set
from contextlib import suppress
from typing import Any

from kafka import AsyncConsumerRebalanceListener, KafkaConsumer, OffsetAndMetadata, TopicPartition, errors
from kafka.structs import MemberState

from ...settings import Settings
from ..errors import KafkaFault, TimedOut
from ..interfaces import PATIENCE_S, Consumer, GroupMember, Layout, Listener, Topic
from ..messages import Commit, Commits, Message, Offsets, Polled
from . import patches
from .connect import make_consumer, make_group_member
from .faults import fault_for_code, fault_of, our_errors

_CLOSE_MS = 2000
_ASK_AGAIN_AFTER_S = 0.1
_NO_RESET = {"auto_offset_reset": "none"}  # `Consumer` deals with an offset that is out of range.


def open_topic(settings: Settings, name: str) -> Topic:
    return _Topic(make_consumer(settings), name)


def open_consumer(settings: Settings, topic: str, **options: Any) -> Consumer:
    return _Consumer(make_consumer(settings, **options | _NO_RESET), topic)


def open_group_member(
    settings: Settings, topic: str, group: str, listener: Listener | None, **options: Any
) -> GroupMember:
    return _GroupMember(make_group_member(settings, group, **options | _NO_RESET), topic, listener)


def to_client(topic: str, commits: Commits) -> dict[TopicPartition, OffsetAndMetadata]:
    return {TopicPartition(topic, number): OffsetAndMetadata(*commit, -1) for number, commit in commits.items()}


@our_errors()
def fetch_commits(client: KafkaConsumer, topic: str, partitions: Collection[int], timeout_s: float) -> Commits:
    found = patches.fetch_commits(client, [TopicPartition(topic, number) for number in partitions], timeout_s)
    # librdkafka's binding writes a note with the NUL that ends it in C.
    return {each.partition: Commit(place.offset, (place.metadata or "").rstrip("\0")) for each, place in found.items()}


class _Topic(Topic):
    def __init__(self, client: KafkaConsumer, name: str) -> None:
        self.name = name
        self._client = client
        self._ids: list[str] = []  # Each that it has had, in order.

    def close(self) -> None:
        with suppress(errors.KafkaError):
            self._client.close(timeout_ms=_CLOSE_MS)

    @our_errors()
    def layout(self, timeout_s: float = PATIENCE_S) -> Layout:
        deadline = time.monotonic() + timeout_s
        while (left_s := deadline - time.monotonic()) > 0:
            # One silent broker must not take all the time, since any other can answer.
            with suppress(errors.RetriableError, errors.KafkaTimeoutError):
                described = patches.describe_topic(self._client, self.name, min(left_s, timeout_s / 3))
                if described.error_code:
                    raise fault_for_code(described.error_code)
                topic_id = described.topic_id.hex if described.topic_id and described.topic_id.int else ""
                if topic_id not in self._ids:
                    self._ids.append(topic_id)
                if topic_id == self._ids[-1] or not topic_id:  # Or else this broker has yet to hear of the new topic.
                    return Layout(topic_id, sorted(each.partition_index for each in described.partitions))
            time.sleep(_ASK_AGAIN_AFTER_S)
        raise TimedOut

    @our_errors()
    def starts(self, partitions: Collection[int], timeout_s: float = PATIENCE_S) -> Offsets:
        found = self._client.beginning_offsets(self._named(partitions), timeout_s * 1000)
        return {each.partition: offset for each, offset in found.items()}

    @our_errors()
    def ends(self, partitions: Collection[int], timeout_s: float = PATIENCE_S) -> Offsets:
        found = self._client.end_offsets(self._named(partitions), timeout_s * 1000)
        return {each.partition: offset for each, offset in found.items()}

    @our_errors()
    def offsets_at(self, partitions: Collection[int], time_ms: int, timeout_s: float = PATIENCE_S) -> Offsets:
        found = self._client.offsets_for_times(dict.fromkeys(self._named(partitions), time_ms), timeout_s * 1000)
        return {each.partition: place.offset for each, place in found.items() if place is not None}

    def _named(self, partitions: Iterable[int]) -> list[TopicPartition]:
        return [TopicPartition(self.name, number) for number in partitions]


class _Consumer(Consumer):
    def __init__(self, client: KafkaConsumer, topic: str) -> None:
        super().__init__(_Topic(client, topic))
        self._client = client
        self._reading: set[int] = set()
        self._stopped: set[int] = set()  # By an error, until the next seek.

    def close(self) -> None:
        self.topic.close()

    def seek(self, partition: int, offset: int) -> None:
        if partition not in self._reading:
            places = {each: self.position(each) or 0 for each in self._reading}
            self._client.assign([self._named(each) for each in (*places, partition)])
            for each, place in places.items():
                self._client.seek(self._named(each), place)
        self._read_from(partition, offset)

    def position(self, partition: int) -> int | None:
        return patches.position_now(self._client, self._named(partition)) if partition in self._reading else None

    def highwater(self, partition: int) -> int | None:
        with suppress(errors.IllegalStateError, KeyError):  # It is not ours.
            return self._client.highwater(self._named(partition))
        return None

    def _read_from(self, partition: int, offset: int) -> None:
        self._client.seek(self._named(partition), offset)
        self._reading.add(partition)
        self._stopped.discard(partition)

    @our_errors()
    def _fetch(self, timeout_s: float, paused: Set[int]) -> Polled:
        for each in self._client.assignment():
            wanted = each.partition in self._reading and each.partition not in paused
            with suppress(KeyError):  # The I/O thread has just given it up.
                (self._client.resume if wanted and each.partition not in self._stopped else self._client.pause)(each)
        try:
            fetched = self._client.poll(timeout_s * 1000)
        except (errors.OffsetOutOfRangeError, errors.LogTruncationError, patches.Unparsable) as error:
            self._stop_at(error)
            return {}
        return {
            each.partition: [
                Message(one.topic, one.partition, one.offset, one.timestamp, one.key, one.value, one.headers)
                for one in records
            ]
            for each, records in fetched.items()
        }

    def _stop_at(self, error: Any) -> None:
        if isinstance(error, patches.Unparsable):
            self._unparsable[error.partition] = (self.position(error.partition) or 0, error.cause)
            self._stopped.add(error.partition)
            return
        is_truncation = isinstance(error, errors.LogTruncationError)
        for each, divergence in (error.divergent_offsets if is_truncation else dict.fromkeys(error.args[0])).items():
            if (position := self.position(each.partition)) is None:
                continue
            if divergence:  # A leader that lacked some messages has taken over. What follows in its log is new.
                self._read_from(each.partition, divergence.offset)
            else:
                self._out_of_range[each.partition] = position
                self._stopped.add(each.partition)

    def _named(self, partition: int) -> TopicPartition:
        return TopicPartition(self.topic.name, partition)


class _GroupMember(_Consumer, GroupMember, AsyncConsumerRebalanceListener):
    """The `on_` methods run on the client's I/O thread."""

    def __init__(self, client: KafkaConsumer, topic: str, listener: Listener | None) -> None:
        super().__init__(client, topic)
        self._listener = listener
        self._assigned: set[int] = set()
        client.subscribe([topic], listener=self)

    def assignment(self) -> set[int]:
        return self._assigned & {each.partition for each in self._client.assignment()}

    def seek(self, partition: int, offset: int) -> None:
        with suppress(ValueError, KeyError):  # It has just gone to another member.
            self._read_from(partition, offset)

    def generation(self) -> object | None:
        group = self._client.group_metadata()
        return group if group.state is MemberState.STABLE else None

    def committed(self, partitions: Collection[int], timeout_s: float) -> Commits:
        return fetch_commits(self._client, self.topic.name, partitions, timeout_s)

    @our_errors()
    def commit(self, commits: Commits, done: Callable[[KafkaFault | None], None]) -> None:
        self._client.commit_async(
            to_client(self.topic.name, commits),
            lambda _, result: done(fault_of(result) if isinstance(result, BaseException) else None),
        )

    async def on_partitions_assigned(self, assigned: Iterable[TopicPartition]) -> None:
        for each in assigned:
            self._reading.discard(each.partition)
            self._client.pause(each)
            self._client.seek(each, 0)  # Or else the client would look for a position itself.
            self._assigned.add(each.partition)
        if self._listener:
            self._listener.rebalanced()

    async def on_partitions_revoked(self, revoked: Collection[TopicPartition]) -> None:
        if self._listener and (commits := self._listener.hand_over({each.partition for each in revoked})):
            with suppress(errors.KafkaError):  # The next owner reads some messages again.
                await self._client.commit_async(to_client(self.topic.name, commits))
        await self.on_partitions_lost(revoked)

    async def on_partitions_lost(self, lost: Iterable[TopicPartition]) -> None:
        numbers = {each.partition for each in lost}
        self._assigned -= numbers
        self._reading -= numbers
        if self._listener:
            self._listener.rebalanced()
