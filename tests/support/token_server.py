"""An identity provider on loopback. Its tokens are unsigned, which is what a test broker accepts."""

import base64
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs

from .brokers import PASSWORD, TRUSTED_USER


class TokenServer(ThreadingHTTPServer):
    def __init__(self, life_s=3600):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.life_s, self.granted = life_s, []
        self.client_settings = {
            "sasl_oauth_token_url": f"http://127.0.0.1:{self.server_port}/token",
            "sasl_oauth_client_id": TRUSTED_USER,
            "sasl_oauth_client_secret": PASSWORD,
            "sasl_oauth_scope": "kafka",
            "sasl_oauth_extensions": "logicalCluster=abc, identityPoolId=xyz",
        }

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        login = "Basic " + base64.b64encode(f"{TRUSTED_USER}:{PASSWORD}".encode()).decode()
        if self.headers["Authorization"] != login or form["grant_type"] != ["client_credentials"]:
            return self._reply(401, {"error": "invalid_client"})
        claims = {"sub": TRUSTED_USER, "iat": time.time() - 1, "exp": time.time() + self.server.life_s}
        parts = [base64.urlsafe_b64encode(json.dumps(part).encode()).decode() for part in ({"alg": "none"}, claims)]
        self.server.granted.append(form)
        token = ".".join(part.rstrip("=") for part in parts) + "."
        return self._reply(200, {"access_token": token, "token_type": "Bearer", "expires_in": self.server.life_s})

    def _reply(self, status, body):
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass
