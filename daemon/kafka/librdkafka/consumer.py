"""`Consumer`. Questions about the topic go through kafka-python, which also explains a failure to connect."""

import re
from collections.abc import Set
from contextlib import suppress
from itertools import compress, count, groupby
from typing import Any

from confluent_kafka import KafkaError, KafkaException, TopicPartition
from confluent_kafka import Message as Fetched

from ...settings import Settings
from ..errors import KafkaFault, Transient
from ..interfaces import Consumer
from ..kafka_python.consumer import open_topic
from ..messages import Offsets, Polled
from .config import consumer_options, make_consumer
from .deadlines import close_in_time
from .faults import fault_of, our_errors
from .messages import convert

# librdkafka reports these and passes over the batch, which would lose it.
_UNPARSABLE = (
    KafkaError._BAD_MSG,
    KafkaError._BAD_COMPRESSION,
    KafkaError._NOT_IMPLEMENTED,
    KafkaError._UNDERFLOW,
    KafkaError.INVALID_MSG,
)
_STOPPED = (KafkaError._AUTO_OFFSET_RESET, KafkaError._LOG_TRUNCATION)
_DIVERGENCE = re.compile(r"broker end offset is (\d+)")


def open_consumer(settings: Settings, topic: str, **options: Any) -> Consumer:
    return Fetcher(settings, topic, options)


class Fetcher(Consumer):
    """Keeps the positions itself. To seek or to pause it drops the partition, and assigns it again when it is wanted:
    librdkafka's own `seek` refuses one that has yet to start, or that an error has stopped.
    """

    def __init__(self, settings: Settings, topic: str, options: dict[str, Any]) -> None:
        super().__init__(open_topic(settings, topic))
        wanted = consumer_options(settings, options | {"group_instance_id": None})
        self._client = make_consumer(settings, wanted)
        self._max_messages = wanted["max_poll_records"]
        self._positions: Offsets = {}
        self._fetching: set[int] = set()
        self._stopped: set[int] = set()  # By an error, until the next seek.
        self._fault: KafkaFault | None = None

    def close(self) -> None:
        close_in_time(self._client.close)
        self.topic.close()

    def seek(self, partition: int, offset: int) -> None:
        if offset != self._positions.get(partition):
            self._drop({partition})
        self._positions[partition] = offset
        self._stopped.discard(partition)

    def position(self, partition: int) -> int | None:
        return self._positions.get(partition)

    def highwater(self, partition: int) -> int | None:
        if partition in self._positions:
            with suppress(KafkaException):
                marks = self._client.get_watermark_offsets(TopicPartition(self.topic.name, partition), cached=True)
                return marks[1] if marks and marks[1] >= 0 else None
        return None

    @our_errors()
    def _fetch(self, timeout_s: float, paused: Set[int]) -> Polled:
        fault, self._fault = self._fault, None
        if fault:
            raise fault
        wanted = self._positions.keys() - self._stopped - paused
        self._drop(self._fetching - wanted)
        if added := wanted - self._fetching:
            name = self.topic.name
            self._client.incremental_assign([TopicPartition(name, each, self._positions[each]) for each in added])
            self._fetching |= added
        # `consume` waits until it has all that it was asked for.
        fetched = self._client.consume(self._max_messages, 0)
        if not fetched and timeout_s and (first := self._client.poll(timeout_s)) is not None:
            fetched = [first, *self._client.consume(self._max_messages - 1, 0)]
        return self._sort(fetched)

    def _sort(self, fetched: list[Any]) -> Polled:
        """Events come in among the messages, and in order with them."""
        polled: Polled = {}
        first = 0
        for event in [*compress(count(), map(Fetched.error, fetched)), len(fetched)]:
            for partition, run in groupby(fetched[first:event], Fetched.partition):
                if partition is not None and partition in self._fetching:
                    messages = convert(self.topic.name, partition, list(run))
                    polled.setdefault(partition, []).extend(messages)
                    self._positions[partition] = messages[-1].offset + 1
            if event < len(fetched):
                self._take_event(fetched[event])
            first = event + 1
        return polled

    def _take_event(self, event: Any) -> None:
        error, partition = event.error(), event.partition()
        code = error.code()
        if code not in (KafkaError._PARTITION_EOF, *_UNPARSABLE, *_STOPPED):
            # It retries by itself. And it looks for its group's coordinator, though it needs none.
            if not isinstance(fault := fault_of(error), Transient) and code != KafkaError.GROUP_AUTHORIZATION_FAILED:
                self._fault = fault
        elif partition not in self._fetching:
            pass
        elif code == KafkaError._PARTITION_EOF:
            self._positions[partition] = max(self._positions[partition], event.offset())
        else:
            self._drop({partition})
            if code in _UNPARSABLE:
                self._stopped.add(partition)
                self._unparsable[partition] = (self._positions[partition], error.name().lstrip("_"))
            elif divergence := _DIVERGENCE.search(error.str()):
                # A leader that lacked some messages has taken over. What follows in its log is new.
                self._positions[partition] = min(self._positions[partition], int(divergence[1]))
            # One for another offset may be left over from before the partition was last dropped.
            elif "out of range" in error.str() and event.offset() == self._positions[partition]:
                self._stopped.add(partition)
                self._out_of_range[partition] = self._positions[partition]

    @our_errors()
    def _drop(self, partitions: Set[int]) -> None:
        if dropped := self._fetching.intersection(partitions):
            self._client.incremental_unassign([TopicPartition(self.topic.name, each) for each in dropped])
            self._fetching -= dropped
