"""The HTTP server. It answers GET and HEAD only, and changes nothing."""

import socket
import socketserver
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler
from typing import Any

from geoloc.errors import GeolocError

from ..settings import Settings
from ..telemetry.hub import Hub
from .routes import Routes

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
}


@contextmanager
def serve(settings: Settings, hub: Hub) -> Iterator[str]:
    """Answer requests in the background while the block runs. Gives the server's address, as a URL."""
    host, port = settings.http.host, settings.http.port
    with closing(Routes(settings, hub)) as routes:
        try:
            server = _Server(host, port, routes)
        except OSError as error:
            raise GeolocError(
                f"Cannot listen on {host}:{port}: {error.strerror}. Free it, or change http.host or http.port."
            ) from None
        with server:
            threading.Thread(target=server.serve_forever, name="http", daemon=True).start()
            try:
                yield f"http://{f'[{host}]' if ':' in host else host}:{server.server_address[1]}"
            finally:
                server.shutdown()


class _Server(socketserver.ThreadingTCPServer):
    # Not http.server's own, whose reverse look-up of the host can hold up the start for many seconds.
    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 64

    def __init__(self, host: str, port: int, routes: Routes) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.routes = routes
        super().__init__((host, port), _Handler)

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A client that hangs up is no event. `Routes` logs its own failures."""


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 10

    def do_GET(self) -> None:
        response = self.server.routes.get(self.path, self.headers.get("Host", ""))
        self.send_response(response.status)
        for name, value in _HEADERS.items():
            self.send_header(name, value)
        self.send_header("Content-Type", response.content_type)
        self.send_header("Content-Length", str(len(response.body)))
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(response.body)

    do_HEAD = do_GET

    def version_string(self) -> str:
        return "geolocd"

    def log_message(self, format: str, *args: Any) -> None:
        """Scrapes are no events, and a query may hold a user's text."""
