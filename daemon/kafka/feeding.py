"""Publishes messages to the input topic, as fast as it can or at their own pace."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from itertools import cycle

from kafka.errors import KafkaError, MessageSizeTooLargeError
from kafka.future import Future

from ..settings import Settings
from .clients import make_producer
from .errors import BrokerError, refusal
from .producer import Producer
from .topics import ensure_topics

_MAX_UNACKNOWLEDGED = 4000
_KAFKA_DEFAULT_MAX_BYTES = 1 << 20
_STRAY_MS = 86_400_000
_STRAY_WAIT_S = 60


def publish(settings: Settings, values: Iterable[bytes], too_large: Callable[[str], None]) -> int:
    """Deal the values to the partitions in turn, and return how many Kafka has acknowledged.

    A value that is too large is reported and passed over. Any other failure raises BrokerError.
    """
    ensure_topics(settings, ["input"])
    topic, published = settings.topics.input, 0
    max_bytes = settings.kafka.client.get("max_request_size", _KAFKA_DEFAULT_MAX_BYTES)
    unacknowledged: deque[Future] = deque()
    with closing(make_producer(settings, max_request_size=max_bytes)) as producer:
        try:
            partitions = cycle(sorted(producer.partitions_for(topic)))
            for number, value in enumerate(values, start=1):
                try:
                    unacknowledged.append(producer.send(topic, value, partition=next(partitions)))
                except MessageSizeTooLargeError:
                    too_large(
                        f"Message {number:,} has {len(value):,} bytes, and was not sent. "
                        "Raise kafka.client.max_request_size and the topic's max.message.bytes."
                    )
                while unacknowledged and (unacknowledged[0].is_done or len(unacknowledged) > _MAX_UNACKNOWLEDGED):
                    published += _confirm(producer, [unacknowledged.popleft()])
            return published + _confirm(producer, list(unacknowledged))
        except KafkaError as error:
            raise BrokerError(f"{refusal(f'write to {topic}', error)} {published:,} were published.") from None


def _confirm(producer: Producer, futures: list[Future]) -> int:
    for error in producer.failures(futures):
        if error is not None:
            raise error
    return len(futures)


def paced(
    messages: Iterable[tuple[bytes, int | None]],
    speed: float | None,
    clock: Callable[[], float] = time.monotonic,
    sleep: Callable[[float], None] = time.sleep,
) -> Iterator[bytes]:
    """Give each value when its time in milliseconds comes, `speed` times faster than it did. None means at once."""
    origin: tuple[int, float] | None = None
    latest_ms = 0
    for value, time_ms in messages:
        if speed and time_ms is not None:
            # A tweet dated 2099 or 1970 must neither stop the replay nor let the rest out in a rush.
            if origin is None or abs(time_ms - latest_ms) > max(_STRAY_MS, _STRAY_WAIT_S * 1000 * speed):
                origin, latest_ms = (time_ms, clock()), time_ms
            latest_ms = max(latest_ms, time_ms)
            if (wait_s := origin[1] + (time_ms - origin[0]) / 1000 / speed - clock()) > 0:
                sleep(wait_s)
        yield value
