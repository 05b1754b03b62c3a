"""Picks the one active retrainer: the member of their consumer group that is given the models topic's partition.

The group does nothing else. Should two believe themselves active, the ranks on the models topic keep order.
"""

import threading
from contextlib import closing

from kafka import TopicPartition

from geoloc.errors import GeolocError

from ..kafka.clients import make_group_member
from ..settings import Settings

_SESSION_TIMEOUT_MS = 6_000  # The least that Kafka allows by default. A false alarm costs only repeated work.


class Election:
    """Stays in the group from a thread of its own, however long the retrainer's steps take."""

    def __init__(self, settings: Settings) -> None:
        self.won = False
        self.problem: str | None = None
        self._settings = settings
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="election", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join(timeout=3)

    def _run(self) -> None:
        group = f"{self._settings.kafka.group}-retrainer"
        while not self._closing.is_set():
            try:
                self._stand(group)
            except Exception as error:  # Nothing may end this thread: no retrainer might ever be active again.
                self.won, self.problem = False, str(error) if isinstance(error, GeolocError) else _failure(group, error)
                self._closing.wait(2)

    def _stand(self, group: str) -> None:
        seat = TopicPartition(self._settings.topics.models, 0)
        session_ms = self._settings.kafka.client.get("session_timeout_ms", _SESSION_TIMEOUT_MS)
        # Rebalancing is cooperative, so a newcomer does not unseat the holder.
        consumer = make_group_member(self._settings, group, auto_offset_reset="latest", session_timeout_ms=session_ms)
        with closing(consumer):
            consumer.subscribe([seat.topic])
            while not self._closing.is_set():
                consumer.poll(timeout_ms=1000)
                consumer.pause(*consumer.assignment())
                self.won, self.problem = seat in consumer.assignment(), None


def _failure(group: str, error: Exception) -> str:
    return f"Cannot take part in the group {group} ({type(error).__name__}). Check that Kafka is up and grants access."
