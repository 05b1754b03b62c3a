"""Locates messages typed into the page, with a copy of the model, so that no locator spends time on them."""

import threading
import time
from typing import TYPE_CHECKING

from geoloc.errors import GeolocError
from geoloc.posts.post import Post

from ..settings import Settings

if TYPE_CHECKING:
    from ..models.follower import ModelFollower

MIN_INTERVAL_S = 0.25


class NotYet(GeolocError):
    """Ask again in a moment."""


class Trials:
    """One at a time, and a few a second. A daemon whose box is never used never loads the copy."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._lock = threading.Lock()
        self._next_at = 0.0
        self._follower: ModelFollower | None = None

    def locate(self, post: Post) -> bytes:
        """The record as JSON, under the same precision floor as the output topic."""
        if time.monotonic() < self._next_at or not self._lock.acquire(blocking=False):
            raise NotYet("Busy with another message.")
        try:
            return self._locate(post)
        finally:
            self._next_at = time.monotonic() + MIN_INTERVAL_S
            self._lock.release()

    def close(self) -> None:
        if self._follower:
            self._follower.close()

    def _locate(self, post: Post) -> bytes:
        from geoloc.records.writer import RecordWriter

        from ..models.follower import ModelFollower

        if self._follower is None:
            self._follower = ModelFollower(self._settings)
            self._follower.start()
        model = self._follower.current()
        if model is None:
            raise NotYet("Waiting for a model.")
        writer = RecordWriter("json", precision_floor_km=self._settings.output.precision_floor_km)
        return writer.encode(model.id, [post], model.estimate([post]))[0]
