"""Makes kafka-python's own clients from the settings. Each connects, or raises BrokerError."""

import ssl
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, errors
from kafka.net.sasl.oauth import AbstractTokenProvider

from geoloc.errors import InputError

from ...settings import Settings
from .. import oauth
from ..errors import BrokerError
from ..options import COMMON, CONSUMER, NAMELESS, PRODUCER
from .patches import CooperativeReader, Network, Reader, Writer, connection_log


def make_consumer(settings: Settings, **options: Any) -> KafkaConsumer:
    return _connect(Reader, settings, CONSUMER, NAMELESS | options)


def make_group_member(settings: Settings, group: str, **options: Any) -> KafkaConsumer:
    return _connect(CooperativeReader, settings, CONSUMER, NAMELESS | {"group_id": group} | options)


def make_producer(settings: Settings, **options: Any) -> Writer:
    return _connect(Writer, settings, PRODUCER, options)


def make_admin(settings: Settings, **options: Any) -> KafkaAdminClient:
    return _connect(KafkaAdminClient, settings, {}, options)


def check_options(settings: Settings) -> None:
    make_consumer(settings, group_id=settings.kafka.group).close()
    make_producer(settings).close()


def _connect(client_class: Any, settings: Settings, defaults: dict[str, Any], options: dict[str, Any]) -> Any:
    wanted = COMMON | defaults | settings.kafka.client | options
    config: dict[str, Any] = {
        key: str(value) if isinstance(value, Path) else value
        for key, value in wanted.items()
        if key in client_class.DEFAULT_CONFIG
    }
    if "api_version" in config:
        config["api_version"] = tuple(int(part) for part in config["api_version"].split(".") if part.isdigit())

    if config.get("sasl_mechanism") == "OAUTHBEARER":
        config["sasl_oauth_token_provider"] = _TokenProvider(wanted)
    if config.get("sasl_mechanism") == "AWS_MSK_IAM" and find_spec("botocore") is None:
        raise InputError("AWS_MSK_IAM needs the package botocore, which is not installed. Run: pip install botocore")

    # A client whose constructor fails leaves its I/O thread running, so keep hold of that part.
    networks: list[Network] = []

    def open_network(**network_config: Any) -> Network:
        networks.append(Network(**network_config))
        return networks[-1]

    servers = list(settings.kafka.bootstrap_servers)
    connection_log.last_failure = None
    try:
        return client_class(bootstrap_servers=servers, kafka_client=open_network, **config)
    except (errors.KafkaError, ValueError, ssl.SSLError) as error:
        cause = connection_log.last_failure or error
        for network in networks:
            network.close()
        if isinstance(error, errors.KafkaConfigurationError | ValueError):
            raise InputError(f"The Kafka client refuses its options ({error}). Mend kafka.client.") from None
        raise _unreachable(servers, cause, config.get("sasl_mechanism")) from None


class _TokenProvider(AbstractTokenProvider):
    def __init__(self, client: dict[str, Any]) -> None:
        self._source, self._extensions = oauth.token_source(client), oauth.extensions(client)
        self._source.token()  # So that a refusal is raised in its own words, and at once.

    def token(self) -> str:
        try:
            return self._source.token().value
        except BrokerError as error:
            raise errors.KafkaConnectionError(str(error)) from None

    def extensions(self) -> dict[str, str]:
        return self._extensions


def _unreachable(servers: list[str], cause: BaseException, mechanism: str | None) -> BrokerError:
    where = ", ".join(servers)
    if "Handshake failed" in str(cause) or isinstance(cause, ssl.SSLError):
        return BrokerError(
            f"TLS with Kafka at {where} failed ({cause}). Check security_protocol and the ssl_ keys under kafka.client."
        )
    # A broker hangs up straight after refusing a login, and the client then drops the refusal unread.
    hung_up = mechanism and "socket disconnected" in str(cause)
    if hung_up or isinstance(cause, errors.SaslAuthenticationFailedError | errors.UnsupportedSaslMechanismError):
        keys = "the sasl_oauth_ keys" if mechanism == "OAUTHBEARER" else "sasl_plain_username, sasl_plain_password"
        return BrokerError(
            f"Kafka at {where} refused the login ({'it hung up' if hung_up else type(cause).__name__}). Check "
            f"{keys}, sasl_mechanism and security_protocol under kafka.client."
        )
    return BrokerError(
        f"Cannot reach Kafka at {where} ({cause}). Check kafka.bootstrap_servers and kafka.client.security_protocol, "
        "or start a local broker with `geoloc broker`."
    )
