"""Asks the cluster where the input ends. A poll cannot tell an idle topic from brokers that are gone."""

import threading
import time
from contextlib import suppress

from ..kafka.continuity import InputWatch
from ..kafka.errors import BrokerError, TimedOut, refusal
from ..kafka.messages import Offsets
from ..settings import Settings
from ..telemetry import metrics

_EVERY_S = 2.0
_TIMEOUT_S = 5.0


class Probe:
    """It has a thread and a connection of its own: on the locator's, each question would wait behind a fetch."""

    def __init__(self, settings: Settings) -> None:
        self.watch = InputWatch(settings)
        self.partitions: set[int] = set()
        self.ends: Offsets = {}
        self.trouble: str | None = None
        self._settings = settings

    def start(self) -> None:
        threading.Thread(target=self._run, name="probe", daemon=True).start()

    def _run(self) -> None:
        while True:
            self.trouble = self._ask()
            metrics.BROKER_UP.set(self.trouble is None)
            if self.trouble is None:
                with suppress(BrokerError):  # The next turn tries again.
                    self.watch.renew_note()
            time.sleep(_EVERY_S)

    def _ask(self) -> str | None:
        topic, servers = self._settings.topics.input, ", ".join(self._settings.kafka.bootstrap_servers)
        try:
            self.watch.look(_TIMEOUT_S)
            self.ends = self.watch.topic().ends(self.partitions.intersection(self.watch.partitions) or [0], _TIMEOUT_S)
        except TimedOut:
            return f"Kafka at {servers} does not answer for {topic}. Check the brokers, the network and the topic."
        except BrokerError as error:
            return refusal(f"read {topic}", error)
        return None
