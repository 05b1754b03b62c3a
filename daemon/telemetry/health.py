"""How this process is doing. A worker's main loop calls one of the three functions on every turn.

A loop that stops calling counts as stuck. A change is logged here, once, so keep a reason's wording steady, and give
the remedy in it.
"""

import logging
import threading
import time
from typing import Literal

import msgspec

STUCK_AFTER_S = 300.0

_log = logging.getLogger(__name__)


class Health(msgspec.Struct, frozen=True):
    state: Literal["working", "waiting", "failing"]
    reason: str = ""


STARTING = Health("waiting", "starting")

changed = threading.Event()
_health = STARTING
_reported_at = time.monotonic()


def working() -> None:
    """Healthy and ready. An idle locator and a standby retrainer are working too."""
    _report(Health("working"), logging.INFO)


def waiting(reason: str) -> None:
    """Healthy, but not ready: /readyz answers 503."""
    _report(Health("waiting", reason), logging.INFO)


def failing(reason: str) -> None:
    """Unable to work until something is mended: /healthz and /readyz answer 503."""
    _report(Health("failing", reason), logging.ERROR)


def current() -> Health:
    if time.monotonic() - _reported_at > STUCK_AFTER_S:
        return Health("failing", f"stuck for over {STUCK_AFTER_S:.0f} s; restart the daemon")
    return _health


def _report(health: Health, level: int) -> None:
    global _health, _reported_at
    _reported_at = time.monotonic()
    if health != _health:
        _health = health
        changed.set()
        _log.log(level, "%s", f"{health.state}: {health.reason}" if health.reason else "ready")
