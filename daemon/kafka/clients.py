"""Every Kafka client is made here. Each factory connects, or raises BrokerError with the cause and the remedy.

Options apply in this order: the defaults here, then the user's `kafka.client`, then the caller's own.
"""

import ssl
from pathlib import Path
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer
from kafka.errors import KafkaConfigurationError, KafkaError

from geoloc.errors import InputError

from ..settings import Settings
from .errors import connection_log, unreachable
from .group_member import GroupMember
from .network import Network
from .producer import Producer

_COMMON = {
    "client_id": "geoloc",
    "bootstrap_timeout_ms": 10_000,
    "reconnect_backoff_max_ms": 2_000,
    "metadata_max_age_ms": 30_000,  # So that added partitions are soon noticed.
    "allow_auto_create_topics": False,
    "metrics_enabled": False,
}
_CONSUMER = {
    "enable_auto_commit": False,
    "auto_offset_reset": "earliest",
    "isolation_level": "read_committed",
    "max_poll_records": 2000,
    "fetch_max_bytes": 8 << 20,
    "session_timeout_ms": 10_000,
    "heartbeat_interval_ms": 1_000,
}
# A static member's name belongs to one consumer, so only its maker passes the user's on.
_NAMELESS = {"group_instance_id": None}
_PRODUCER = {
    "acks": "all",
    "linger_ms": 10,
    "batch_size": 262_144,
    "max_request_size": 16 << 20,  # The topic's own limit decides what is too large.
    "max_block_ms": 10_000,
    "transaction_timeout_ms": 10_000,  # A crashed writer's transaction holds up its readers for this long.
}


def make_consumer(settings: Settings, **options: Any) -> KafkaConsumer:
    """A read-committed consumer of bytes that commits nothing by itself. It is in no group without `group_id`."""
    return _connect(KafkaConsumer, settings, _CONSUMER, _NAMELESS | options)


def make_group_member(settings: Settings, group: str, **options: Any) -> KafkaConsumer:
    """A consumer that rebalances cooperatively once it subscribes."""
    return _connect(GroupMember, settings, _CONSUMER, _NAMELESS | {"group_id": group} | options)


def make_producer(settings: Settings, **options: Any) -> Producer:
    """An idempotent producer. `flush()` hides failures, so check each send's future."""
    return _connect(Producer, settings, _PRODUCER, options)


def make_admin(settings: Settings, **options: Any) -> KafkaAdminClient:
    return _connect(KafkaAdminClient, settings, {}, options)


def check_options(settings: Settings) -> None:
    """Raise InputError if a client refuses the user's options together, which the settings alone cannot tell."""
    make_consumer(settings, group_id=settings.kafka.group).close()
    make_producer(settings).close()


def _connect(client_class: Any, settings: Settings, defaults: dict[str, Any], options: dict[str, Any]) -> Any:
    wanted = _COMMON | defaults | settings.kafka.client | options
    config: dict[str, Any] = {
        key: str(value) if isinstance(value, Path) else value
        for key, value in wanted.items()
        if key in client_class.DEFAULT_CONFIG
    }
    if "api_version" in config:
        config["api_version"] = tuple(int(part) for part in config["api_version"].split(".") if part.isdigit())

    # A client whose constructor fails leaves its I/O thread running, so keep hold of that part.
    networks: list[Network] = []

    def open_network(**network_config: Any) -> Network:
        networks.append(Network(**network_config))
        return networks[-1]

    servers = list(settings.kafka.bootstrap_servers)
    connection_log.last_failure = None
    try:
        return client_class(bootstrap_servers=servers, kafka_client=open_network, **config)
    except (KafkaError, ValueError, ssl.SSLError) as error:
        for network in networks:
            network.close()
        if isinstance(error, KafkaConfigurationError | ValueError):
            raise InputError(f"The Kafka client refuses its options ({error}). Mend kafka.client.") from None
        raise unreachable(servers, connection_log.last_failure or error, bool(config.get("sasl_mechanism"))) from None
