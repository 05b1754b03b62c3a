"""Turns librdkafka's errors into our own, under the same names as kafka-python's get."""

from collections.abc import Iterator
from contextlib import contextmanager

from confluent_kafka import KafkaError, KafkaException

from ..errors import KafkaFault, NoSuchTopic, Rebalanced, TimedOut, Transient
from ..kafka_python.faults import fault_for_code

_TIMED_OUT = (KafkaError._TIMED_OUT, KafkaError._TIMED_OUT_QUEUE, KafkaError._MSG_TIMED_OUT)
_MISSING = (KafkaError._UNKNOWN_TOPIC, KafkaError._UNKNOWN_PARTITION)
_REBALANCED = (KafkaError._ASSIGNMENT_LOST, KafkaError._MAX_POLL_EXCEEDED)
_TRANSIENT = (KafkaError._TRANSPORT, KafkaError._WAIT_COORD, KafkaError._ALL_BROKERS_DOWN, KafkaError._DESTROY)


def fault_of(error: KafkaError) -> KafkaFault:
    code, detail = error.code(), error.str()
    if code > 0:  # From a broker. librdkafka's own codes are negative.
        return fault_for_code(code, detail)
    if code in _TIMED_OUT:
        return TimedOut(detail=detail)
    if code in _MISSING:
        return NoSuchTopic(detail=detail)
    kind = Rebalanced if code in _REBALANCED else Transient if code in _TRANSIENT else KafkaFault
    return kind(error.name().lstrip("_"), detail)


@contextmanager
def our_errors() -> Iterator[None]:
    """Also a decorator."""
    try:
        yield
    except KafkaException as error:
        raise fault_of(error.args[0]) from None
