"""Remembers how far the dead letters have been replayed."""

from contextlib import ExitStack, suppress

import msgspec

from ..settings import Settings
from .clients import open_bookmark, open_consumer, open_producer
from .errors import BrokerError, KafkaFault, refusal
from .interfaces import Layout, Producer
from .messages import Commit, Offsets, Outgoing
from .reading import read_up_to_now


class _Record(msgspec.Struct):
    topic_id: str  # Of the dead-letter topic. Marks mean nothing in one that was made again.
    offsets: Offsets


class ReplayMarks(ExitStack):
    """They are kept twice. A record on the models topic never expires, and a group's offsets outlive that topic."""

    def __init__(self, settings: Settings, letters: Layout) -> None:
        super().__init__()
        self.offsets: Offsets = dict.fromkeys(letters.partitions, 0)
        self._settings, self._topic_id = settings, letters.topic_id
        self._key = f"v1/replayed/{settings.topics.dead_letter}".encode()
        self._producer: Producer | None = None
        self._raise_to(self._read_record())
        group = f"{settings.kafka.group}-dead-letters"
        self._bookmark = self.enter_context(open_bookmark(settings, settings.topics.dead_letter, group))
        self._raise_to({number: commit.offset for number, commit in self._bookmark.read(self.offsets).items()})

    def save(self, reached: Offsets) -> None:
        self._raise_to(reached)
        self._bookmark.write({number: Commit(offset, "") for number, offset in self.offsets.items()})
        topic, value = self._settings.topics.models, msgspec.json.encode(_Record(self._topic_id, self.offsets))
        self._producer = self._producer or self.enter_context(open_producer(self._settings, linger_ms=0))
        for error in self._producer.send([Outgoing(topic, self._key, value)], partition=0).failures().values():
            raise BrokerError(refusal(f"note the replay on {topic}", error))

    def _raise_to(self, offsets: Offsets) -> None:
        self.offsets = {number: max(offset, offsets.get(number, 0)) for number, offset in self.offsets.items()}

    def _read_record(self) -> Offsets:
        topic, value = self._settings.topics.models, None
        try:
            with open_consumer(self._settings, topic, fetch_max_wait_ms=50) as consumer:
                for messages in read_up_to_now(consumer, consumer.topic.starts([0])):
                    value = next((each.value for each in reversed(messages) if each.key == self._key), value)
        except KafkaFault as error:
            raise BrokerError(refusal(f"read from {topic} what has been replayed", error)) from None
        with suppress(msgspec.DecodeError):
            if (record := msgspec.json.decode(value or b"", type=_Record)).topic_id == self._topic_id:
                return record.offsets
        return {}
