"""Holds each post for a few seconds at most, until its author's description is known. Nothing overtakes it."""

import queue
import threading
import time
from collections import deque
from contextlib import suppress
from typing import NamedTuple

from geoloc.errors import GeolocError
from geoloc.posts.post import Notice, Post

from ..settings.schema import CollectSettings
from ..telemetry import metrics
from ..telemetry.health import Health
from .cursor import Position
from .events import Filter, Step
from .jetstream import Jetstream
from .profiles import Profiles

PROFILE_WAIT_S = 3.0
_HELD_STEPS = 20_000
_HELD_BYTES = 32 * 2**20


class Ready(NamedTuple):
    messages: list[tuple[str, bytes]]  # Each with its author.
    position: Position | None  # To resume from, once they are all in Kafka.


class LivePosts:
    """Its threads run until `stop` is set."""

    def __init__(self, settings: CollectSettings, position: Position | None, stop: threading.Event) -> None:
        wanted = Filter(settings.keywords or (), settings.languages or ())
        self._jetstream = Jetstream(settings.jetstream_url, wanted, position, stop)
        url = settings.profiles_url
        self._profiles = Profiles(url, settings.cached_profiles, stop) if url else None
        self._stopping = stop
        self._held: deque[tuple[Step, float]] = deque()  # Each with the time at which it must go.
        self._held_bytes = 0
        self._threads = [thread for thread in (self._jetstream, self._profiles) if thread]
        for thread in self._threads:
            thread.start()

    @property
    def health(self) -> Health:
        return self._jetstream.health

    @property
    def first_position(self) -> Position | None:
        return self._jetstream.first_position

    def take(self, timeout_s: float) -> Ready:
        """Waits that long, and gives what is ready. Once stopped, it keeps no post waiting."""
        is_stopping = self._stopping.wait(0 if self._has_room() and self._jetstream.steps.full() else timeout_s)
        if not (all(thread.is_alive() for thread in self._threads) or self._stopping.is_set()):
            raise GeolocError("The collector has crashed. Please report this, with the lines above.")
        with suppress(queue.Empty):
            while self._has_room():
                self._hold(self._jetstream.steps.get_nowait())
        messages, position = [], None
        while self._held:
            (event, after), deadline = self._held[0]
            if event and isinstance(event.item, Post):
                description = self._profiles.description(event.author, deadline) if self._profiles else ""
                if description is None and time.monotonic() < deadline and not is_stopping:
                    break
                found = "missed" if description is None else "described" if description else "blank"
                metrics.COLLECT_PROFILES.inc(outcome=found)
                messages.append((event.author, event.message(description or "")))
            elif event and isinstance(event.item, Notice) and event.item.kind != "other":
                messages.append((event.author, event.frame))
            if event and event.changes_profile and self._profiles:
                self._profiles.forget(event.author)
            self._held.popleft()
            self._held_bytes -= len(event.frame) if event else 0
            position = after or position
        return Ready(messages, position)

    def _has_room(self) -> bool:
        return len(self._held) < _HELD_STEPS and self._held_bytes < _HELD_BYTES

    def _hold(self, step: Step) -> None:
        deadline = time.monotonic() + PROFILE_WAIT_S
        self._held.append((step, deadline))
        if event := step.event:
            self._held_bytes += len(event.frame)
            if self._profiles and isinstance(event.item, Post):
                self._profiles.description(event.author, deadline)  # Asks now, so that batches fill.
