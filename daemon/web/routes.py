"""What each path answers."""

import logging
from typing import NamedTuple
from urllib.parse import urlsplit

from prometheus_client import generate_latest

from ..settings import Settings
from ..telemetry.hub import Hub

_log = logging.getLogger(__name__)


class Response(NamedTuple):
    body: bytes
    content_type: str = "text/plain; charset=utf-8"
    status: int = 200


class Routes:
    def __init__(self, settings: Settings, hub: Hub) -> None:
        self._settings, self._hub = settings, hub

    def get(self, target: str, host: str) -> Response:
        match urlsplit(target).path:
            case "/metrics":
                return Response(generate_latest(self._hub), "text/plain; version=0.0.4; charset=utf-8")
            case "/healthz":
                return self._probe(self._hub.healthy())
            case "/readyz":
                return self._probe(self._hub.ready())
        return Response(b"Not found. Try /, /metrics, /healthz or /readyz.\n", status=404)

    def close(self) -> None:
        pass

    def _probe(self, passed: bool) -> Response:
        reasons = [f"{name}: {each.reason}" for name, each in self._hub.health().items() if each.reason]
        return Response("\n".join(["ok" if passed else "not ok", *reasons, ""]).encode(), status=200 if passed else 503)
