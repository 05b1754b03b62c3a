"""What must hold of the settings beyond each value's type."""

import re
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from geoloc.errors import InputError
from geoloc.estimators.options import DEFAULT_ALGORITHM
from geoloc.posts.field_names import FIELD_NAMES

from .schema import ScheduleSettings, Settings, TopicSettings

_SERVER = re.compile(r"(\[[0-9a-fA-F:.]+\]|[\w.-]+)(:(?P<port>\d{1,5}))?")
_TOKEN_URL = re.compile(rf"https?://{_SERVER.pattern}(/[!-~]*)?", re.ASCII)
_EXTENSIONS = re.compile(r"( *[A-Za-z]+ *=[ -+\--~]+(,|$))*")
_TOPIC = re.compile(r"[A-Za-z0-9._-]{1,249}")
_MOST_DIVIDED_COUNTRIES = 10  # Each of their subdivisions is a series in Prometheus.


def check(settings: Settings) -> None:
    for server in settings.kafka.bootstrap_servers:
        match = _SERVER.fullmatch(server)
        if not match or not 0 < int(match["port"] or 9092) < 65536:
            shown = server.rpartition("@")[2]
            raise InputError(f"kafka.bootstrap_servers holds {shown!r}. Write each as host:port, like 127.0.0.1:9092.")
    _check_client(settings.kafka.client)
    _check_topics(settings.topics)
    _check_schedule(settings.schedule)
    _check_countries(settings.metrics.subdivisions_of or ())
    _check_url("jetstream_url", settings.collect.jetstream_url, ("wss", "ws"))
    _check_url("profiles_url", settings.collect.profiles_url, ("https", "http"))
    for name in settings.input.fields.keys() - set(FIELD_NAMES):
        raise InputError(f"input.fields names {name!r}, which is no field of ours. Use {', '.join(FIELD_NAMES)}.")
    try:
        settings.model.check_ranges()
        if settings.model.algorithm != DEFAULT_ALGORITHM:  # Looking one up loads the numerical libraries.
            from geoloc.estimators.registry import find_algorithm

            find_algorithm(settings.model)
    except InputError as error:
        raise InputError(f"In the settings under `model`: {error}") from None


def _check_client(client: dict[str, Any]) -> None:
    for key, value in client.items():
        if isinstance(value, Path) and not value.is_file():
            raise InputError(f"kafka.client.{key} names {value}, which is not a file. Check the path.")
    protocol, mechanism = client.get("security_protocol", "PLAINTEXT"), client.get("sasl_mechanism")
    if protocol.startswith("SASL") and not mechanism:
        raise InputError(f"{protocol} needs kafka.client.sasl_mechanism. Set it to PLAIN or SCRAM-SHA-512, say.")
    if mechanism and not protocol.startswith("SASL"):
        raise InputError("kafka.client.sasl_mechanism is set, but not used. Set security_protocol to SASL_SSL.")
    if mechanism and mechanism.startswith(("PLAIN", "SCRAM")):
        for key in ("sasl_plain_username", "sasl_plain_password"):
            if not client.get(key):
                raise InputError(f"{mechanism} needs kafka.client.{key}. Set it, or {key}_file.")
    if mechanism == "OAUTHBEARER":
        for key in ("sasl_oauth_token_url", "sasl_oauth_client_id", "sasl_oauth_client_secret"):
            if not client.get(key):
                raise InputError(f"OAUTHBEARER needs kafka.client.{key}. Your identity provider gives it.")
        if not _TOKEN_URL.fullmatch(client["sasl_oauth_token_url"]):
            raise InputError("kafka.client.sasl_oauth_token_url is no address. Write it as https://host/path.")
        if not _EXTENSIONS.fullmatch(client.get("sasl_oauth_extensions") or ""):
            raise InputError("Write kafka.client.sasl_oauth_extensions as name=value,name=value.")


def _check_countries(codes: tuple[str, ...]) -> None:
    if len(codes) > _MOST_DIVIDED_COUNTRIES or not all(re.fullmatch("[A-Za-z]{2}", code) for code in codes):
        raise InputError(f"metrics.subdivisions_of takes up to {_MOST_DIVIDED_COUNTRIES} codes such as US or GB.")


def _check_url(key: str, url: str | None, schemes: tuple[str, str]) -> None:
    if url is None:
        return
    try:
        parts = urlsplit(url)
        is_sound = parts.scheme in schemes and parts.port != 0 and (parts.hostname or "").encode("idna")
    except ValueError:
        is_sound = False
    if not is_sound or re.search(r"[^!-~]|#", url):
        raise InputError(f"collect.{key} is no address. Write it as {schemes[0]}://HOST/PATH, or with {schemes[1]}://.")


def _check_topics(topics: TopicSettings) -> None:
    roles: dict[str, str] = {}
    for role in ("input", "output", "dead_letter", "models"):
        name = getattr(topics, role)
        if not _TOPIC.fullmatch(name) or name in (".", ".."):
            raise InputError(f"topics.{role} is {name!r}. Use only letters, digits, `.`, `_` and `-` in it.")
        if name in roles:
            raise InputError(f"topics.{roles[name]} and topics.{role} are both {name}. Give each its own topic.")
        roles[name] = role


def _check_schedule(schedule: ScheduleSettings) -> None:
    for key in ("training", "test", "stride", "idle_timeout"):
        if getattr(schedule, f"{key}_ms") <= 0:
            raise InputError(f"schedule.{key} is zero. Give it a length, such as 10m or 1d.")
