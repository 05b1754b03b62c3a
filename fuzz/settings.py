"""A settings file, or the value of a variable, is accepted or is refused with an InputError."""

import logging
import tempfile
from contextlib import suppress
from pathlib import Path

from geolocd.kafka.options import client_keys
from geolocd.settings import load_settings

from geoloc.errors import InputError

_FILE = tempfile.NamedTemporaryFile(suffix=".yaml")  # noqa: SIM115
logging.disable()


def seeds() -> list[bytes]:
    return [
        b"kafka:\n  bootstrap_servers: [a:1, '[::1]:2']\n  client: {request_timeout_ms: 40000}\n",
        b"schedule: &s\n  training: 1h30m\n  min_tweets: 1_000\nhttp: {port: 1}\nmodel:\n  initial: null\n",
        b"model:\n  algorithm: gmm-err-sae4\n  fields: lo,tx\n  head_trim: 0.1\n  unify_fields: yes\n",
        "input:\n  fields: {text: msg}\noutput:\n  precision_floor_km: 2.5\n  format: json\n".encode("utf-16"),
    ]


def check(data: bytes) -> None:
    Path(_FILE.name).write_bytes(data)
    with suppress(InputError):
        load_settings(_FILE.name, {}, client_keys)
    with suppress(InputError):
        load_settings(None, {"GEOLOC_SCHEDULE": data.replace(b"\0", b"").decode("utf-8", "surrogateescape")})
