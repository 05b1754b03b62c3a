"""The dead-letter topic as an operator uses it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..settings import Settings
from .clients import open_consumer, open_producer
from .dead_letters import facts_of, original_headers
from .errors import BrokerError, KafkaFault, refusal
from .interfaces import Consumer
from .messages import Message, Outgoing
from .reading import read_up_to_now
from .replay_marks import ReplayMarks
from .topics import ensure_topics


def list_letters(settings: Settings, replayed_too: bool) -> Iterator[Message]:
    with _letters(settings) as (consumer, marks):
        starts = consumer.topic.starts(marks.offsets) if replayed_too else marks.offsets
        for letters in read_up_to_now(consumer, starts):
            yield from letters


def replay_letters(settings: Settings, lost: Callable[[str], None]) -> int:
    """Publish each waiting letter to the input topic again, and return how many. `lost` hears of any that cannot be."""
    replayed, topic = 0, settings.topics.input
    with _letters(settings) as (consumer, marks), open_producer(settings) as producer:
        marks.save({})  # If they cannot be kept, find that out before anything is replayed.
        # It stops at the present end, or a replay would chase its own failures.
        for letters in read_up_to_now(consumer, dict(marks.offsets)):
            again = [
                Outgoing(topic, message.key, message.value, original_headers(message.headers))
                for letter in letters
                if (message := _original(settings, letter, lost)) and message.value is not None
            ]
            for error in producer.send(again).failures().values():
                raise BrokerError(refusal(f"write to {topic}", error))
            marks.save({letters[-1].partition: letters[-1].offset + 1})
            replayed += len(again)
    return replayed


@contextmanager
def _letters(settings: Settings) -> Iterator[tuple[Consumer, ReplayMarks]]:
    ensure_topics(settings, ["dead_letter", "models"])
    topic = settings.topics.dead_letter
    try:
        with (
            open_consumer(settings, topic, fetch_max_wait_ms=100) as consumer,
            ReplayMarks(settings, consumer.topic.layout()) as marks,
        ):
            yield consumer, marks
    except KafkaFault as error:
        raise BrokerError(refusal(f"work through {topic}", error)) from None


def _original(settings: Settings, letter: Message, lost: Callable[[str], None]) -> Message | None:
    facts = facts_of(letter.headers)
    if "omitted-bytes" not in facts:
        return letter
    topic, offset = facts["topic"], int(facts["offset"])
    with open_consumer(settings, topic, fetch_max_wait_ms=100) as consumer:
        for first, *_ in read_up_to_now(consumer, {int(facts["partition"]): offset}):
            # The size tells it from what a topic that was made again holds at the same offset.
            if (first.offset, len(first.value or b"")) == (offset, int(facts["omitted-bytes"])):
                return first
            break
    lost(f"Dead letter {letter.offset} was too large to keep, and its message has since left {topic}.")
    return None
