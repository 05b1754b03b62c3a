"""`GroupMember`."""

from collections.abc import Callable, Collection, Set
from contextlib import suppress
from typing import Any

from confluent_kafka import KafkaError, KafkaException, TopicPartition

from ...settings import Settings
from ..errors import KafkaFault, Rebalanced, Transient
from ..interfaces import GroupMember, Listener
from ..kafka_python.bookmark import Bookmark
from ..messages import Commits, Polled
from .config import consumer_options, make_consumer
from .consumer import Fetcher
from .deadlines import close_in_time
from .faults import fault_of, our_errors

_JOINING_POLL_S = 0.05  # A rebalance is heard of only between two fetches.


def open_group_member(
    settings: Settings, topic: str, group: str, listener: Listener | None, **options: Any
) -> GroupMember:
    return _GroupMember(settings, topic, listener, options | {"group_id": group})


def to_client(topic: str, commits: Commits) -> list[TopicPartition]:
    return [TopicPartition(topic, number, offset, note) for number, (offset, note) in commits.items()]


class _GroupMember(Fetcher, GroupMember):
    """A second client is the member, and fetches nothing. On one client, the fetcher's assigning and dropping of
    partitions could be taken for the answer to a rebalance.
    """

    def __init__(self, settings: Settings, topic: str, listener: Listener | None, options: dict[str, Any]) -> None:
        super().__init__(settings, topic, options)
        self._settings, self._listener = settings, listener
        self._options = consumer_options(settings, options)
        self._bookmark = Bookmark(settings, topic, options["group_id"])
        self._assigned: set[int] = set()
        self._commits: dict[frozenset[tuple[int, int]], Callable[[KafkaFault | None], None]] = {}
        self._join()

    def _join(self) -> None:
        self._has_joined = False
        self._member = make_consumer(self._settings, self._options, on_commit=self._on_commit)
        self._member.subscribe(
            [self.topic.name], on_assign=self._on_assign, on_revoke=self._on_revoke, on_lost=self._on_lost
        )

    def close(self) -> None:
        close_in_time(self._member.close)
        self._bookmark.close()
        super().close()

    def assignment(self) -> set[int]:
        return set(self._assigned)

    def seek(self, partition: int, offset: int) -> None:
        if partition in self._assigned:
            super().seek(partition, offset)

    @our_errors()
    def generation(self) -> object | None:
        # The broker does not fence a transaction that names no member.
        metadata, member_id = self._member.consumer_group_metadata(), self._member.memberid()
        return metadata if self._has_joined and member_id and member_id.encode() in metadata else None

    def committed(self, partitions: Collection[int], timeout_s: float) -> Commits:
        # The binding reads past the end of a note that another client wrote.
        return self._bookmark.read(partitions, timeout_s)

    @our_errors()
    def commit(self, commits: Commits, done: Callable[[KafkaFault | None], None]) -> None:
        self._member.commit(offsets=to_client(self.topic.name, commits), asynchronous=True)
        self._commits[frozenset((number, commit.offset) for number, commit in commits.items())] = done

    def _fetch(self, timeout_s: float, paused: Set[int]) -> Polled:
        self._serve_group()
        is_placed = self._has_joined and self._assigned <= self._positions.keys()
        return super()._fetch(timeout_s if is_placed else min(timeout_s, _JOINING_POLL_S), paused)

    @our_errors()
    def _serve_group(self) -> None:
        while error := self._next_error():
            if error.fatal() or error.code() == KafkaError._FATAL:  # That client will do nothing more.
                close_in_time(self._member.close)
                self._forget(set(self._assigned))
                while self._commits:
                    self._commits.popitem()[1](Rebalanced(error.name()))
                self._join()
            if not isinstance(fault := fault_of(error), Transient):
                raise fault

    def _next_error(self) -> KafkaError | None:
        """This also runs the callbacks."""
        try:
            event = self._member.poll(0)
        except KafkaException as raised:
            return raised.args[0]
        return None if event is None else event.error()

    def _on_commit(self, error: KafkaError | None, partitions: list[TopicPartition]) -> None:
        if done := self._commits.pop(frozenset((each.partition, each.offset) for each in partitions), None):
            error = error or next((each.error for each in partitions if each.error), None)
            done(fault_of(error) if error else None)

    def _on_assign(self, member: Any, partitions: list[TopicPartition]) -> None:
        member.incremental_assign([])
        self._assigned |= {each.partition for each in partitions}
        self._has_joined = True
        if self._listener and partitions:
            self._listener.rebalanced()

    def _on_revoke(self, member: Any, partitions: list[TopicPartition]) -> None:
        numbers = {each.partition for each in partitions}
        if self._listener and (commits := self._listener.hand_over(numbers)):
            with suppress(KafkaException):  # The client waits for the reply before it lets the partitions go.
                member.commit(offsets=to_client(self.topic.name, commits), asynchronous=True)
        self._forget(numbers)
        member.incremental_unassign([])

    def _on_lost(self, member: Any, partitions: list[TopicPartition]) -> None:
        self._has_joined = False
        self._forget({each.partition for each in partitions})
        member.incremental_unassign([])

    def _forget(self, partitions: set[int]) -> None:
        self._assigned -= partitions
        for each in partitions:
            self._positions.pop(each, None)  # The next fetch drops it, and so would a seek.
        if self._listener:
            self._listener.rebalanced()
