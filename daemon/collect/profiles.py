"""Authors' descriptions from Bluesky's public profile service: in batches, at a polite rate, and remembered."""

import http.client
import logging
import re
import threading
import time
import urllib.error
import urllib.request
from collections import OrderedDict
from itertools import islice
from typing import Any
from urllib.parse import urlencode, urlsplit

from geoloc.posts.decoding import decode
from geoloc.posts.limits import UnreadableMessage
from geoloc.posts.values import as_list, as_text, dig

from ..telemetry import metrics
from .addresses import host_of, is_loopback
from .backoff import Backoff, asked_wait_s

_log = logging.getLogger(__name__)

_METHOD = "/xrpc/app.bsky.actor.getProfiles"
_BATCH_AUTHORS = 25  # The most that the method takes.
_BETWEEN_REQUESTS_S = 0.125  # 2,400 in five minutes. The lowest limit that Bluesky publishes is 3,000.
_GATHER_S = 0.4
_REQUEST_TIMEOUT_S = 5.0
_MAX_RESPONSE_BYTES = 4 * 2**20
_MAX_DESCRIPTION_CHARACTERS = 1000  # Bluesky allows 256 as people count them.
_REMEMBERED_S = 3600.0  # So a change of description, or a wish not to be shown, is heeded within this time.
_WARN_EVERY_S = 60.0
_HIDDEN = "!no-unauthenticated"
_DID = re.compile(r"did:[a-z]+:[\w.:%-]{1,200}", re.ASCII)  # One that is malformed would spoil its whole batch.


class Profiles(threading.Thread):
    def __init__(self, url: str, remembered_authors: int, stop: threading.Event) -> None:
        super().__init__(name="profiles", daemon=True)
        parts = urlsplit(url)
        self._address = parts._replace(
            path=parts.path.rstrip("/").removesuffix(_METHOD).removesuffix("/xrpc") + _METHOD
        )
        self._opener = urllib.request.build_opener(urllib.request.ProxyHandler({} if is_loopback(url) else None))
        self._capacity, self._stopping = remembered_authors, stop
        self._lock = threading.Lock()
        self._known: OrderedDict[str, tuple[str, float]] = OrderedDict()  # With the time at which each goes stale.
        self._wanted: dict[str, tuple[float, float]] = {}  # When each was first asked for, and until when.
        self._backoff = Backoff()
        self._warned_at = -_WARN_EVERY_S

    def description(self, author: str, wanted_until: float) -> str | None:
        """None while it is unknown. It is then asked for, until that time on the monotonic clock."""
        now = time.monotonic()
        with self._lock:
            if author in self._known and now < self._known[author][1]:
                self._known.move_to_end(author)
                return self._known[author][0]
            if not _DID.fullmatch(author):
                return ""
            if now < wanted_until:
                since, until = self._wanted.get(author, (now, wanted_until))
                self._wanted[author] = since, max(until, wanted_until)
        return None

    def forget(self, author: str) -> None:
        with self._lock:
            self._known.pop(author, None)

    def run(self) -> None:
        next_request_at = 0.0
        while not self._stopping.wait(0.02):
            authors = self._due_batch()
            if authors and time.monotonic() >= next_request_at:
                started_at, wait_s = time.monotonic(), self._look_up(authors)
                next_request_at = max(started_at + _BETWEEN_REQUESTS_S, time.monotonic() + wait_s)

    def _due_batch(self) -> list[str]:
        now = time.monotonic()
        with self._lock:
            self._wanted = {author: times for author, times in self._wanted.items() if times[1] > now}
            authors = list(islice(self._wanted, _BATCH_AUTHORS))
            has_waited = authors and now - self._wanted[authors[0]][0] >= _GATHER_S
        return authors if has_waited or len(authors) == _BATCH_AUTHORS else []

    def _look_up(self, authors: list[str]) -> float:
        """Gives how long to wait before the next request."""
        query = "&".join(filter(None, [self._address.query, urlencode([("actors", author) for author in authors])]))
        url = self._address._replace(query=query).geturl()
        request = urllib.request.Request(url, headers={"Accept": "application/json", "User-Agent": "geolocd"})
        try:
            with self._opener.open(request, timeout=_REQUEST_TIMEOUT_S) as response:
                headers, body = response.headers, response.read(_MAX_RESPONSE_BYTES)
            profiles = dig(decode(body or b" ", lambda doubt: None), "profiles")
        except urllib.error.HTTPError as error:
            error.close()
            self._failed("rate_limited" if error.code == 429 else "failed", f"HTTP {error.code}")
            return max(asked_wait_s(error.headers) if error.code in (429, 503) else 0, self._backoff.next_wait_s())
        except (OSError, ValueError, http.client.HTTPException, UnreadableMessage) as error:
            self._failed("failed", "no connection" if isinstance(error, OSError) else "bad answer")
            return self._backoff.next_wait_s()
        if not isinstance(profiles, list):
            self._failed("failed", "bad answer")
            return self._backoff.next_wait_s()
        metrics.COLLECT_PROFILE_REQUESTS.inc(outcome="answered")
        self._backoff.reset()
        self._remember(authors, {as_text(dig(profile, "did")): _public_description(profile) for profile in profiles})
        return asked_wait_s(headers) if headers.get("ratelimit-remaining", "").strip() == "0" else 0.0

    def _remember(self, authors: list[str], descriptions: dict[str, str]) -> None:
        """An account that the service leaves out has gone, or is hidden."""
        stale_at = time.monotonic() + _REMEMBERED_S
        with self._lock:
            for author in authors:
                self._wanted.pop(author, None)
                self._known[author] = descriptions.get(author, ""), stale_at
                self._known.move_to_end(author)
            while len(self._known) > self._capacity:
                self._known.popitem(last=False)

    def _failed(self, outcome: str, cause: str) -> None:
        metrics.COLLECT_PROFILE_REQUESTS.inc(outcome=outcome)
        if time.monotonic() - self._warned_at >= _WARN_EVERY_S:
            self._warned_at = time.monotonic()
            _log.warning(
                "The profile service at %s gave no profiles (%s), so posts may go without. If that lasts, check "
                "collect.profiles_url.",
                host_of(self._address.geturl()),
                cause,
            )


def _public_description(profile: Any) -> str:
    """Empty for an account that asks not to be shown to logged-out readers."""
    if any(dig(label, "val") == _HIDDEN and not dig(label, "neg") for label in as_list(dig(profile, "labels"))):
        return ""
    return as_text(dig(profile, "description"))[:_MAX_DESCRIPTION_CHARACTERS]
