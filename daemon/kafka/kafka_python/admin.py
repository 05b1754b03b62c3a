"""Questions about the cluster, and the making of topics. Every method raises KafkaFault when Kafka fails."""

from typing import Any, NamedTuple

from kafka import errors
from kafka.admin import ConfigResource

from ...settings import Settings
from ..interfaces import Client
from .connect import make_admin
from .faults import fault_for_code, our_errors


class Cluster(NamedTuple):
    brokers: list[str]
    tries_dry_runs: bool  # The embedded broker would take one for the real thing.


class TopicFacts(NamedTuple):
    partitions: int
    leaderless: list[int]
    replicas: int  # Of the partition that has the fewest.
    rights: set[str] | None  # Ours, such as READ. None where the broker checks none.


class Admin(Client):
    def __init__(self, settings: Settings, **options: Any) -> None:
        self._client = make_admin(settings, **options)

    def close(self) -> None:
        self._client.close()

    @our_errors()
    def cluster(self) -> Cluster:
        cluster = self._client.describe_cluster()
        brokers = sorted(f"{broker['host']}:{broker['port']}" for broker in cluster["brokers"])
        return Cluster(brokers, cluster.get("authorized_operations") is not None)

    @our_errors()
    def topic_names(self) -> set[str]:
        return set(self._client.list_topics())

    @our_errors()
    def describe_topic(self, name: str) -> TopicFacts:
        (topic,) = self._client.describe_topics([name])
        if topic["error_code"]:
            raise fault_for_code(topic["error_code"])
        partitions = topic["partitions"]
        return TopicFacts(
            partitions=len(partitions),
            leaderless=[each["partition_index"] for each in partitions if each["leader_id"] < 0],
            replicas=min((len(each["replica_nodes"]) for each in partitions), default=0),
            rights=set(topic.get("authorized_operations") or ()) or None,
        )

    @our_errors()
    def topic_config(self, name: str, key: str) -> str | None:
        configs = self._client.describe_configs([ConfigResource("topic", name, [key])], config_filter="all")
        return configs.get("topic", {}).get(name, {}).get(key, {}).get("value")

    @our_errors()
    def create_topic(
        self, name: str, partitions: int, replicas: int | None, configs: dict[str, str], dry_run: bool = False
    ) -> int | None:
        """Returns how many replicas it has, if the broker says. A refusal's `detail` is the broker's reason."""
        wanted = {name: {"num_partitions": partitions, "replication_factor": replicas or -1, "configs": configs}}
        (topic,) = self._client.create_topics(wanted, validate_only=dry_run, raise_errors=False)["topics"]
        if topic["error_code"]:
            raise fault_for_code(topic["error_code"], topic.get("error_message"))
        if not dry_run:
            self._client.wait_for_topics([name], timeout_ms=30_000)
        return granted if (granted := topic.get("replication_factor") or 0) > 0 else None

    @our_errors()
    def may_join(self, name: str) -> bool | None:
        """None while the group has no coordinator, as when a new cluster is first asked for one."""
        try:
            group = self._client.describe_groups([name])[name]
        except errors.AuthorizationError:
            return False
        except errors.CoordinatorNotAvailableError:
            return None
        except ValueError:  # The embedded broker grants rights that the client has no name for.
            return True
        rights = group.get("authorized_operations") or ["READ"]
        return "Authorization" not in (group["error"] or "") and "READ" in rights
