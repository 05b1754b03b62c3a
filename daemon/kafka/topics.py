"""Creates the topics that are missing."""

import logging
from collections.abc import Iterable
from typing import Any

from kafka import KafkaAdminClient, errors

from ..models.topic import TOPIC_CONFIG
from ..settings import Settings
from .clients import make_admin
from .errors import BrokerError

log = logging.getLogger(__name__)

ROLES = ("input", "output", "dead_letter", "models")
_CONFIGS = {
    "models": TOPIC_CONFIG,
    # Room for the largest message that Kafka takes by default, and our headers on it.
    "dead_letter": {"max.message.bytes": str(2 << 20)},
}


def ensure_topics(settings: Settings, roles: Iterable[str] = ROLES) -> None:
    """Make sure that the topics with these keys under `topics` exist, or raise BrokerError."""
    with make_admin(settings) as admin:
        try:
            existing = set(admin.list_topics())
            for role in roles:
                if (name := getattr(settings.topics, role)) not in existing:
                    _create(admin, name, role, _specification(settings, role))
        except errors.KafkaError as error:
            raise BrokerError(f"Kafka did not list or create the topics ({error}). Check its health.") from None


def _specification(settings: Settings, role: str) -> dict[str, Any]:
    return {
        "num_partitions": settings.topics.partitions if role in ("input", "output") else 1,
        "replication_factor": settings.topics.replication_factor or -1,
        "configs": _CONFIGS.get(role, {}),
    }


def _create(admin: KafkaAdminClient, name: str, role: str, specification: dict[str, Any]) -> None:
    try:
        admin.create_topics({name: specification})
        log.info("Created the topic %s.", name)
    except errors.TopicAlreadyExistsError:
        pass  # Another daemon was quicker.
    except errors.InvalidReplicationFactorError:
        raise BrokerError(f"Too few brokers to create the topic {name}. Lower topics.replication_factor.") from None
    except (errors.AuthorizationError, errors.PolicyViolationError) as error:
        raise BrokerError(
            f"The topic {name} is missing or hidden from us, and Kafka will not let us create it "
            f"({type(error).__name__}). Create it and grant access, or change topics.{role}."
        ) from None
    admin.wait_for_topics([name], timeout_ms=30_000)
