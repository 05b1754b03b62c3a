"""Batches between the thread that makes them and the thread that delivers them."""

import threading
import time
from collections import deque

from ..telemetry import metrics
from .batch import Batch

# The producer's own buffer has no bound. One poll may take the outbox past these.
MAX_ANSWERS = 8_000
MAX_BYTES = 32 << 20
_WAIT_FOR_ROOM_S = 0.2


class Outbox:
    """A batch counts from `put` until it is done with, whether it is still queued or has been taken."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._queued: list[Batch] = []
        self._held: deque[Batch] = deque()

    def put(self, batch: Batch) -> None:
        with self._changed:
            self._queued.append(batch)
            self._held.append(batch)
            self._announce()

    def take(self, timeout_s: float | None) -> list[Batch]:
        with self._changed:
            self._changed.wait_for(lambda: self._queued, timeout_s)
            taken, self._queued = self._queued, []
            return taken

    def done_with_oldest(self) -> None:
        with self._changed:
            self._held.popleft()
            self._announce()

    def wait_until_empty(self, timeout_s: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: not self._held, timeout_s)

    def wait_for_room(self) -> bool:
        """A short wait costs less than pausing the partitions, for which a client may drop what it has fetched."""
        with self._changed:
            return self._changed.wait_for(self._has_room, _WAIT_FOR_ROOM_S)

    def messages(self) -> int:
        with self._changed:
            return sum(batch.messages for batch in self._held)

    def oldest_age_s(self) -> float:
        with self._changed:
            return time.monotonic() - self._held[0].made_at if self._held else 0.0

    def _has_room(self) -> bool:
        return self._answers() < MAX_ANSWERS and sum(batch.size_bytes for batch in self._held) < MAX_BYTES

    def _answers(self) -> int:
        return sum(max(len(batch.answers), batch.messages) for batch in self._held)

    def _announce(self) -> None:
        metrics.IN_FLIGHT.set(self._answers())
        self._changed.notify_all()
