"""Reads and writes the models topic. Not safe to share between threads."""

import hashlib
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from geoloc.errors import ModelFileError

from ..kafka.clients import open_consumer, open_producer
from ..kafka.errors import BrokerError, KafkaFault, NoSuchTopic, TimedOut, TooLarge
from ..kafka.interfaces import Consumer, Producer
from ..kafka.messages import Message, Outgoing
from ..settings import Settings
from .catalog import Catalog
from .topic import CHUNK_BYTES, Blob, Choice, Listing, split

_PATIENCE_S = 10
_SMALLEST_CHUNK_BYTES = 8 * 1024
_FETCH_BYTES = 2 * CHUNK_BYTES + 4096  # The client holds the interpreter lock while it copies a reply.


class ModelLog:
    """Every method raises BrokerError when Kafka fails, and may then be called again."""

    def __init__(self, settings: Settings) -> None:
        self.catalog = Catalog()
        self.times_lost = 0  # How often the topic has been deleted and created again, each time with a new catalog.
        self.rest_after_fetch_s = 0.0
        self._settings = settings
        self._topic = settings.topics.models
        self._topic_ids: list[str] = []
        self._consumer = self._open_consumer()
        self._producer: Producer | None = None
        self._read_to = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._consumer.close()
        self._close_producer()

    def require_topic(self) -> None:
        with self._failures("read"):
            try:
                self._consumer.topic.layout()
            except NoSuchTopic:
                raise BrokerError(
                    f"There is no topic {self._topic}. Check topics.models, or start `geoloc run` to create it."
                ) from None

    def sync(self) -> Catalog:
        """Read to the end of the topic."""
        with self._failures("read"):
            topic_id = self._consumer.topic.layout().topic_id
            if not self._topic_ids:
                self._topic_ids.append(topic_id)
            if topic_id not in self._topic_ids:  # An older id comes only from a broker that is behind.
                self._start_over()
                self._topic_ids.append(topic_id)
            end = self._consumer.topic.ends([0], _PATIENCE_S)[0]
            if end < self._read_to:  # Made anew just now, cut short, or on a broker that gives no ids.
                self._start_over()
                self._topic_ids.append(self._consumer.topic.layout().topic_id)
            for key, record in self._records(self._read_to, end):
                self.catalog.apply(key, record.value, record.offset, record.timestamp_ms)
            self._read_to = end
        return self.catalog

    def download(self, model: Choice | Listing) -> bytes:
        """The model's file. Raises ModelFileError unless it is whole and as it was written."""
        blob, offsets = model.blob, self.catalog.offsets(model.blob)
        chunks: dict[str, bytes | None] = dict.fromkeys(blob.chunk_keys())
        if len(offsets) == blob.chunks:
            with self._failures("read"):
                for key, record in self._records(min(offsets), max(offsets) + 1):
                    if key in chunks:
                        chunks[key] = record.value
            found = [chunk for chunk in chunks.values() if chunk is not None]
            if hashlib.sha256(data := b"".join(found)).hexdigest() == blob.sha256:
                return data
            problem = "is damaged: its checksum does not match"
        else:
            problem = f"is incomplete: it has {len(offsets)} of its {blob.chunks} chunks"
        raise ModelFileError(
            f"The model {model.model_id} on the topic {self._topic} {problem}. Publish it again, or pin another."
        )

    def value_at(self, key: str, offset: int) -> bytes | None:
        """None if compaction has removed that record."""
        with self._failures("read"):
            return next((record.value for found, record in self._records(offset, offset + 1) if found == key), None)

    def upload(self, data: bytes) -> Blob:
        """Write a model file's chunks, as large as the broker will take."""
        chunk_bytes = CHUNK_BYTES
        with self._failures("write to"):
            while True:
                blob, chunks = split(data, chunk_bytes)
                try:
                    for key, chunk in chunks.items():
                        self._send(key, chunk)
                    return blob
                except TooLarge:
                    if chunk_bytes <= _SMALLEST_CHUNK_BYTES:
                        raise
                    chunk_bytes //= 4

    def write(self, key: str, value: bytes | None) -> None:
        """Write one record, or with None erase its key. The catalog shows it after the next `sync`."""
        with self._failures("write to"):
            self._send(key, value)

    def _open_consumer(self) -> Consumer:
        return open_consumer(self._settings, self._topic, fetch_max_wait_ms=50, max_partition_fetch_bytes=_FETCH_BYTES)

    def _start_over(self) -> None:
        """With new clients, which know nothing of the old topic's leaders and sequence numbers."""
        consumer = self._open_consumer()
        self.close()
        self._consumer, self.catalog, self._read_to = consumer, Catalog(), 0
        self.times_lost += 1

    def _send(self, key: str, value: bytes | None) -> None:
        if self._producer is None:
            self._producer = open_producer(self._settings, linger_ms=0, max_block_ms=_PATIENCE_S * 1000)
        # One at a time, so that no record can name chunks that were not stored.
        receipt = self._producer.send([Outgoing(self._topic, key.encode(), value)], partition=0)
        for error in receipt.failures(_PATIENCE_S).values():
            self._close_producer()
            raise error

    def _close_producer(self) -> None:
        producer, self._producer = self._producer, None
        if producer is not None:
            producer.close()

    def _records(self, start: int, end: int) -> Iterator[tuple[str, Message]]:
        if start >= end:
            return
        self._consumer.seek(0, start)
        position, deadline = start, time.monotonic() + _PATIENCE_S
        while position < end:
            for record in self._consumer.poll(0.2).get(0, ()):
                if record.offset < end:
                    yield (record.key or b"").decode(errors="replace"), record
            time.sleep(self.rest_after_fetch_s)
            if (reached := self._consumer.position(0) or 0) > position:
                position, deadline = reached, time.monotonic() + _PATIENCE_S
            elif time.monotonic() > deadline:
                raise TimedOut(detail=self._consumer.trouble() or f"no answer for {_PATIENCE_S} s")

    @contextmanager
    def _failures(self, verb: str) -> Iterator[None]:
        try:
            yield
        except KafkaFault as error:
            raise BrokerError(
                f"Cannot {verb} the models topic {self._topic} ({error}). "
                "Check that Kafka is up, that the topic exists, and that we have access to it."
            ) from None
