"""The dead-letter topic as an operator uses it. A consumer group of its own remembers what has been replayed."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from kafka import KafkaConsumer, OffsetAndMetadata, TopicPartition
from kafka.consumer.fetcher import ConsumerRecord
from kafka.errors import KafkaError, KafkaTimeoutError

from ..settings import Settings
from .clients import make_consumer, make_producer
from .dead_letters import facts_of, original_headers
from .errors import BrokerError, refusal
from .topics import ensure_topics

_PATIENCE_MS = 30_000


def list_letters(settings: Settings, replayed_too: bool) -> Iterator[ConsumerRecord]:
    with _letters(settings) as consumer:
        if replayed_too:
            consumer.seek_to_beginning()
        for letters in _up_to_now(consumer):
            yield from letters


def replay_letters(settings: Settings, lost: Callable[[str], None]) -> int:
    """Publish each waiting letter to the input topic again, and return how many. `lost` hears of any that cannot be."""
    replayed = 0
    with _letters(settings) as consumer, closing(make_producer(settings)) as producer:
        for letters in _up_to_now(consumer):
            futures = [
                producer.send(settings.topics.input, message.value, message.key, original_headers(message.headers))
                for letter in letters
                if (message := _original(settings, letter, lost)) and message.value is not None
            ]
            for error in filter(None, producer.failures(futures)):
                raise BrokerError(refusal(f"write to {settings.topics.input}", error))
            last = letters[-1]
            done = {TopicPartition(last.topic, last.partition): OffsetAndMetadata(last.offset + 1, "", -1)}
            consumer.commit(done, timeout_ms=_PATIENCE_MS)
            replayed += len(futures)
    return replayed


@contextmanager
def _letters(settings: Settings) -> Iterator[KafkaConsumer]:
    ensure_topics(settings, ["dead_letter"])
    topic = settings.topics.dead_letter
    options = {"group_id": f"{settings.kafka.group}-dead-letters", "auto_offset_reset": "earliest"}
    try:
        with make_consumer(settings, fetch_max_wait_ms=100, **options) as consumer:
            consumer.assign([TopicPartition(topic, number) for number in consumer.partitions_for_topic(topic)])
            yield consumer
    except KafkaError as error:
        raise BrokerError(refusal(f"work through {topic}", error)) from None


def _up_to_now(consumer: KafkaConsumer) -> Iterator[list[ConsumerRecord]]:
    """Runs of messages from one partition. It stops at the present end, or a replay would chase its own failures."""
    ends: dict[TopicPartition, int] = {}
    unfinished, deadline = consumer.assignment(), time.monotonic() + _PATIENCE_MS / 1000
    while unfinished:
        polled = consumer.poll(100)
        for partition in list(unfinished):
            # The embedded broker's `end_offsets` falls short, and its high-water mark is right.
            if (highwater := consumer.highwater(partition)) is None:
                continue
            end = ends.setdefault(partition, highwater)
            if messages := [message for message in polled.get(partition, ()) if message.offset < end]:
                yield messages
                deadline = time.monotonic() + _PATIENCE_MS / 1000
            if (consumer.position(partition, _PATIENCE_MS) or 0) >= end:
                unfinished.remove(partition)
                consumer.pause(partition)
        if time.monotonic() > deadline:
            raise KafkaTimeoutError


def _original(settings: Settings, letter: ConsumerRecord, lost: Callable[[str], None]) -> ConsumerRecord | None:
    facts = facts_of(letter.headers)
    if "omitted-bytes" not in facts:
        return letter
    partition, offset = TopicPartition(facts["topic"], int(facts["partition"])), int(facts["offset"])
    with make_consumer(settings, auto_offset_reset="latest", fetch_max_wait_ms=100) as consumer:
        consumer.assign([partition])
        consumer.seek(partition, offset)
        for messages in _up_to_now(consumer):
            if messages[0].offset == offset:
                return messages[0]
            break
    lost(f"Dead letter {letter.offset} was too large to keep, and its message has since left {partition.topic}.")
    return None
