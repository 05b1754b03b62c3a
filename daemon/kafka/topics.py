"""Creates the topics that are missing."""

import logging
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from ..settings import Settings
from .clients import open_admin
from .errors import BrokerError, KafkaFault, NotAllowed, Transient
from .kafka_python.admin import Admin

log = logging.getLogger(__name__)

ROLES = ("input", "output", "dead_letter", "models")

_NEEDED = {"models": {"cleanup.policy": "compact"}}
# Managed services refuse some of these, and the daemon works without them.
_TUNING = {
    # Compaction never touches the open segment, so close segments often.
    "models": {"segment.bytes": str(64 << 20), "segment.ms": str(3_600_000), "min.cleanable.dirty.ratio": "0.1"},
    # Room for the largest message that Kafka takes by default, and our headers on it.
    "dead_letter": {"max.message.bytes": str(2 << 20)},
}
_SAFE_REPLICAS = 3


class Creation(NamedTuple):
    replicas: int | None
    left_out: dict[str, str]  # Each config that the broker refused, and its reason.

    def describe_left_out(self) -> str:
        return " ".join(f"It does without {key}, of which Kafka says: {why}" for key, why in self.left_out.items())


def ensure_topics(settings: Settings, roles: Iterable[str] = ROLES) -> None:
    """Make sure that the topics with these keys under `topics` exist, or raise BrokerError."""
    with open_admin(settings) as admin:
        try:
            existing = admin.topic_names()
            for role in roles:
                if (name := getattr(settings.topics, role)) in existing:
                    continue
                if creation := create_topic(admin, settings, role):
                    log.info("%s", f"Created the topic {name}. {creation.describe_left_out()}".strip())
                    with suppress(KafkaFault):
                        if warning := too_few_replicas(name, creation.replicas, len(admin.cluster().brokers)):
                            log.warning("%s", warning)
        except KafkaFault as error:
            raise BrokerError(f"Kafka did not list or create the topics ({error}). Check its health.") from None


def create_topic(admin: Admin, settings: Settings, role: str, dry_run: bool = False) -> Creation | None:
    """None if it exists by now. If Kafka refuses, BrokerError quotes it."""
    name, needed, tuning = getattr(settings.topics, role), _NEEDED.get(role, {}), _TUNING.get(role, {})
    partitions = settings.topics.partitions if role in ("input", "output") else 1

    def attempt(configs: dict[str, str], dry_run: bool) -> int | None:
        return admin.create_topic(name, partitions, settings.topics.replication_factor, needed | configs, dry_run)

    try:
        try:
            return Creation(attempt(tuning, dry_run), {})
        except KafkaFault as error:
            if not tuning or _is_not_about_configs(error):
                raise
        attempt({}, dry_run=True)
        left_out = {}
        for key, value in tuning.items():
            try:
                attempt({key: value}, dry_run=True)
            except KafkaFault as error:
                left_out[key] = error.detail or error.name
        return Creation(attempt({key: tuning[key] for key in tuning if key not in left_out}, dry_run), left_out)
    except Transient:
        raise
    except KafkaFault as error:
        if error.name == "TopicAlreadyExistsError":
            return None  # Another daemon was quicker.
        raise BrokerError(_explain(error, name, role)) from None


def too_few_replicas(name: str, replicas: int | None, brokers: int) -> str | None:
    if replicas is None or replicas >= (wanted := min(brokers, _SAFE_REPLICAS)):
        return None
    return (
        f"{name} has {replicas} replica{'s' * (replicas > 1)} on a cluster of {brokers} brokers, so a broker's failure "
        f"can stop or lose it. Give it {wanted}; for topics that the daemon creates, set topics.replication_factor."
    )


def _is_not_about_configs(error: KafkaFault) -> bool:
    names = ("TopicAlreadyExistsError", "InvalidReplicationFactorError")
    return isinstance(error, NotAllowed | Transient) or error.name in names


def _explain(error: KafkaFault, name: str, role: str) -> str:
    if isinstance(error, NotAllowed):
        return (
            f"The topic {name} is missing or hidden from us, and we may not create it ({error}). "
            f"Create it and grant access, or change topics.{role}."
        )
    if error.name == "InvalidReplicationFactorError":
        return f"Too few brokers to create the topic {name} ({error}). Lower topics.replication_factor."
    return (
        f"The topic {name} is missing, and Kafka refuses to create it ({error}). "
        "Change topics.partitions or topics.replication_factor to suit, or create it yourself."
    )
