"""Sees one job at a time through the training process, and gives up on one that keeps failing."""

import logging
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ..telemetry import metrics
from .attempts import FAILURES, STARTS, Attempts
from .store import Store
from .worker import Outcome, Worker

log = logging.getLogger(__name__)

_DIED = f"the whole daemon died in each of {STARTS} attempts, as when a container runs out of memory"


@dataclass
class Job:
    """Work for the training process: a function of `jobs`, and what to do with its outcome."""

    function: str
    subject: str  # With the function, it tells this job from all others, across restarts too.
    arguments: tuple[Any, ...]
    finish: Callable[[Outcome], None]
    early: bool = False

    @property
    def name(self) -> str:
        return f"{self.function} {self.subject}"


class Runner:
    """After a method raises, it may be called again. An outcome is kept until its job's `finish` has returned."""

    def __init__(self, store: Store, worker: Worker) -> None:
        self.job: Job | None = None
        self._worker, self._attempts = worker, Attempts(store)
        self._outcome: Outcome | None = None
        self._submissions = 0

    def start(self, job: Job) -> None:
        self._submissions = 0
        if self._attempts.started(job.name) >= STARTS:
            self._outcome = Outcome(error=_DIED)
        else:
            self._submit(job)
        self.job = job

    def attend(self) -> Outcome | None:
        """The outcome, once the job is done with."""
        job = self.job
        assert job is not None
        outcome = self._outcome = self._outcome or self._worker.outcome(wait_s=0 if job.early else 0.2)
        if outcome is None:
            return None
        if outcome.error and 0 < self._submissions < FAILURES and self._attempts.started(job.name) < STARTS:
            self._submit(job)
            log.warning("Trying again, as %s.", outcome.error)
            if job.function == "train_model":
                metrics.TRAININGS.inc(outcome="failed")
            return None
        metrics.TRAINING_RUNNING.set(0)
        job.finish(outcome)
        self.job = self._outcome = None
        if self._submissions:  # Otherwise the count stays: an early model would be tried again at the next start.
            self._attempts.clear()
        return outcome

    def close(self) -> None:
        """Abandon the job. That is no fault of its own, so the attempt does not count."""
        if self.job is not None and self._submissions:
            self._worker.close()
            with suppress(sqlite3.Error):
                self._attempts.add(self.job.name, -1)
        self.job = self._outcome = None

    def _submit(self, job: Job) -> None:
        self._attempts.add(job.name)
        self._submissions, self._outcome = self._submissions + 1, None
        self._worker.submit(job.function, *job.arguments)
        metrics.TRAINING_RUNNING.set(job.function == "train_model")
