"""Puts the client's failures into words that name the remedy."""

import logging
import ssl

from kafka import errors

from geoloc.errors import GeolocError

# With no handler at all, Python would print each of the client's retries to standard error.
logging.getLogger("kafka").addHandler(logging.NullHandler())


class BrokerError(GeolocError):
    """Kafka cannot be reached, or refuses what we ask."""


class _ConnectionLog(logging.Filter):
    """Learns why connecting fails. The client raises only a time-out, and leaves the cause in its log."""

    last_failure: BaseException | None = None

    def filter(self, record: logging.LogRecord) -> bool:
        for argument in record.args or ():
            if isinstance(argument, BaseException) and not (self.last_failure and _is_timeout(argument)):
                self.last_failure = argument
        return logging.getLogger("kafka").isEnabledFor(record.levelno)


connection_log = _ConnectionLog()
logging.getLogger("kafka.net.manager").setLevel(logging.WARNING)
logging.getLogger("kafka.net.manager").addFilter(connection_log)


def unreachable(servers: list[str], cause: BaseException, logs_in: bool) -> BrokerError:
    where = ", ".join(servers)
    if "Handshake failed" in str(cause) or isinstance(cause, ssl.SSLError):
        return BrokerError(
            f"TLS with Kafka at {where} failed ({cause}). Check security_protocol and the ssl_ keys under kafka.client."
        )
    # A broker hangs up straight after refusing a login, and the client then drops the refusal unread.
    hung_up = logs_in and "socket disconnected" in str(cause)
    if hung_up or isinstance(cause, errors.SaslAuthenticationFailedError | errors.UnsupportedSaslMechanismError):
        return BrokerError(
            f"Kafka at {where} refused the login ({'it hung up' if hung_up else type(cause).__name__}). Check "
            "sasl_plain_username, sasl_plain_password, sasl_mechanism and security_protocol under kafka.client."
        )
    return BrokerError(
        f"Cannot reach Kafka at {where} ({cause}). Check kafka.bootstrap_servers and kafka.client.security_protocol, "
        "or start a local broker with `geoloc broker`."
    )


def refusal(action: str, error: BaseException) -> str:
    """Why `action`, such as "write to tweets", failed. The words stay the same for as long as the cause does."""
    if isinstance(error, BrokerError):
        return str(error)
    if isinstance(error, errors.AuthorizationError):
        remedy = "Grant the daemon's Kafka user that access."
    elif isinstance(error, errors.MessageSizeTooLargeError):
        remedy = "Raise the topic's max.message.bytes."
    elif isinstance(error, errors.InvalidSessionTimeoutError):
        remedy = "Set kafka.client.session_timeout_ms to a value that the brokers allow."
    else:
        remedy = "Check the brokers, and that the topic exists and has enough replicas in sync."
    return f"Cannot {action} ({type(error).__name__}). {remedy}"


def _is_timeout(error: BaseException) -> bool:
    return isinstance(error, errors.KafkaTimeoutError | errors.RequestTimedOutError)
