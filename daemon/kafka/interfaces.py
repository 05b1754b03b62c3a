"""What the daemon asks of a Kafka client. Each method raises KafkaFault when Kafka fails, and may be called again.

A consumer reads one topic, so a partition is a plain number. Messages come and go in whole batches.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence, Set
from typing import NamedTuple, Protocol, Self

from .errors import KafkaFault
from .messages import Commits, Offsets, Polled, Sendable

PATIENCE_S = 10.0
_RETRY_UNPARSABLE_AFTER_S = 5.0


class Client(ABC):
    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def close(self) -> None:
        """Takes a few seconds at most, whatever the brokers do."""


class Layout(NamedTuple):
    topic_id: str  # A topic that is made again gets another. Empty where the broker gives none.
    partitions: list[int]


class Topic(Client):
    """Questions about one topic, each of which goes to the brokers. Threads may share it."""

    name: str

    @abstractmethod
    def layout(self, timeout_s: float = PATIENCE_S) -> Layout:
        """Raises NoSuchTopic while there is none."""

    @abstractmethod
    def starts(self, partitions: Collection[int], timeout_s: float = PATIENCE_S) -> Offsets: ...

    @abstractmethod
    def ends(self, partitions: Collection[int], timeout_s: float = PATIENCE_S) -> Offsets: ...

    @abstractmethod
    def offsets_at(self, partitions: Collection[int], time_ms: int, timeout_s: float = PATIENCE_S) -> Offsets:
        """Each partition's first message at or after this time. Those that have none are left out."""


class Jump(NamedTuple):
    """A partition did not hold the offset `wanted`, so reading went on from `start`, its oldest."""

    partition: int
    wanted: int
    start: int


class Consumer(Client):
    """Reads committed messages from those partitions that `seek` has been called for. It never commits by itself."""

    def __init__(self, topic: Topic) -> None:
        self.topic = topic
        # A backend adds to these two as it fetches. Each holds the offset at which a partition has stopped.
        self._out_of_range: Offsets = {}
        self._unparsable: dict[int, tuple[int, str]] = {}
        self._retry_at = 0.0
        self._jumps: list[Jump] = []

    def poll(self, timeout_s: float, paused: Set[int] = frozenset()) -> Polled:
        """Returns as soon as there are messages, from any partition but the `paused`."""
        self._restart_stopped_partitions()
        polled = self._fetch(timeout_s, paused)
        self._unparsable = {
            partition: stop for partition, stop in self._unparsable.items() if self.position(partition) == stop[0]
        }
        return polled

    def take_jumps(self) -> list[Jump]:
        jumps, self._jumps = self._jumps, []
        return jumps

    def trouble(self) -> str | None:
        """Why a partition has stopped, if one has. The others go on."""
        for partition, (offset, cause) in self._unparsable.items():
            return (
                f"Partition {partition} of {self.topic.name} has stopped at offset {offset}, where the client cannot "
                f"parse what Kafka holds ({cause}). Mend that replica, or delete the records up to the next batch."
            )
        return None

    def _restart_stopped_partitions(self) -> None:
        for partition, wanted in list(self._out_of_range.items()):
            if self.position(partition) == wanted:
                start = self.topic.starts([partition], timeout_s=2)[partition]
                self.seek(partition, start)
                self._jumps.append(Jump(partition, wanted, start))
            del self._out_of_range[partition]
        if self._unparsable and time.monotonic() >= self._retry_at:
            self._retry_at = time.monotonic() + _RETRY_UNPARSABLE_AFTER_S
            for partition, (offset, _) in self._unparsable.items():
                if self.position(partition) == offset:
                    self.seek(partition, offset)

    @abstractmethod
    def seek(self, partition: int, offset: int) -> None:
        """Read this partition from here on."""

    @abstractmethod
    def position(self, partition: int) -> int | None:
        """The next offset to read, which passes transactions' markers too. None if the partition is not being read."""

    @abstractmethod
    def highwater(self, partition: int) -> int | None:
        """Where the partition ended at the last fetch, if there has been one."""

    def backlog(self, polled: Polled) -> int:
        """These messages, and those known to follow them in their partitions."""
        return sum(max((self.highwater(number) or 0) - run[0].offset, len(run)) for number, run in polled.items())

    @abstractmethod
    def _fetch(self, timeout_s: float, paused: Set[int]) -> Polled: ...


class Listener(Protocol):
    """Hears of rebalances during `poll` and `close`, perhaps on another thread. It must not call the consumer."""

    def rebalanced(self) -> None: ...

    def hand_over(self, partitions: Set[int]) -> Commits:
        """These are about to go to another member. Gives what to commit first."""


class GroupMember(Consumer):
    """A consumer that shares its topic cooperatively. A partition that it gains is not read until `seek`."""

    @abstractmethod
    def assignment(self) -> set[int]: ...

    @abstractmethod
    def generation(self) -> object | None:
        """What fences this member's transactions. It changes at each rebalance, and is None outside the group."""

    @abstractmethod
    def committed(self, partitions: Collection[int], timeout_s: float) -> Commits:
        """It waits for any transaction that has an offset pending. Partitions with no commit are left out."""

    @abstractmethod
    def commit(self, commits: Commits, done: Callable[[KafkaFault | None], None]) -> None:
        """Does not wait. A later `poll` calls `done`."""


class Receipt(ABC):
    """What has become of one `send`."""

    @abstractmethod
    def has_succeeded(self) -> bool:
        """Whether the broker has every record. Does not wait."""

    @abstractmethod
    def is_in_trouble(self) -> bool:
        """Whether a record has failed or is overdue. Does not wait."""

    @abstractmethod
    def failures(self, timeout_s: float | None = None) -> Mapping[int, KafkaFault]:
        """Waits, by default for as long as a send may take. Gives the error of each unstored record, by its index."""


class Producer(Client):
    """An idempotent producer, for one thread. After any failure, close it and open another."""

    @abstractmethod
    def send(self, records: Sequence[Sendable], partition: int | None = None) -> Receipt:
        """Never raises. Without `partition`, a key goes where the Java client would send it."""

    @abstractmethod
    def begin_transaction(self) -> None: ...

    @abstractmethod
    def commit_transaction(self, topic: str, commits: Commits, generation: object) -> None:
        """Commit it together with a group's offsets in `topic`. After an error, the outcome is unknown."""
