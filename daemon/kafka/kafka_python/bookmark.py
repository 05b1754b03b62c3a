"""A group's offsets, from outside the group."""

from collections.abc import Collection

from ...settings import Settings
from ..interfaces import PATIENCE_S, Client
from ..messages import Commits
from .connect import make_consumer
from .consumer import fetch_commits, to_client
from .faults import our_errors

_PATIENCE_S = 3 * PATIENCE_S  # A new cluster first has to make its topic of offsets.


class Bookmark(Client):
    """Only a group with no members can be written to. Kafka forgets it once `offsets.retention.minutes` have passed."""

    def __init__(self, settings: Settings, topic: str, group: str) -> None:
        self._topic = topic
        self._client = make_consumer(settings, group_id=group)

    def close(self) -> None:
        self._client.close(timeout_ms=1000)

    def read(self, partitions: Collection[int], timeout_s: float = _PATIENCE_S) -> Commits:
        return fetch_commits(self._client, self._topic, partitions, timeout_s)

    @our_errors()
    def write(self, commits: Commits) -> None:
        self._client.commit(to_client(self._topic, commits), timeout_ms=_PATIENCE_S * 1000)
