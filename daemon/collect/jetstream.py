"""Reads Jetstream, and goes on from where it was whenever the connection is lost."""

import logging
import queue
import threading
import time
import zlib
from contextlib import suppress
from urllib.parse import parse_qsl, urlencode, urlsplit

from websockets.exceptions import InvalidStatus, WebSocketException
from websockets.sync.client import ClientConnection, connect

from geoloc.posts.formats.bluesky import POSTS
from geoloc.posts.limits import MAX_MESSAGE_BYTES

from ..telemetry import metrics
from ..telemetry.health import Health
from .addresses import host_of, is_loopback
from .backoff import Backoff, asked_wait_s
from .cursor import Position
from .events import Event, Filter, Step, parse_event

_log = logging.getLogger(__name__)

_QUEUED_STEPS = 1000
_SILENT_AFTER_S = 60.0  # The real stream has dozens of posts a second.
_FAILING_AFTER_S = 30.0
_TURN_S = 0.2
_MAX_REPEATS = 4
_REPEAT_AFTER_S = 0.05
_FUTURE_US = 86_400 * 10**6


class Jetstream(threading.Thread):
    """Puts a step in `steps` for each event. While nobody takes them it waits, and Jetstream keeps the rest."""

    def __init__(self, url: str, wanted: Filter, position: Position | None, stop: threading.Event) -> None:
        super().__init__(name="jetstream", daemon=True)
        self.steps: queue.Queue[Step] = queue.Queue(_QUEUED_STEPS)
        self.health = Health("waiting", "connecting to Jetstream")
        self.first_position = position  # Before any event that it has given.
        self._url, self._wanted, self._position, self._stopping = url, wanted, position, stop
        self._cursor_us: int | None = None
        self._backoff = Backoff()
        self._heard_at = time.monotonic()
        self._broken_frames: list[int] = []  # The checksums of those since the last new event.

    def run(self) -> None:
        while not self._stopping.is_set():
            wait_s, cause = _REPEAT_AFTER_S, None
            try:
                with self._connect() as connection:
                    self._read(connection)
            except InvalidStatus as error:
                wait_s, cause = asked_wait_s(error.response.headers), f"HTTP {error.response.status_code}"
            except (OSError, EOFError, WebSocketException) as error:
                cause = getattr(error, "strerror", None) or type(error).__name__
            if cause:
                is_lasting = time.monotonic() - self._heard_at > _FAILING_AFTER_S
                reason = f"cannot read Jetstream at {host_of(self._url)} ({cause}); trying again"
                advice = ". Check collect.jetstream_url and the network"
                self.health = Health("failing", reason + advice) if is_lasting else Health("waiting", reason)
                wait_s = max(wait_s, self._backoff.next_wait_s())
            if not self._stopping.wait(wait_s):
                metrics.COLLECT_RECONNECTS.inc()

    def _connect(self) -> ClientConnection:
        parts = urlsplit(self._url)
        query = [pair for pair in parse_qsl(parts.query) if pair[0] not in ("cursor", "compress")]
        query += [] if ("wantedCollections", POSTS) in query else [("wantedCollections", POSTS)]
        if self._position:
            # Just before, so that it is no matter whether a server begins at the cursor or after it.
            self._cursor_us = max(0, self._position.time_us - 1)
            query.append(("cursor", str(self._cursor_us)))
        url = parts._replace(path=parts.path.rstrip("/") or "/subscribe", query=urlencode(query)).geturl()
        return connect(url, proxy=None if is_loopback(url) else True, max_size=MAX_MESSAGE_BYTES, close_timeout=1)

    def _read(self, connection: ClientConnection) -> None:
        """Until told to stop, or until a broken frame should be asked for again."""
        if self.health.state != "failing":  # A server that only ever accepts and hangs up is not mended by this.
            self.health = Health("working")
        silent_since = time.monotonic()
        while not self._stopping.is_set():
            try:
                frame = connection.recv(_TURN_S, decode=False).strip()
            except TimeoutError:
                if time.monotonic() - silent_since > _SILENT_AFTER_S:
                    raise
                continue
            if event := parse_event(frame):
                self._take(event)
            elif frame and self._may_mend(frame):
                return
            elif frame:
                metrics.COLLECT_EVENTS.inc(outcome="broken")
                _log.warning("Passed over a frame from Jetstream that is no event, though it was asked for again.")
            silent_since = time.monotonic()

    def _may_mend(self, frame: bytes) -> bool:
        """Whether to ask for a broken frame again. One that comes back the same was never a post."""
        checksum = zlib.crc32(frame)
        if checksum in self._broken_frames or len(self._broken_frames) >= _MAX_REPEATS:
            return False
        self._broken_frames.append(checksum)
        return True

    def _take(self, event: Event) -> None:
        time_us, position = event.time_us, self._position
        # A cursor in the future would skip all that was missed.
        if time_us and time_us < time.time_ns() // 1000 + _FUTURE_US:
            if position is None:
                self.first_position = position = Position(time_us)
            elif position.has_passed(time_us, event.frame) or time_us == self._cursor_us:
                return
            self._position = position.after(time_us, event.frame)
        self._backoff.reset()
        self._broken_frames.clear()
        self.health, self._heard_at = Health("working"), time.monotonic()
        outcome = self._wanted.outcome(event)
        metrics.COLLECT_EVENTS.inc(outcome=outcome)
        is_needed = outcome in ("post", "notice") or event.changes_profile
        self._put(Step(event if is_needed else None, self._position))

    def _put(self, step: Step) -> None:
        while not self._stopping.is_set():
            with suppress(queue.Full):
                return self.steps.put(step, timeout=_TURN_S)
