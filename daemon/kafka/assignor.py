"""Cooperative rebalancing, in which only the partitions that move change hands."""

from collections.abc import Callable, Iterable
from typing import Any

from kafka import TopicPartition
from kafka.coordinator.assignors.cooperative_sticky import CooperativeStickyAssignor


class Assignor(CooperativeStickyAssignor):
    """Claims only the partitions that `held` gives.

    The client's own goes on claiming those that it lost when it dropped out of the group. The leader then holds them
    back from their new owner until they are given up, which never happens.
    """

    held: Callable[[], Iterable[TopicPartition]] = tuple

    def metadata(self, topics: Iterable[str]) -> Any:
        self.member_assignment = list(self.held())
        return super().metadata(topics)
