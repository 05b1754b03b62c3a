"""The clients' options, under kafka-python's names: our defaults, and those that `kafka.client` may set."""

from functools import cache
from pathlib import Path
from typing import Any, Literal

from ..settings.schema import ClientKeys, Secret

COMMON = {
    "client_id": "geoloc",
    "bootstrap_timeout_ms": 10_000,
    "reconnect_backoff_max_ms": 2_000,
    "metadata_max_age_ms": 30_000,  # So that added partitions are soon noticed.
    "allow_auto_create_topics": False,
    "metrics_enabled": False,
}
CONSUMER = {
    "enable_auto_commit": False,
    "auto_offset_reset": "earliest",
    "isolation_level": "read_committed",
    "max_poll_records": 2000,
    "fetch_max_bytes": 8 << 20,
    "session_timeout_ms": 10_000,
    "heartbeat_interval_ms": 1_000,
}
PRODUCER = {
    "acks": "all",
    "linger_ms": 10,
    "batch_size": 262_144,
    "max_request_size": 16 << 20,  # The topic's own limit decides what is too large.
    "max_block_ms": 10_000,
    "transaction_timeout_ms": 10_000,  # A crashed writer's transaction holds up its readers for this long.
}
# A static member's name belongs to one consumer, so only its maker passes the user's on.
NAMELESS = {"group_instance_id": None}

# The delivery guarantees rest on these, or another setting gives them.
_RESERVED = frozenset(
    {
        "acks",
        "allow_auto_create_topics",
        "bootstrap_servers",
        "enable_auto_commit",
        "enable_idempotence",
        "group_id",
        "isolation_level",
        "retries",
        "transactional_id",
    }
)

# Those whose default does not show their type. Options that take Python objects cannot be written in YAML.
_TYPES: dict[str, Any] = {
    "api_version": str,
    "auto_offset_reset": Literal["earliest", "latest"],
    "compression_type": Literal["gzip", "snappy", "lz4", "zstd"] | None,
    "group_instance_id": str | None,
    "proxy_url": Secret | None,
    "receive_buffer_bytes": int | None,
    "sasl_kerberos_domain_name": str | None,
    "sasl_kerberos_name": str | None,
    "sasl_mechanism": Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "GSSAPI", "OAUTHBEARER", "AWS_MSK_IAM"] | None,
    "sasl_oauth_client_id": str | None,
    "sasl_oauth_client_secret": Secret | None,
    "sasl_oauth_extensions": str | None,
    "sasl_oauth_scope": str | None,
    "sasl_oauth_token_url": str | None,
    "sasl_plain_password": Secret | None,
    "sasl_plain_username": Secret | None,
    "security_protocol": Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"],
    "send_buffer_bytes": int | None,
    "ssl_cafile": Path | None,
    "ssl_certfile": Path | None,
    "ssl_ciphers": str | None,
    "ssl_crlfile": Path | None,
    "ssl_keyfile": Path | None,
    "ssl_password": Secret | None,
}


@cache
def client_keys() -> ClientKeys:
    """For `load_settings`."""
    from kafka import KafkaConsumer, KafkaProducer

    defaults = KafkaProducer.DEFAULT_CONFIG | KafkaConsumer.DEFAULT_CONFIG
    plain = {key: type(value) for key, value in defaults.items() if type(value) in (bool, int, str)}
    return ClientKeys({key: kind for key, kind in (plain | _TYPES).items() if key not in _RESERVED}, _RESERVED)
