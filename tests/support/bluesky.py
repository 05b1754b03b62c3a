"""Stand-ins on loopback for Jetstream and the profile service, after Bluesky's own documents."""

import json
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

POSTS = "app.bsky.feed.post"


class Bluesky:
    """Replays `events` from a cursor, or else from the first, and then follows what is added to them.

    `mischief(connection number, frames sent on it)` may give "drop", "cut" or "junk". `refusals` and
    `profile_refusals` are how many requests are still to be answered with 429.
    """

    def __init__(self):
        self.events, self.profiles = [], {}
        self.mischief = lambda connection, frame: None
        self.refusals = self.profile_refusals = 0
        self.profile_delay_s = 0
        self.queries, self.profile_requests = [], []
        self._start_us = time.time_ns() // 1000
        self._closed = threading.Event()

    def __enter__(self):
        self._jetstream = serve(self._replay, "127.0.0.1", 0, process_request=self._admit)
        self._service = ThreadingHTTPServer(("127.0.0.1", 0), _ProfileHandler)
        self._service.bluesky = self
        for server in (self._jetstream, self._service):
            threading.Thread(target=server.serve_forever, daemon=True).start()
        self.settings = {
            "jetstream_url": f"ws://127.0.0.1:{self._jetstream.socket.getsockname()[1]}/subscribe",
            "profiles_url": f"http://127.0.0.1:{self._service.server_address[1]}",
        }
        self.variables = {f"GEOLOC_COLLECT__{key.upper()}": url for key, url in self.settings.items()}
        return self

    def __exit__(self, *_):
        self._closed.set()
        self._jetstream.shutdown()
        self._service.shutdown()
        self._service.server_close()

    def add(self, author, kind, **content):
        """Events come in pairs that share their microsecond, which a cursor must not split."""
        time_us = self._start_us + len(self.events) // 2
        self.events.append({"did": f"did:plc:{author}", "time_us": time_us, "kind": kind, kind: content})

    def post(self, author, text="Half of us have the flu", langs=("en",)):
        """Gives the post's id."""
        key, record = f"k{len(self.events)}", {"$type": POSTS, "text": text, "langs": list(langs)}
        self.add(author, "commit", operation="create", collection=POSTS, rkey=key, record=record)
        return f"at://did:plc:{author}/{POSTS}/{key}"

    def describe(self, author, description, *labels):
        did = f"did:plc:{author}"
        self.profiles[did] = {
            "did": did,
            "description": description,
            "labels": [{"src": did, "val": val} for val in labels],
        }

    def _admit(self, connection, request):
        if self.refusals:
            self.refusals -= 1
            return connection.respond(429, "Too many requests\n")
        return None

    def _replay(self, connection):
        self.queries.append(query := parse_qs(urlsplit(connection.request.path).query))
        number, cursor = len(self.queries), int(query.get("cursor", [0])[0])
        at, sent = 0, 0
        with suppress(ConnectionClosed):
            while not self._closed.is_set():
                if at == len(self.events):
                    time.sleep(0.02)
                    continue
                event, at = self.events[at], at + 1
                if event["time_us"] < cursor:
                    continue
                frame, mischief, sent = json.dumps(event), self.mischief(number, sent), sent + 1
                if mischief == "drop":
                    connection.close_socket()
                    return
                if mischief == "junk":
                    connection.send(b"\xff\x00", text=True)
                connection.send(frame[:-30] if mischief == "cut" else frame)


class _ProfileHandler(BaseHTTPRequestHandler):
    def do_GET(self):
        bluesky, address = self.server.bluesky, urlsplit(self.path)
        actors = parse_qs(address.query).get("actors", [])
        bluesky.profile_requests.append((time.monotonic(), actors))
        time.sleep(bluesky.profile_delay_s)
        is_sound = address.path == "/xrpc/app.bsky.actor.getProfiles" and 0 < len(actors) <= 25
        is_refused, bluesky.profile_refusals = bluesky.profile_refusals > 0, max(0, bluesky.profile_refusals - 1)
        with suppress(OSError):
            self.send_response(429 if is_refused else 200 if is_sound else 400)
            self.send_header("ratelimit-reset", str(time.time() + 1))
            self.end_headers()
            profiles = [bluesky.profiles[actor] for actor in actors if actor in bluesky.profiles]
            self.wfile.write(json.dumps({"profiles": profiles}).encode())

    def log_message(self, *_):
        pass
