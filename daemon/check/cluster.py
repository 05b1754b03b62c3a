"""What the daemon needs of Kafka: its topics, its groups and the right to use them."""

import time
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from kafka import KafkaAdminClient, errors
from kafka.admin import ConfigResource

from ..kafka.clients import make_admin, make_producer
from ..kafka.errors import BrokerError, refusal
from ..kafka.topics import ROLES
from ..settings import Settings
from .findings import Finding, Verdict
from .sample import check_input

_NEEDS = {"input": {"READ"}, "output": {"WRITE"}, "dead_letter": {"WRITE"}, "models": {"READ", "WRITE"}}
_TIMEOUT_MS = 10_000
_COORDINATOR_PATIENCE_S = 20


def check_cluster(settings: Settings) -> Iterator[Finding]:
    try:
        with make_admin(settings, request_timeout_ms=_TIMEOUT_MS) as admin:
            yield from _check(settings, admin)
    except BrokerError as error:
        yield Finding("problem", "brokers", str(error))
    except errors.KafkaError as error:
        yield Finding(
            "problem",
            "brokers",
            f"Kafka answered at first, and then not ({type(error).__name__}). "
            "Check that each broker's advertised.listeners can be reached from here.",
        )


def _check(settings: Settings, admin: KafkaAdminClient) -> Iterator[Finding]:
    cluster = admin.describe_cluster()
    brokers = [f"{broker['host']}:{broker['port']}" for broker in cluster["brokers"]]
    yield Finding("ok", "brokers", f"The cluster is {', '.join(sorted(brokers))}.")
    input_is_readable = False
    for role in ROLES:
        (topic,) = admin.describe_topics([getattr(settings.topics, role)])
        if errors.for_code(topic["error_code"]) is errors.UnknownTopicOrPartitionError:
            verdict, text = _missing_topic(admin, role, topic["name"], cluster, settings.topics.replication_factor)
        else:
            verdict, text = _topic(admin, role, topic)
        input_is_readable |= role == "input" and verdict == "ok"
        yield Finding(verdict, f"topics.{role}", text)
    for group in (settings.kafka.group, f"{settings.kafka.group}-retrainer"):
        yield _group(admin, group)
    if settings.kafka.delivery == "exactly_once":
        yield _transactions(settings)
    if input_is_readable:
        yield from check_input(settings)


def _topic(admin: KafkaAdminClient, role: str, topic: dict[str, Any]) -> tuple[Verdict, str]:
    name, error = topic["name"], errors.for_code(topic["error_code"])
    if error is not errors.NoError and error is not errors.TopicAuthorizationFailedError:
        return "problem", refusal(f"use {name}", error())
    # A broker that lists no rights at all is one that does not check them.
    granted = set() if error is not errors.NoError else set(topic.get("authorized_operations") or _NEEDS[role])
    if lacking := _NEEDS[role] - granted:
        return "problem", f"Grant our Kafka user {' and '.join(sorted(lacking)).lower()} on the topic {name}."
    partitions = topic["partitions"]
    if leaderless := [each["partition_index"] for each in partitions if each["leader_id"] < 0]:
        return "problem", f"Partitions {leaderless} of {name} have no leader. Bring their brokers back."
    if role == "models" and "DESCRIBE_CONFIGS" in granted and (policy := _cleanup_policy(admin, name)) != "compact":
        return "problem", f"{name} has cleanup.policy={policy}, so the model in use would expire. Set it to compact."
    count = f"{len(partitions)} partition{'s' * (len(partitions) != 1)}"
    return "ok", f"{name} has {count}, and we may {' and '.join(sorted(_NEEDS[role])).lower()} it."


def _missing_topic(
    admin: KafkaAdminClient, role: str, name: str, cluster: dict[str, Any], replicas: int | None
) -> tuple[Verdict, str]:
    if (replicas or 1) > len(cluster["brokers"]):
        return "problem", f"{name} is missing, and there are too few brokers for it. Lower topics.replication_factor."
    try:
        # The embedded broker checks no rights, and would take this dry run for a real one.
        if cluster.get("authorized_operations") is not None:
            admin.create_topics({name: {"num_partitions": 1}}, validate_only=True)
    except (errors.AuthorizationError, errors.PolicyViolationError):
        return "problem", f"{name} is missing, and we may not create it. Create it, or change topics.{role}."
    if role == "input":
        return (
            "note",
            f"{name} is missing, so no tweets are coming yet. If they are on another topic, set topics.input.",
        )
    return "ok", f"{name} is missing, and the daemon will create it."


def _cleanup_policy(admin: KafkaAdminClient, name: str) -> str:
    configs = admin.describe_configs([ConfigResource("topic", name, ["cleanup.policy"])], config_filter="all")
    return configs["topic"][name]["cleanup.policy"]["value"]


def _group(admin: KafkaAdminClient, name: str) -> Finding:
    deadline = time.monotonic() + _COORDINATOR_PATIENCE_S
    while (allowed := _may_join(admin, name)) is None and time.monotonic() < deadline:
        time.sleep(0.25)
    if allowed is None:
        remedy = "With under three brokers, lower their offsets.topic.replication.factor."
        return Finding("problem", "group", f"No broker will coordinate {name}. {remedy}")
    if allowed:
        return Finding("ok", "group", f"Kafka does not bar us from {name}.")
    return Finding("problem", "group", f"Grant our Kafka user read on the group {name}.")


def _may_join(admin: KafkaAdminClient, name: str) -> bool | None:
    """None while the group has no coordinator, as when a new cluster is first asked for one."""
    try:
        group = admin.describe_groups([name])[name]
    except errors.AuthorizationError:
        return False
    except errors.CoordinatorNotAvailableError:
        return None
    except ValueError:  # The embedded broker grants rights that the client has no name for.
        return True
    return "Authorization" not in (group["error"] or "") and "READ" in (group.get("authorized_operations") or ["READ"])


def _transactions(settings: Settings) -> Finding:
    prefix = f"{settings.kafka.group}-"
    try:
        with closing(make_producer(settings, transactional_id=f"{prefix}check")) as producer:
            producer.init_transactions()
    except errors.AuthorizationError:
        return Finding(
            "problem", "transactions", f"Grant our Kafka user write on transactional ids that start {prefix}"
        )
    except errors.KafkaError as error:
        remedy = "With under three brokers, lower their transaction.state.log.replication.factor and min.isr."
        return Finding("problem", "transactions", f"Kafka cannot start one ({type(error).__name__}). {remedy}")
    return Finding("ok", "transactions", "Kafka lets us start them.")
