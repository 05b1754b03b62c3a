"""The demo's daemon: an ordinary `geoloc run`, with short windows and a folder of its own."""

import json
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

import yaml

from geoloc.errors import GeolocError, InputError

from ..kafka.options import client_keys
from ..settings import load_settings
from ..supervisor.process import MISCONFIGURED
from ..web import NOTE_VARIABLE
from .broker import CLIENT_OPTIONS, end_with_parent, free_port
from .stream import WINDOW_MINUTES

_STOP_WITHIN_S = 20
# A user's variables may try another algorithm or format, but must never lead the demo to a real cluster or store.
_IGNORED_VARIABLES = ("GEOLOC_KAFKA", "GEOLOC_STATE_DIR", "GEOLOC_CONFIG", "GEOLOC_LOG__FORMAT", "GEOLOC_HTTP__HOST")
_NEWS = ("Trained", "Promoted", "Scored", "Skipped")


def usual_or_free_port(usual: int) -> int:
    try:
        return free_port(usual)
    except InputError:
        return free_port()


class DemoDaemon:
    """Runs for the length of a `with` block."""

    def __init__(self, broker_address: str, folder: Path, page_note: str, replay: bool) -> None:
        self._flags = ["--replay"] if replay else []
        self.config_file = folder / "config.yaml"
        window = f"{WINDOW_MINUTES}m"
        config = {
            "kafka": {"bootstrap_servers": [broker_address], "client": CLIENT_OPTIONS},
            "schedule": {
                **dict.fromkeys(("training", "test", "stride"), window),
                "idle_timeout": "5s",
                "min_tweets": 500,
                "reach_back": "0s",  # Or a thin file would wait for a training every few tweets.
            },
            "topics": {"partitions": 1},
            "state_dir": str(folder / "state"),
            "http": {"port": usual_or_free_port(9464)},
            "metrics": {"subdivisions_of": ["US"]},
            "log": {"format": "json"},
        }
        self.config_file.write_text(yaml.safe_dump(config))
        self._environment = {
            name: value for name, value in os.environ.items() if not name.startswith(_IGNORED_VARIABLES)
        }
        self.settings = load_settings(self.config_file, self._environment, client_keys)
        port = self.settings.http.port or free_port()
        self._environment |= {"GEOLOC_HTTP__PORT": str(port), NOTE_VARIABLE: page_note}
        self.url = f"http://127.0.0.1:{port}"
        self._log_lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()

    def __enter__(self) -> "DemoDaemon":
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "geolocd", "run", "--config", self.config_file, *self._flags],
            env=self._environment,
            stdin=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,  # We stop it ourselves, while its broker is still there.
            preexec_fn=end_with_parent(),
        )
        threading.Thread(target=self._read_log, name="daemon-log", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._process.terminate()
        try:
            self._process.wait(_STOP_WITHIN_S)
        finally:  # A second Ctrl-C does not wait.
            self._process.kill()

    def news(self) -> Iterator[str]:
        """What it has logged of models and of trouble since the last call. Raises GeolocError if it has ended."""
        while not self._log_lines.empty():
            if (line := self._log_lines.get()) is None:
                status = self._process.wait()
                kind = InputError if status == MISCONFIGURED else GeolocError
                raise kind(f"The daemon ended with status {status}. Mend what it names above.")
            try:
                event = json.loads(line)
                if event["level"] != "info" or event["message"].startswith(_NEWS):
                    yield " ".join(filter(None, (event["message"], event.get("error"), event.get("at"))))
            except (ValueError, TypeError, KeyError):
                yield line.rstrip()

    def _read_log(self) -> None:
        for line in self._process.stderr or ():
            self._log_lines.put(line)
        self._log_lines.put(None)
