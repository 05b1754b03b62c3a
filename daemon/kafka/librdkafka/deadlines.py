"""Bounds the calls that librdkafka does not bound itself."""

import threading
from collections.abc import Callable
from contextlib import suppress

from confluent_kafka import KafkaException

from ..errors import TimedOut

_CLOSE_S = 4.0


def call_in_time(work: Callable[[], object], timeout_s: float) -> None:
    """Raises what `work` raises, or else TimedOut, and then leaves it running on a thread of its own."""
    errors: list[Exception] = []

    def run() -> None:
        try:
            work()
        except Exception as error:
            errors.append(error)

    thread = threading.Thread(target=run, name="librdkafka-call", daemon=True)
    thread.start()
    thread.join(timeout_s)
    if thread.is_alive():
        raise TimedOut
    if errors:
        raise errors.pop()


def close_in_time(close: Callable[[], object]) -> None:
    with suppress(KafkaException, RuntimeError, TimedOut):
        call_in_time(close, _CLOSE_S)
