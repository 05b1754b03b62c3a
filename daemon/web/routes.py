"""What each path answers. Those under /page/ serve the live page, and may change in any release."""

import logging
import os
import re
from importlib.resources import files
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

import msgspec
from prometheus_client import generate_latest

from geoloc.errors import GeolocError
from geoloc.posts.post import FIELDS, Post

from ..settings import Settings
from ..telemetry import metrics
from ..telemetry.hub import Hub
from . import NOTE_VARIABLE
from .history import History
from .place_grid import place_grid_json
from .trials import NotYet, Trials
from .world import outlines_json

MAX_TRIAL_CHARACTERS = 2000

_JSON = "application/json"
_TYPES = {"html": "text/html; charset=utf-8", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_STATIC = {file.name: file for file in (files(__package__) / "static").iterdir()}
_LOOPBACK = re.compile(r"(localhost|127(\.\d+){3}|::1|\[::1\])(:\d+)?", re.IGNORECASE)

_log = logging.getLogger(__name__)


class Response(NamedTuple):
    body: bytes
    content_type: str = "text/plain; charset=utf-8"
    status: int = 200


class Routes:
    def __init__(self, settings: Settings, hub: Hub) -> None:
        self._settings, self._hub = settings, hub
        self._history, self._trials = History(hub), Trials(settings)

    def get(self, target: str, host: str) -> Response:
        path, _, query = target.partition("?")
        try:
            return self._for_machines(path) or self._for_the_page(path, query, host)
        except GeolocError as error:
            return _refusal(503 if isinstance(error, NotYet) else 500, str(error))
        except Exception:
            _log.exception("a request failed; please report this")
            return _refusal(500, "The request failed. The daemon's log says why.")

    def close(self) -> None:
        self._history.close()
        self._trials.close()

    def _for_machines(self, path: str) -> Response | None:
        match path:
            case "/metrics":
                return Response(generate_latest(self._hub), "text/plain; version=0.0.4; charset=utf-8")
            case "/healthz" | "/readyz":
                passed = self._hub.healthy() if path == "/healthz" else self._hub.ready()
                lines = ["ok" if passed else "not ok", *self._problems(), ""]
                return Response("\n".join(lines).encode(), status=200 if passed else 503)
        return None

    def _for_the_page(self, path: str, query: str, host: str) -> Response:
        # Another site could otherwise read a loopback server through the browser, by pointing its own name here.
        if _LOOPBACK.fullmatch(self._settings.http.host) and not _LOOPBACK.fullmatch(host):
            return _refusal(403, "This page is served on loopback. Open it as 127.0.0.1 or localhost.")
        match path.split("/"):
            case ["", ""]:
                return _static("index.html")
            case ["", "page", name] if name in _STATIC:
                return _static(name)
            case ["", "page", "world"]:
                return Response(outlines_json(), _JSON)
            case ["", "page", "places"]:
                return Response(place_grid_json(self._settings.metrics.subdivisions_of or ()), _JSON)
            case ["", "page", "state"]:
                return Response(msgspec.json.encode(self._state()), _JSON)
            case ["", "page", "try"]:
                return self._try(dict(parse_qsl(query)))
        return _refusal(404, "Not found. Try /, /metrics, /healthz or /readyz.")

    def _problems(self) -> list[str]:
        return [f"{name}: {each.reason}" for name, each in self._hub.health().items() if each.reason]

    def _state(self) -> dict[str, Any]:
        reports = self._hub.reports()
        return {
            "input": self._settings.topics.input,
            "note": os.environ.get(NOTE_VARIABLE, ""),
            "precision_floor_km": self._settings.output.precision_floor_km,
            "schedule": self._settings.schedule,
            "ready": self._hub.ready(),
            "problems": self._problems(),
            "model": reports.model,
            "timeline": reports.timeline,
            "totals": {outcome: count for (outcome,), count in self._hub.series()[metrics.TWEETS].items()},
            "traffic": self._history.traffic(),
            "accuracy": self._history.accuracy(),
            "places": self._history.places(),
            "estimates": self._hub.recent_estimates(),
        }

    def _try(self, query: dict[str, str]) -> Response:
        fields: dict[str, Any] = {name: query.get(name, "") for name in FIELDS.values()}
        if max(map(len, fields.values())) > MAX_TRIAL_CHARACTERS:
            return _refusal(400, f"That is too long. Keep each field to {MAX_TRIAL_CHARACTERS:,} characters.")
        return Response(self._trials.locate(Post(**fields)), _JSON)


def _static(name: str) -> Response:
    return Response(_STATIC[name].read_bytes(), _TYPES[name.rpartition(".")[2]])


def _refusal(status: int, message: str) -> Response:
    return Response(f"{message}\n".encode(), status=status)
