"""What is read from a topic, and what is written to one."""

from typing import NamedTuple, Protocol

import msgspec

Headers = list[tuple[str, bytes]]
Offsets = dict[int, int]  # By partition: the offset of the next message to read.


class Message(msgspec.Struct, gc=False):
    topic: str
    partition: int
    offset: int
    timestamp_ms: int  # -1 if it has none.
    key: bytes | None
    value: bytes | None
    headers: list[tuple[str, bytes | None]] | None = None


Polled = dict[int, list[Message]]  # By partition, and in order. No list is empty.


class Sendable(Protocol):
    @property
    def topic(self) -> str: ...
    @property
    def key(self) -> bytes | None: ...
    @property
    def value(self) -> bytes | None: ...
    @property
    def headers(self) -> Headers: ...


class Outgoing(msgspec.Struct, gc=False):
    """The plainest `Sendable`."""

    topic: str
    key: bytes | None
    value: bytes | None
    headers: Headers = []


class Commit(NamedTuple):
    """A group's place in one partition, and a note that Kafka keeps with it."""

    offset: int
    note: str


Commits = dict[int, Commit]
