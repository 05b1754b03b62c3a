"""Picks the one active retrainer: the member of their consumer group that is given the models topic's partition.

The group does nothing else. Should two believe themselves active, the ranks on the models topic keep order.
"""

import threading

from geoloc.errors import GeolocError

from ..kafka.clients import open_group_member
from ..kafka.errors import KafkaFault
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
                self.won, self.problem = False, _failure(group, error)
                self._closing.wait(2)

    def _stand(self, group: str) -> None:
        topic = self._settings.topics.models
        session_ms = self._settings.kafka.client.get("session_timeout_ms", _SESSION_TIMEOUT_MS)
        # Rebalancing is cooperative, so a newcomer does not unseat the holder.
        with open_group_member(self._settings, topic, group, session_timeout_ms=session_ms) as member:
            while not self._closing.is_set():
                member.poll(1)
                self.won, self.problem = 0 in member.assignment(), None


def _failure(group: str, error: Exception) -> str:
    if isinstance(error, GeolocError) and not isinstance(error, KafkaFault):
        return str(error)
    cause = error.name if isinstance(error, KafkaFault) else type(error).__name__
    return f"Cannot take part in the group {group} ({cause}). Check that Kafka is up and grants access."
