"""The collector's /metrics, /healthz and /readyz. It is one process, so it needs no supervisor to add them up."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from msgspec.structs import replace
from prometheus_client.core import Metric as Family

from geoloc.errors import GeolocError

from ..settings import Settings
from ..settings.schema import HttpSettings
from ..telemetry import health
from ..telemetry.hub import Hub
from ..web.server import serve

_log = logging.getLogger(__name__)

_OWN_METRICS = ("geoloc_collect_", "geoloc_ready", "geoloc_healthy")


class _OwnHub(Hub):
    def health(self) -> dict[str, health.Health]:
        return {"collector": health.current()}

    def collect(self) -> Iterator[Family]:
        """A locator's counters, all at zero, would look like a locator that has stalled."""
        return (family for family in super().collect() if family.name.startswith(_OWN_METRICS))


@contextmanager
def serving_status(settings: Settings) -> Iterator[str]:
    """Gives the server's address. A daemon with the same settings may be running beside it."""

    def on(port: int) -> Settings:
        return replace(settings, http=replace(settings.http, port=port))

    chosen, shared = settings.collect.http_port, settings.http.port
    port = chosen if chosen is not None else shared + (shared == HttpSettings().port)
    with ExitStack() as stack:
        try:
            url = stack.enter_context(serve(on(port), _OwnHub()))
        except GeolocError:
            if chosen is not None:
                raise GeolocError(f"Cannot listen on port {port}. Free it, or change collect.http_port.") from None
            url = stack.enter_context(serve(on(0), _OwnHub()))
            _log.warning("Port %d is taken, so a free one is used. To choose one, set collect.http_port.", port)
        yield url
