"""Translates options from kafka-python's names into librdkafka's."""

import logging
import re
import time
from functools import partial
from pathlib import Path
from typing import Any

import confluent_kafka
from msgspec.structs import replace

from geoloc.errors import InputError

from ...settings import Settings
from .. import oauth
from ..errors import BrokerError
from ..options import COMMON, CONSUMER, NAMELESS, PRODUCER

_BOTH = {
    "client_dns_lookup": "client.dns.lookup",
    "client_id": "client.id",
    "client_rack": "client.rack",
    "connections_max_idle_ms": "connections.max.idle.ms",
    "metadata_max_age_ms": "topic.metadata.refresh.interval.ms",
    "receive_buffer_bytes": "socket.receive.buffer.bytes",
    "receive_message_max_bytes": "receive.message.max.bytes",
    "reconnect_backoff_max_ms": "reconnect.backoff.max.ms",
    "reconnect_backoff_ms": "reconnect.backoff.ms",
    "request_timeout_ms": "socket.timeout.ms",
    "retry_backoff_ms": "retry.backoff.ms",
    "sasl_kerberos_name": "sasl.kerberos.principal",
    "sasl_kerberos_service_name": "sasl.kerberos.service.name",
    "sasl_mechanism": "sasl.mechanism",
    "sasl_plain_password": "sasl.password",
    "sasl_plain_username": "sasl.username",
    "security_protocol": "security.protocol",
    "send_buffer_bytes": "socket.send.buffer.bytes",
    "ssl_cafile": "ssl.ca.location",
    "ssl_certfile": "ssl.certificate.location",
    "ssl_ciphers": "ssl.cipher.suites",
    "ssl_crlfile": "ssl.crl.location",
    "ssl_keyfile": "ssl.key.location",
    "ssl_password": "ssl.key.password",
}
_CONSUMER = {
    "check_crcs": "check.crcs",
    "enable_auto_commit": "enable.auto.commit",
    "fetch_max_bytes": "fetch.max.bytes",
    "fetch_max_wait_ms": "fetch.wait.max.ms",
    "fetch_min_bytes": "fetch.min.bytes",
    "group_id": "group.id",
    "group_instance_id": "group.instance.id",
    "heartbeat_interval_ms": "heartbeat.interval.ms",
    "isolation_level": "isolation.level",
    "max_partition_fetch_bytes": "max.partition.fetch.bytes",
    "max_poll_interval_ms": "max.poll.interval.ms",
    "session_timeout_ms": "session.timeout.ms",
}
_PRODUCER = {
    "acks": "acks",
    "batch_size": "batch.size",
    "compression_type": "compression.type",
    "delivery_timeout_ms": "delivery.timeout.ms",
    "linger_ms": "linger.ms",
    "max_block_ms": "topic.metadata.propagation.max.ms",
    "max_in_flight_requests_per_connection": "max.in.flight",
    "max_request_size": "message.max.bytes",
    "transaction_timeout_ms": "transaction.timeout.ms",
    "transactional_id": "transactional.id",
}
# Our own code applies these.
_OURS = ("auto_offset_reset", "bootstrap_timeout_ms", "max_poll_records", "ssl_check_hostname", "sasl_oauth_")
# Where kafka-python's default is not librdkafka's.
_SAME_DEFAULTS = {"request_timeout_ms": 30_000, "delivery_timeout_ms": 120_000, "check_crcs": True}
# Its thread spins for as long as a full batch waits for its turn. These still fit the usual limit of a topic.
_LARGE_BATCHES = {"batch_size": 1_000_000}

_ASK_FOR_TOKEN_AGAIN_S = 5

# It calls errors critical that we recover from, so it is heard only when the clients' warnings are wanted.
_client_log = logging.getLogger("kafka.librdkafka")
_client_log.addFilter(lambda _: _client_log.isEnabledFor(logging.WARNING))


def consumer_options(settings: Settings, options: dict[str, Any]) -> dict[str, Any]:
    return _SAME_DEFAULTS | COMMON | CONSUMER | settings.kafka.client | NAMELESS | options


def producer_options(settings: Settings, options: dict[str, Any]) -> dict[str, Any]:
    return _SAME_DEFAULTS | COMMON | PRODUCER | _LARGE_BATCHES | settings.kafka.client | options


def make_consumer(settings: Settings, wanted: dict[str, Any], **callbacks: Any) -> confluent_kafka.Consumer:
    config = {
        "group.id": settings.kafka.group,  # It insists on one, and joins it only if it subscribes.
        "partition.assignment.strategy": "cooperative-sticky",
        "auto.offset.reset": "error",  # `Consumer` deals with an offset that is out of range.
        "enable.auto.offset.store": False,
        "enable.partition.eof": True,  # That event tells the position past a transaction's marker.
        "queued.max.messages.kbytes": max(1, 2 * wanted["fetch_max_bytes"] >> 10),
        "fetch.queue.backoff.ms": 10,  # By default it rests for a second whenever its queue is full.
        "message.max.bytes": 1000,  # It must not exceed fetch.max.bytes, and limits nothing that is read.
    }
    return _make(confluent_kafka.Consumer, settings, wanted, config | _renamed(wanted, _CONSUMER) | callbacks)


def make_producer(settings: Settings, wanted: dict[str, Any]) -> confluent_kafka.Producer:
    config = {
        "enable.idempotence": True,
        "partitioner": "murmur2_random",  # As in kafka-python and Java.
        "request.timeout.ms": wanted["request_timeout_ms"],
    } | _renamed(wanted, _PRODUCER)
    config["batch.size"] = max(1, config["batch.size"])
    if wanted.get("transactional_id"):
        del config["delivery.timeout.ms"]  # No send outlives its transaction, and no request may.
        config["socket.timeout.ms"] = min(wanted["request_timeout_ms"], wanted["transaction_timeout_ms"])
    return _make(confluent_kafka.Producer, settings, wanted, config)


def has_equal(key: str) -> bool:
    return key in _BOTH | _CONSUMER | _PRODUCER or key.startswith(_OURS)


def check_options(settings: Settings) -> None:
    """Raise InputError for an option that librdkafka lacks or refuses."""
    client = settings.kafka.client
    lacking = [key for key, value in client.items() if value is not None and not has_equal(key)]
    if client.get("sasl_mechanism") == "AWS_MSK_IAM":
        lacking.append("sasl_mechanism AWS_MSK_IAM")
    if lacking:
        raise InputError(
            f"librdkafka has no equal of kafka.client.{lacking[0]}. Remove it, or set kafka.library to kafka-python."
        )
    settings = replace(settings, kafka=replace(settings.kafka, bootstrap_servers=()))  # So that nothing connects.
    make_consumer(settings, consumer_options(settings, {})).close()
    transactional = {"transactional_id": "unused"} if settings.kafka.delivery == "exactly_once" else {}
    make_producer(settings, producer_options(settings, transactional))


def _renamed(wanted: dict[str, Any], names: dict[str, str]) -> dict[str, Any]:
    return {
        names[key]: str(value) if isinstance(value, Path | str) else value
        for key, value in wanted.items()
        if key in names and value is not None
    }


def _make(client_class: Any, settings: Settings, wanted: dict[str, Any], config: dict[str, Any]) -> Any:
    shared = {
        "bootstrap.servers": ",".join(settings.kafka.bootstrap_servers),
        "allow.auto.create.topics": False,
        "enable.metrics.push": False,
        "socket.nagle.disable": True,
        "socket.keepalive.enable": True,
        "ssl.endpoint.identification.algorithm": "https" if wanted.get("ssl_check_hostname", True) else "none",
        "logger": _client_log,
    } | _renamed(wanted, _BOTH)
    if "ssl.certificate.location" in shared:  # Python also finds a key in the certificate's file.
        shared.setdefault("ssl.key.location", shared["ssl.certificate.location"])
    if wanted.get("sasl_mechanism") == "OAUTHBEARER":
        shared["oauth_cb"] = partial(_token, wanted)
    try:
        return client_class(shared | config)
    except confluent_kafka.KafkaException as error:
        reason = _with_our_names(error.args[0].str().strip())
        raise InputError(f"librdkafka refuses its options ({reason}). Mend kafka.client.") from None


def _with_our_names(reason: str) -> str:
    """Adds the names under which the user knows the options that librdkafka mentions."""
    ours = {theirs: name for name, theirs in (_BOTH | _CONSUMER | _PRODUCER).items()}
    ours["message.timeout.ms"] = ours["delivery.timeout.ms"]  # Its errors use this alias.
    named = [ours[each] for each in re.findall(r"\w+(?:\.\w+)+", reason) if each in ours]
    return f"{reason}; here {', '.join(named)}" if named else reason


def _token(client: dict[str, Any], _config: str | None) -> tuple[str, float, str, dict[str, str]]:
    try:
        value, expires_at_s = oauth.token_source(client).token()
    except BrokerError:  # It would come out of whichever call was polling. The source has logged it.
        value, expires_at_s = "none", time.time() + _ASK_FOR_TOKEN_AGAIN_S
    return value, expires_at_s, "geoloc", oauth.extensions(client)
