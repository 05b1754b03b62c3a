"""The active retrainer's loop: read tweets up to the next step's mark, take the step, and tidy up."""

import logging
import math
import time

from ..models.log import ModelLog
from ..models.pruning import prune
from ..settings import Settings
from ..telemetry import metrics
from .agenda import Agenda, Close, Promote, Step
from .intake import Intake
from .salt import agree_on_salt
from .status import Status
from .steps import Job, Steps
from .store import Store
from .worker import Outcome, Worker

log = logging.getLogger(__name__)

ATTEMPTS = 2  # A job that fails twice will fail again, and must not stall the schedule.
_REPLAN_EVERY_S = 1.0
_TIDY_EVERY_S = 3600.0


class Roller:
    """After `turn` raises, it may be called again. A finished job's outcome is kept until it has been published."""

    def __init__(self, settings: Settings, store: Store, models: ModelLog, worker: Worker) -> None:
        self._settings, self._store, self._models, self._worker = settings, store, models, worker
        agree_on_salt(settings.privacy.user_salt, store, models)
        self.is_recovering = False  # After a fault, a turn that has not yet tried to write proves nothing.
        self._agenda = Agenda(settings.schedule, models.catalog, store.closed_ms)
        self._status = Status(settings)
        self._steps = Steps(settings, store, models, self._status)
        self._intake: Intake | None = None
        self._job: Job | None = None
        self._outcome: Outcome | None = None
        self._attempts = 0
        self._users = (0, 0)  # In the next window to close: all of them, and those not held out.
        self._early_users = 0
        self._replan_s = self._recount_s = self._tidy_s = -math.inf
        self._must_recount = self._must_wipe = True
        self._kept: object = None

    @property
    def is_outdated(self) -> bool:
        """Whether the models topic has been made anew, so that another roller must start over."""
        return self._models.catalog.salt is None

    @property
    def is_idle(self) -> bool:
        """Whether only new tweets or a time-out can give it more to do."""
        has_work = self._job is not None or self._replan_s == -math.inf
        return not has_work and self._intake is not None and self._intake.is_caught_up

    def close(self) -> None:
        if self._job is not None:
            self._worker.close()
        self._close_intake()
        self._status.close()

    def turn(self) -> None:
        try:
            if self._job is not None:
                self._attend(self._job)
            if time.monotonic() >= self._replan_s:
                self._replan()
            # A step must see the store as it was at its mark. Only an early model is trained while reading goes on.
            if self._job is None or self._job.early:
                self._read()
            self._report()
            if self._job is None:
                self._take_due_step()
            if self._intake is None or self._intake.is_under_way:
                self.is_recovering = False
        except Exception:
            self.is_recovering = True
            self._close_intake()
            self._replan_s = -math.inf
            raise

    def _replan(self) -> None:
        agenda = self._agenda = Agenda(self._settings.schedule, self._models.sync(), self._store.closed_ms)
        kept = (agenda.retention, list(self._models.catalog.listings))
        if kept != self._kept or time.monotonic() >= self._tidy_s:
            self._store.keep_only(agenda.retention)
            if (clock_ms := self._clock_ms()) is not None:
                self._store.forget_notices(clock_ms - agenda.notice_memory_ms, clock_ms)
            prune(self._models, self._settings.model.keep, time.time_ns() // 1_000_000)
            self._kept, self._tidy_s = kept, time.monotonic() + _TIDY_EVERY_S
            self._must_wipe = self._must_recount = True
            self._users, self._recount_s = (0, 0), -math.inf
        if self._must_wipe:
            self._must_wipe = not self._store.wipe_log()
        self._status.report_scores(self._models.catalog)
        self._worker.close_if_idle()
        self._replan_s = time.monotonic() + _REPLAN_EVERY_S

    def _next_step(self) -> Step | None:
        return self._agenda.next_step(self._store.earliest_ms(self._agenda.floor_ms))

    def _read(self) -> None:
        if self._intake is None:
            self._intake = Intake(self._settings, self._store)
        step = self._next_step()
        outcomes = self._intake.read(self._agenda, step.mark_ms if step else math.inf)
        self._status.report_intake(outcomes, self._intake.lag)
        self._must_recount |= bool(outcomes["stored"] or outcomes["deleted"])
        self._must_wipe |= bool(outcomes["deleted"])

    def _filling(self) -> Close | None:
        """The next window to close: that of the earliest tweet, or with no tweet that of the clock."""
        time_ms = self._store.earliest_ms(self._agenda.floor_ms)
        time_ms = self._clock_ms() if time_ms is None else time_ms
        return None if time_ms is None else self._agenda.closing_for(time_ms)

    def _report(self) -> None:
        filling, started_s = self._filling(), time.monotonic()
        if self._must_recount and started_s >= self._recount_s:
            self._users = self._store.count_users(self._agenda.span_so_far(filling.window)) if filling else (0, 0)
            self._status.report_store(self._store)
            # Counting a large store is slow, so it gets a twentieth of the time at most.
            self._must_recount, self._recount_s = False, started_s + 20 * (time.monotonic() - started_s)
        if filling and (clock_ms := self._clock_ms()) is not None:
            self._status.report_timeline(self._models.catalog, clock_ms, filling.window.training_span, self._users[0])

    def _take_due_step(self) -> None:
        assert self._intake is not None
        step, (users, training_users) = self._next_step(), self._users
        # `_early_users` keeps an early model that has failed from being tried over and over.
        early_is_due = self._agenda.early_model_is_due(users, training_users) and users >= 2 * self._early_users
        if step and (step.mark_ms == -math.inf or self._intake.clock.has_passed(step.mark_ms, time.monotonic())):
            if isinstance(step, Close):
                job = self._steps.close(step.window)
                if job and early_is_due:
                    metrics.TRAININGS.inc(outcome="superseded")
            elif isinstance(step, Promote):
                job = self._steps.promote(step.listing)
            else:
                job = self._steps.score(step.listing)
        elif early_is_due and (filling := self._filling()):
            job, self._early_users = self._steps.train_early(self._agenda.span_so_far(filling.window)), users
        else:
            return
        self._job, self._attempts, self._replan_s = job, 0, -math.inf
        if job:
            self._submit(job)

    def _submit(self, job: Job) -> None:
        self._attempts += 1
        self._worker.submit(job.function, *job.arguments)
        metrics.TRAINING_RUNNING.set(job.function == "train_model")

    def _attend(self, job: Job) -> None:
        self._outcome = self._outcome or self._worker.outcome(wait_s=0 if job.early else 0.2)
        if self._outcome is None:
            return
        if self._outcome.error and self._attempts < ATTEMPTS:
            log.warning("Trying again, as %s.", self._outcome.error)
            if job.function == "train_model":
                metrics.TRAININGS.inc(outcome="failed")
            self._outcome = None
            self._submit(job)
            return
        metrics.TRAINING_RUNNING.set(0)
        job.finish(self._outcome)
        if not self._outcome.error:
            self._early_users = 0
        self._job = self._outcome = None
        self._replan_s = -math.inf

    def _clock_ms(self) -> int | None:
        return self._intake.clock.time_ms(time.monotonic()) if self._intake else None

    def _close_intake(self) -> None:
        intake, self._intake = self._intake, None
        if intake is not None:
            intake.close()
