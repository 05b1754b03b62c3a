"""Publishes messages to the input topic, as fast as it can or at their own pace."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import cycle

from ..settings import Settings
from .clients import open_producer, open_topic
from .errors import BrokerError, KafkaFault, TooLarge, refusal
from .interfaces import Receipt
from .messages import Outgoing
from .topics import ensure_topics

_MAX_UNACKNOWLEDGED = 4000
_KAFKA_DEFAULT_MAX_BYTES = 1 << 20
_FRAMING_BYTES = 128  # More than the client adds to a value when it measures it.
_STRAY_MS = 86_400_000
_STRAY_WAIT_S = 60


def publish(settings: Settings, values: Iterable[bytes], too_large: Callable[[str], None]) -> int:
    """Deal the values to the partitions in turn, and return how many Kafka has acknowledged.

    A value that is too large is reported and passed over. Any other failure raises BrokerError.
    """
    ensure_topics(settings, ["input"])
    topic, published = settings.topics.input, 0
    max_bytes = settings.kafka.client.get("max_request_size", _KAFKA_DEFAULT_MAX_BYTES)
    unacknowledged: deque[Receipt] = deque()
    try:
        with open_topic(settings, topic) as described:
            partitions = cycle(described.layout().partitions)
        with open_producer(settings, max_request_size=max_bytes) as producer:
            for number, value in enumerate(values, start=1):
                receipt = producer.send([Outgoing(topic, None, value)], next(partitions))
                if len(value) + _FRAMING_BYTES > max_bytes and isinstance(receipt.failures().get(0), TooLarge):
                    too_large(
                        f"Message {number:,} has {len(value):,} bytes, and was not sent. "
                        "Raise kafka.client.max_request_size and the topic's max.message.bytes."
                    )
                else:
                    unacknowledged.append(receipt)
                while unacknowledged and (len(unacknowledged) > _MAX_UNACKNOWLEDGED or _is_settled(unacknowledged[0])):
                    published += _confirm(unacknowledged.popleft())
            while unacknowledged:
                published += _confirm(unacknowledged.popleft())
    except KafkaFault as error:
        raise BrokerError(f"{refusal(f'write to {topic}', error)} {published:,} were published.") from None
    return published


def _is_settled(receipt: Receipt) -> bool:
    return receipt.has_succeeded() or receipt.is_in_trouble()


def _confirm(receipt: Receipt) -> int:
    for error in receipt.failures().values():
        raise error
    return 1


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
