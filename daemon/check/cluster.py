"""What the daemon needs of Kafka: its topics, its groups and the right to use them."""

import time
from collections.abc import Iterator

from geoloc.errors import GeolocError

from ..kafka.clients import Admin, check_library, check_options, open_admin, open_producer
from ..kafka.errors import BrokerError, KafkaFault, NoSuchTopic, NotAllowed, refusal
from ..kafka.topics import ROLES, create_topic, too_few_replicas
from ..settings import Settings
from .findings import Finding, Verdict
from .retention import check_retention
from .sample import check_input

_NEEDS = {"input": {"READ"}, "output": {"WRITE"}, "dead_letter": {"WRITE"}, "models": {"READ", "WRITE"}}
_TIMEOUT_MS = 10_000
_COORDINATOR_PATIENCE_S = 20


def check_cluster(settings: Settings) -> Iterator[Finding]:
    try:
        check_library(settings)
    except GeolocError as error:
        yield Finding("problem", "kafka.library", str(error))
        return
    try:
        with open_admin(settings, request_timeout_ms=_TIMEOUT_MS) as admin:
            yield from _check(settings, admin)
    except KafkaFault as error:
        yield Finding(
            "problem",
            "brokers",
            f"Kafka answered at first, and then not ({error.name}). "
            "Check that each broker's advertised.listeners can be reached from here.",
        )
    except GeolocError as error:
        yield Finding("problem", "brokers", str(error))


def _check(settings: Settings, admin: Admin) -> Iterator[Finding]:
    cluster = admin.cluster()
    yield Finding("ok", "brokers", f"The cluster is {', '.join(cluster.brokers)}.")
    check_options(settings)
    input_is_readable = False
    for role in ROLES:
        name = getattr(settings.topics, role)
        try:
            verdict, text, replicas = _topic(admin, role, name)
            input_is_readable |= role == "input" and verdict == "ok"
        except NoSuchTopic:
            verdict, text, replicas = _missing_topic(admin, settings, role, cluster.tries_dry_runs)
        yield Finding(verdict, f"topics.{role}", text)
        if warning := too_few_replicas(name, replicas, len(cluster.brokers)):
            yield Finding("note", f"topics.{role}", warning)
    for group in (settings.kafka.group, f"{settings.kafka.group}-retrainer"):
        yield _group(admin, group)
    if settings.kafka.delivery == "exactly_once":
        yield _transactions(settings)
    if input_is_readable:
        yield from check_retention(settings, admin)
        yield from check_input(settings)


def _topic(admin: Admin, role: str, name: str) -> tuple[Verdict, str, int | None]:
    """Also gives the topic's replicas, where they are known."""
    needs = _NEEDS[role]
    try:
        topic = admin.describe_topic(name)
    except NoSuchTopic:
        raise
    except NotAllowed:
        return "problem", _grant(needs, name), None
    except KafkaFault as error:
        return "problem", refusal(f"use {name}", error), None
    granted = topic.rights or needs
    if lacking := needs - granted:
        return "problem", _grant(lacking, name), None
    if topic.leaderless:
        return "problem", f"Partitions {topic.leaderless} of {name} have no leader. Bring their brokers back.", None
    if role == "models" and "DESCRIBE_CONFIGS" in granted:
        policy = admin.topic_config(name, "cleanup.policy")
        if policy not in (None, "compact"):
            text = f"{name} has cleanup.policy={policy}, so the model in use would expire. Set it to compact."
            return "problem", text, None
    count = f"{topic.partitions} partition{'s' * (topic.partitions != 1)}"
    return "ok", f"{name} has {count}, and we may {' and '.join(sorted(needs)).lower()} it.", topic.replicas


def _grant(rights: set[str], name: str) -> str:
    return f"Grant our Kafka user {' and '.join(sorted(rights)).lower()} on the topic {name}."


def _missing_topic(admin: Admin, settings: Settings, role: str, try_it: bool) -> tuple[Verdict, str, int | None]:
    """Asks Kafka whether it would create the topic just as `geoloc run` will."""
    name = getattr(settings.topics, role)
    try:
        creation = create_topic(admin, settings, role, dry_run=True) if try_it else None
    except BrokerError as error:
        return "problem", str(error), None
    replicas = creation.replicas if creation else None
    if role == "input":
        text = f"{name} is missing, so no tweets are coming yet. If they are on another topic, set topics.input."
        return "note", text, replicas
    text = f"{name} is missing, and the daemon will create it."
    if creation and creation.left_out:
        return "note", f"{text} {creation.describe_left_out()}", replicas
    return "ok", text, replicas


def _group(admin: Admin, name: str) -> Finding:
    deadline = time.monotonic() + _COORDINATOR_PATIENCE_S
    while (allowed := admin.may_join(name)) is None and time.monotonic() < deadline:
        time.sleep(0.25)
    if allowed is None:
        remedy = "With under three brokers, lower their offsets.topic.replication.factor."
        return Finding("problem", "group", f"No broker will coordinate {name}. {remedy}")
    if allowed:
        return Finding("ok", "group", f"Kafka does not bar us from {name}.")
    return Finding("problem", "group", f"Grant our Kafka user read on the group {name}.")


def _transactions(settings: Settings) -> Finding:
    prefix = f"{settings.kafka.group}-"
    try:
        open_producer(settings, settings.kafka.library, transactional_id=f"{prefix}check").close()
    except NotAllowed:
        return Finding(
            "problem", "transactions", f"Grant our Kafka user write on transactional ids that start {prefix}"
        )
    except KafkaFault as error:
        remedy = "With under three brokers, lower their transaction.state.log.replication.factor and min.isr."
        return Finding("problem", "transactions", f"Kafka cannot start one ({error.name}). {remedy}")
    return Finding("ok", "transactions", "Kafka lets us start them.")
