"""Our own errors for what Kafka does, whichever client met it, and words for them that name the remedy."""

from geoloc.errors import GeolocError


class BrokerError(GeolocError):
    """Kafka cannot be reached, or refuses what we ask."""


class KafkaFault(BrokerError):
    """One operation failed. `name` is Kafka's for the error, and `detail` the broker's or the client's own words."""

    remedy = "Check the brokers, and that the topic exists and has enough replicas in sync."

    def __init__(self, name: str, detail: str = "") -> None:
        super().__init__(f"{name}: {detail}" if detail else name)
        self.name, self.detail = name, detail


class Transient(KafkaFault):
    """It passes by itself, as when a partition changes its leader."""


class TimedOut(Transient):
    def __init__(self, name: str = "KafkaTimeoutError", detail: str = "") -> None:
        super().__init__(name, detail)


class Rebalanced(Transient):
    """The group has moved on since this work began, so the broker will not commit it."""


class NoSuchTopic(Transient):
    def __init__(self, name: str = "UnknownTopicOrPartitionError", detail: str = "") -> None:
        super().__init__(name, detail)


class NotAllowed(KafkaFault):
    remedy = "Grant the daemon's Kafka user that access."


class TooLarge(KafkaFault):
    remedy = "Raise the topic's max.message.bytes."


class BatchTooLarge(KafkaFault):
    """The record went with others, and may fit by itself. Send it again with `batch_size` at `smaller_bytes`."""

    remedy = TooLarge.remedy

    def __init__(self, name: str, smaller_bytes: int) -> None:
        super().__init__(name)
        self.smaller_bytes = smaller_bytes


class BadSessionTimeout(KafkaFault):
    remedy = "Set kafka.client.session_timeout_ms to a value that the brokers allow."


def refusal(action: str, error: BrokerError) -> str:
    """Why `action`, such as "write to tweets", failed. The words stay the same for as long as the cause does."""
    return f"Cannot {action} ({error.name}). {error.remedy}" if isinstance(error, KafkaFault) else str(error)
