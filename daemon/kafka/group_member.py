"""kafka-python's consumer with cooperative rebalancing, mended where that could leave partitions unread for ever."""

from collections.abc import Callable, Iterable
from typing import Any

from kafka import KafkaConsumer, TopicPartition
from kafka.coordinator.assignors.cooperative_sticky import CooperativeStickyAssignor


class GroupMember(KafkaConsumer):
    def __init__(self, **config: Any) -> None:
        super().__init__(partition_assignment_strategy=[_Assignor(self.assignment)], **config)
        self._client_needs_rejoin = self._coordinator.need_rejoin
        self._coordinator.need_rejoin = self._needs_rejoin

    def _needs_rejoin(self) -> bool:
        coordinator = self._coordinator
        # Halfway through a join that new metadata set off, the client forgets the need for it. If a poll ends just
        # then, no later one finishes the join.
        if coordinator.rejoining:
            return True
        # Only the leader watches for new partitions, and a static one that has restarted is not told that it leads.
        if self.config["group_instance_id"] and coordinator._assignment_snapshot is None:
            coordinator._assignment_snapshot = coordinator._metadata_snapshot
        return self._client_needs_rejoin()


class _Assignor(CooperativeStickyAssignor):
    """Claims only the partitions that `held` gives.

    The client's own goes on claiming those that it lost when it dropped out of the group. The leader then holds them
    back from their new owner until they are given up, which never happens.
    """

    def __init__(self, held: Callable[[], Iterable[TopicPartition]]) -> None:
        super().__init__()
        self._held = held

    def metadata(self, topics: Iterable[str]) -> Any:
        self.member_assignment = list(self._held())
        return super().metadata(topics)
