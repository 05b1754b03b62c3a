"""Reads the output topic as a subscriber does, in no consumer group, so that it leaves nothing behind."""

import time
from collections.abc import Callable, Iterator

from ..settings import Settings
from .clients import open_consumer
from .errors import BrokerError, KafkaFault, NoSuchTopic, NotAllowed, TimedOut, refusal
from .interfaces import Consumer
from .messages import Message
from .reading import read_up_to_now

_POLL_S = 0.25
_LOOK_EVERY_S = 5.0


def follow_output(settings: Settings, from_beginning: bool, say: Callable[[str], None]) -> Iterator[list[Message]]:
    """Batches without end, empty ones while idle. `say` hears, once each time, why nothing can come."""
    topic = settings.topics.output
    with open_consumer(settings, topic, fetch_max_wait_ms=round(_POLL_S * 1000)) as consumer:
        try:
            yield from _follow(consumer, from_beginning, say)
        except KafkaFault as error:
            raise BrokerError(refusal(f"read {topic}", error)) from None


def read_output(settings: Settings, follow: bool, say: Callable[[str], None]) -> Iterator[tuple[list[Message], bool]]:
    """Batches from the oldest record on, each with whether it was there at the start. Only `follow` reads on."""
    topic = settings.topics.output
    with open_consumer(settings, topic, fetch_max_wait_ms=round(_POLL_S * 1000)) as consumer:
        try:
            try:
                starts = consumer.topic.starts(consumer.topic.layout().partitions)
            except NoSuchTopic:
                if not follow:
                    raise BrokerError(f"There is no topic {topic}. Check topics.output, or give a FILE.") from None
                starts = {}
            read_to = dict(starts)
            for messages in read_up_to_now(consumer, starts):
                read_to[messages[-1].partition] = messages[-1].offset + 1
                yield messages, True
            if follow:
                for partition, offset in read_to.items():
                    consumer.seek(partition, offset)
                yield from ((messages, False) for messages in _follow(consumer, True, say))
        except KafkaFault as error:
            raise BrokerError(refusal(f"read {topic}", error)) from None


def _follow(consumer: Consumer, from_beginning: bool, say: Callable[[str], None]) -> Iterator[list[Message]]:
    trouble, look_at = None, 0.0
    while True:
        if time.monotonic() >= look_at:
            before, trouble = trouble, _take_partitions(consumer, from_beginning or look_at > 0)
            if trouble and trouble != before:
                say(trouble)
            look_at = time.monotonic() + _LOOK_EVERY_S
        yield [message for some in consumer.poll(_POLL_S).values() for message in some]


def _take_partitions(consumer: Consumer, from_beginning: bool) -> str | None:
    """Take up any new partitions. Asking for them also tells an idle topic from brokers that are gone."""
    topic = consumer.topic
    try:
        if added := [number for number in topic.layout().partitions if consumer.position(number) is None]:
            for number, offset in (topic.starts(added) if from_beginning else topic.ends(added)).items():
                consumer.seek(number, offset)
    except (NoSuchTopic, NotAllowed):
        return f"Waiting for the topic {topic.name}, which is missing or hidden from us. `geoloc run` creates it."
    except TimedOut:
        return "Kafka does not answer. Waiting for it to come back."
    return consumer.trouble()
