"""The collector's main loop."""

import logging
import threading
import time
from contextlib import closing

from ..kafka.topics import ensure_topics
from ..settings import Settings
from ..telemetry import health, metrics
from .cursor import CursorFile, Position, claimed_cursor
from .enriching import LivePosts
from .publishing import Publisher
from .status import serving_status

_log = logging.getLogger(__name__)

_TURN_S = 0.05
_SAVE_EVERY_S = 1.0
_STOP_WITHIN_S = 10.0
_KEPT_HOURS = 36  # How far back Jetstream replays, unless its operator has chosen otherwise.


def collect(settings: Settings, stop: threading.Event) -> None:
    """Run until `stop` is set. Raises GeolocError if it cannot start; later faults are waited out."""
    with claimed_cursor(settings.state_dir, settings.collect.jetstream_url) as cursor:
        position = cursor.load()
        ensure_topics(settings, ["input"])
        with serving_status(settings) as url, closing(Publisher(settings)) as publisher:
            _log.info("serving %s/metrics, /healthz and /readyz", url)
            _log_start(settings, position)
            try:
                _publish(LivePosts(settings.collect, position, stop), publisher, _Progress(cursor, position), stop)
            finally:
                stop.set()
    _log.info("stopped")


class _Progress:
    """The position up to which Kafka has everything."""

    def __init__(self, cursor: CursorFile, saved: Position | None) -> None:
        self.trouble: str | None = None
        self._cursor, self._saved, self._reached = cursor, saved, saved
        self._saved_at = -_SAVE_EVERY_S

    def begin_at(self, first: Position | None) -> None:
        """With no cursor yet, one just before the first event has even that asked for again after a crash."""
        if self._reached is None:
            self.reach(first, at_once=True)

    def reach(self, position: Position | None, *, at_once: bool = False) -> None:
        self._reached = position or self._reached
        if self._reached is None:
            return
        metrics.COLLECT_CURSOR.set(self._reached.time_us / 1e6)
        if self._reached != self._saved and (at_once or time.monotonic() - self._saved_at >= _SAVE_EVERY_S):
            self._saved_at = time.monotonic()
            try:
                self._cursor.save(self._reached)
                self._saved, self.trouble = self._reached, None
            except OSError as error:
                self.trouble = f"Cannot save the cursor ({error.strerror}). Check state_dir and its free space."


def _publish(posts: LivePosts, publisher: Publisher, progress: _Progress, stop: threading.Event) -> None:
    give_up_at, has_taken_all = float("inf"), False
    while not has_taken_all:
        has_taken_all = stop.is_set()
        messages, position = posts.take(_TURN_S)
        progress.begin_at(posts.first_position)
        publisher.begin(messages)
        while not publisher.has_finished():
            _report_health(posts, publisher, progress)
            if stop.is_set() and time.monotonic() > (give_up_at := min(give_up_at, time.monotonic() + _STOP_WITHIN_S)):
                _log.warning("Kafka has not taken the last posts. The next start asks Jetstream for them again.")
                return
            time.sleep(_TURN_S / 5)
        progress.reach(position, at_once=has_taken_all)
        _report_health(posts, publisher, progress)


def _report_health(posts: LivePosts, publisher: Publisher, progress: _Progress) -> None:
    source = posts.health
    if trouble := publisher.trouble or progress.trouble or (source.state == "failing" and source.reason):
        health.failing(trouble)
    elif source.state == "waiting":
        health.waiting(source.reason)
    else:
        health.working()


def _log_start(settings: Settings, position: Position | None) -> None:
    if position is None:
        _log.info("collecting Bluesky's posts into %s, from now on", settings.topics.input)
        return
    behind_s = max(0.0, time.time() - position.time_us / 1e6)
    _log.info("collecting Bluesky's posts into %s, from %s s ago", settings.topics.input, f"{behind_s:,.0f}")
    if behind_s > _KEPT_HOURS * 3600:
        _log.warning("The cursor is over %d hours old. Jetstream may no longer have the posts since then.", _KEPT_HOURS)
