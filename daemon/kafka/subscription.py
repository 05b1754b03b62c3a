"""Reads the output topic as a subscriber does, in no consumer group, so that it leaves nothing behind."""

import time
from collections.abc import Callable, Iterator

from kafka import KafkaConsumer, TopicPartition
from kafka.consumer.fetcher import ConsumerRecord
from kafka.errors import KafkaError, KafkaTimeoutError

from ..settings import Settings
from .clients import make_consumer
from .errors import BrokerError, refusal

_POLL_MS = 250
_LOOK_EVERY_S = 5.0
_TIMEOUT_MS = 10_000


def follow_output(
    settings: Settings, from_beginning: bool, say: Callable[[str], None]
) -> Iterator[list[ConsumerRecord]]:
    """Batches without end, empty ones while idle. `say` hears, once each time, why nothing can come."""
    topic = settings.topics.output
    trouble, look_at = None, 0.0
    with make_consumer(settings, fetch_max_wait_ms=_POLL_MS) as consumer:
        try:
            while True:
                if time.monotonic() >= look_at:
                    before, trouble = trouble, _take_partitions(consumer, topic, from_beginning or look_at > 0)
                    if trouble and trouble != before:
                        say(trouble)
                    look_at = time.monotonic() + _LOOK_EVERY_S
                if not consumer.assignment():
                    time.sleep(_POLL_MS / 1000)
                yield [message for some in consumer.poll(_POLL_MS).values() for message in some]
        except KafkaError as error:
            raise BrokerError(refusal(f"read {topic}", error)) from None


def _take_partitions(consumer: KafkaConsumer, topic: str, from_beginning: bool) -> str | None:
    """Take up any new partitions. Asking for their ends also tells an idle topic from brokers that are gone."""
    try:
        partitions = {TopicPartition(topic, number) for number in consumer.partitions_for_topic(topic) or ()}
        if not partitions:
            return f"Waiting for the topic {topic}, which is missing or hidden from us. `geoloc run` creates it."
        ends = consumer.end_offsets(list(partitions), _TIMEOUT_MS)
    except KafkaTimeoutError:
        return "Kafka does not answer. Waiting for it to come back."
    if added := partitions - consumer.assignment():
        consumer.assign(list(partitions))
        for partition in () if from_beginning else added:
            consumer.seek(partition, ends[partition])
    return None
