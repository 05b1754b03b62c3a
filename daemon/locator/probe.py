"""Asks the cluster where the input ends. A poll cannot tell an idle topic from brokers that are gone."""

import threading
import time

from kafka import KafkaConsumer, TopicPartition
from kafka.errors import KafkaError, KafkaTimeoutError

from ..kafka.clients import make_consumer
from ..kafka.errors import BrokerError, refusal
from ..settings import Settings
from ..telemetry import metrics

_EVERY_S = 2.0
_TIMEOUT_MS = 5000


class Probe:
    """It has a thread and a connection of its own: on the locator's, each question would wait behind a fetch."""

    def __init__(self, settings: Settings) -> None:
        self.partitions: set[TopicPartition] = set()
        self.ends: dict[TopicPartition, int] = {}
        self.trouble: str | None = None
        self._settings = settings
        self._consumer: KafkaConsumer | None = None

    def start(self) -> None:
        threading.Thread(target=self._run, name="probe", daemon=True).start()

    def _run(self) -> None:
        while True:
            self.trouble = self._ask()
            metrics.BROKER_UP.set(self.trouble is None)
            time.sleep(_EVERY_S)

    def _ask(self) -> str | None:
        topic, servers = self._settings.topics.input, ", ".join(self._settings.kafka.bootstrap_servers)
        try:
            self._consumer = self._consumer or make_consumer(self._settings)
            self.ends = self._consumer.end_offsets(list(self.partitions or [TopicPartition(topic, 0)]), _TIMEOUT_MS)
        except KafkaTimeoutError:
            return f"Kafka at {servers} does not answer for {topic}. Check the brokers, the network and the topic."
        except (BrokerError, KafkaError) as error:
            return refusal(f"read {topic}", error)
        return None
