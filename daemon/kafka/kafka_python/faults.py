"""Turns kafka-python's errors into our own."""

from collections.abc import Iterator
from contextlib import contextmanager

from kafka import errors

from ..errors import BadSessionTimeout, KafkaFault, NoSuchTopic, NotAllowed, Rebalanced, TimedOut, TooLarge, Transient
from .patches import TOO_LARGE

_REBALANCED = (
    errors.CommitFailedError,
    errors.RebalanceInProgressError,
    errors.IllegalGenerationError,
    errors.UnknownMemberIdError,
)
_KINDS: list[tuple[type | tuple[type, ...], type[KafkaFault]]] = [
    (errors.AuthorizationError, NotAllowed),
    (TOO_LARGE, TooLarge),
    (errors.InvalidSessionTimeoutError, BadSessionTimeout),
    (_REBALANCED, Rebalanced),
    (errors.KafkaTimeoutError, TimedOut),
    (errors.UnknownTopicOrPartitionError, NoSuchTopic),
    (errors.RetriableError, Transient),
]


def fault_of(error: BaseException) -> KafkaFault:
    kind = next((ours for theirs, ours in _KINDS if isinstance(error, theirs)), KafkaFault)
    return kind(type(error).__name__, " ".join(map(str, error.args)))


def fault_for_code(code: int, detail: str | None = None) -> KafkaFault:
    """For one of the error codes in Kafka's protocol."""
    return fault_of(errors.for_code(code)(detail or ""))


@contextmanager
def our_errors() -> Iterator[None]:
    """Also a decorator."""
    try:
        yield
    except errors.KafkaError as error:
        raise fault_of(error) from None
