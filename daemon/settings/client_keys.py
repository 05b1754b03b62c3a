"""Which of kafka-python's options `kafka.client` may set, and their types."""

from functools import cache
from pathlib import Path
from typing import Any, Literal

from .schema import Secret

# The delivery guarantees rest on these, or another setting gives them.
RESERVED = frozenset(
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
    "sasl_mechanism": Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "GSSAPI", "AWS_MSK_IAM"] | None,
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
def client_key_types() -> dict[str, Any]:
    from kafka import KafkaConsumer, KafkaProducer

    defaults = KafkaProducer.DEFAULT_CONFIG | KafkaConsumer.DEFAULT_CONFIG
    plain = {key: type(value) for key, value in defaults.items() if type(value) in (bool, int, str)}
    return {key: kind for key, kind in (plain | _TYPES).items() if key not in RESERVED}
