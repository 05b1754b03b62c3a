"""Counts the attempts at a job on disk, since one that exhausts a container's memory may take the retrainer with it."""

import json

from .store import Store

FAILURES = 2  # A job that is seen to fail twice will fail again, and must not stall the schedule.
STARTS = 3  # One more where the whole daemon died, as that may have had another cause.


class Attempts:
    def __init__(self, store: Store) -> None:
        self._store = store

    def started(self, job_name: str) -> int:
        name, count = json.loads(self._store.fact("attempts") or '["", 0]')
        return count if name == job_name else 0

    def add(self, job_name: str, count: int = 1) -> None:
        self._store.set_fact("attempts", json.dumps([job_name, self.started(job_name) + count]))

    def clear(self) -> None:
        self._store.set_fact("attempts", None)
