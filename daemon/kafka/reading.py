"""Reads a stretch of a topic that has an end."""

import time
from collections.abc import Iterator

from .errors import BrokerError, TimedOut
from .interfaces import Consumer
from .messages import Message, Offsets

_PATIENCE_S = 30


def read_up_to_now(consumer: Consumer, starts: Offsets) -> Iterator[list[Message]]:
    """Runs of messages, each from one partition. What is published meanwhile is left out."""
    for partition, offset in starts.items():
        consumer.seek(partition, offset)
    ends: Offsets = {}
    finished: set[int] = set()
    deadline = time.monotonic() + _PATIENCE_S
    while unfinished := starts.keys() - finished:
        polled = consumer.poll(0.1, paused=finished)
        for partition in unfinished:
            # The embedded broker's `ends` fall short, and its high-water mark is right.
            if (highwater := consumer.highwater(partition)) is None:
                continue
            end = ends.setdefault(partition, highwater)
            if messages := [message for message in polled.get(partition, ()) if message.offset < end]:
                yield messages
                deadline = time.monotonic() + _PATIENCE_S
            if (consumer.position(partition) or 0) >= end:
                finished.add(partition)
        if trouble := consumer.trouble():
            raise BrokerError(trouble)
        if time.monotonic() > deadline:
            raise TimedOut
