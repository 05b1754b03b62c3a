"""The active retrainer's loop: read tweets up to the next step's mark, take the step, and tidy up."""

import math
import time

from ..models.log import ModelLog
from ..models.pruning import prune
from ..models.replay import still_needed
from ..settings import Settings
from ..telemetry import metrics
from . import history
from .agenda import Agenda, Close, Promote, Step
from .intake import Intake
from .progress import ProgressWriter
from .runner import Job, Runner
from .salt import agree_on_salt
from .selection import Users
from .status import Status
from .steps import Steps
from .store import Store
from .worker import Worker

_REPLAN_EVERY_S = 1.0
_TIDY_EVERY_S = 3600.0
_PRUNE_A_REPLAY_EVERY_S = 5.0  # Each time, the locators may be done with more models.


class Roller:
    """After `turn` raises, it may be called again."""

    def __init__(
        self, settings: Settings, store: Store, models: ModelLog, worker: Worker, replay: bool = False
    ) -> None:
        self._settings, self._store, self._models, self._worker, self._replay = settings, store, models, worker, replay
        agree_on_salt(settings, store, models)
        self.is_recovering = False  # After a fault, a turn that has not yet tried to write proves nothing.
        self._agenda = self._plan()
        self._status = Status(settings)
        self._steps = Steps(settings, store, models, self._status)
        self._runner = Runner(store, worker)
        self._progress = ProgressWriter(models, store, settings.schedule.lateness_ms) if replay else None
        self._intake: Intake | None = None
        self._users = Users()  # In the next window to close.
        self._past_users = 0  # Before it, to reach back to.
        self._early_users = 0  # At the last try of an early model, so that one that fails is not tried over and over.
        self._replan_s = self._recount_s = self._tidy_s = self._prune_s = -math.inf
        self._must_recount = self._must_wipe = True
        self._kept: object = None

    @property
    def is_outdated(self) -> bool:
        """Whether the models topic has been made anew, so that another roller must start over."""
        return self._models.catalog.salt is None

    @property
    def is_idle(self) -> bool:
        """Whether only new tweets or a time-out can give it more to do."""
        has_work = self._runner.job is not None or self._replan_s == -math.inf
        return not has_work and self._intake is not None and self._intake.is_caught_up

    def close(self) -> None:
        self._runner.close()
        self._close_intake()
        self._status.close()

    def turn(self) -> None:
        try:
            self._turn()
        except Exception:
            self.is_recovering = True
            self._close_intake()
            self._replan_s = -math.inf
            raise

    def _turn(self) -> None:
        if (job := self._runner.job) and (outcome := self._runner.attend()):
            self._replan_s = -math.inf
            if not (job.early or outcome.error):
                self._early_users = 0
        if time.monotonic() >= self._replan_s:
            self._models.sync()
            if self.is_outdated:  # An empty topic must not be taken for a schedule that needs nothing.
                return
            self._replan()
        # A step must see the store as it was at its mark. Only an early model is trained while reading goes on.
        if self._runner.job is None or self._runner.job.early:
            self._read()
        self._report()
        if self._runner.job is None:
            self._take_due_step()
        if self._intake is None or self._intake.is_under_way:
            self.is_recovering = False

    def _plan(self) -> Agenda:
        return Agenda(self._settings, self._models.catalog, self._store.closed_ms, self._replay)

    def _replan(self) -> None:
        self._agenda = self._plan()
        if self._what_is_kept() != self._kept or time.monotonic() >= self._tidy_s:
            self._tidy()
        if time.monotonic() >= self._prune_s:
            catalog = self._models.catalog
            in_use = still_needed(self._settings, catalog, self._store.input_id) if self._replay else set()
            prune(self._models, self._settings.model.keep, time.time_ns() // 1_000_000, in_use)
            self._prune_s = time.monotonic() + (_PRUNE_A_REPLAY_EVERY_S if self._replay else _TIDY_EVERY_S)
        if self._must_wipe:
            self._must_wipe = not self._store.wipe_log()
        self._status.report_catalog(self._models.catalog)
        self._worker.close_if_idle()
        self._replan_s = time.monotonic() + _REPLAN_EVERY_S

    def _what_is_kept(self) -> object:
        return self._agenda.retention, list(self._models.catalog.listings)

    def _tidy(self) -> None:
        """It comes before pruning, which erases the verdicts that the history must take in."""
        enough_users = self._settings.schedule.enough_users
        latest = history.brought_up_to_date(self._models.catalog, self._agenda, self._store, enough_users)
        history.record(latest, self._models, self._store)
        self._agenda = self._plan()
        self._store.keep_only(self._agenda.retention)
        if (clock_ms := self._clock_ms()) is not None:
            self._store.forget_notices(clock_ms - self._agenda.notice_memory_ms, clock_ms)
        self._kept, self._tidy_s = self._what_is_kept(), time.monotonic() + _TIDY_EVERY_S
        self._must_wipe = self._must_recount = True
        self._users, self._recount_s, self._prune_s = Users(), -math.inf, -math.inf

    def _next_step(self) -> Step | None:
        return self._agenda.next_step(self._store.earliest_ms(self._agenda.floor_ms))

    def _read(self) -> None:
        if self._intake is None:
            self._intake = Intake(self._settings, self._store, self._replay)
        step = self._next_step()
        outcomes = self._intake.read(self._agenda, step.mark_ms if step else math.inf)
        self._status.report_intake(outcomes, self._intake.lag)
        self._must_recount |= bool(outcomes.total("stored") or outcomes.total("deleted"))
        self._must_wipe |= bool(outcomes.total("deleted"))

    def _filling(self) -> Close | None:
        """The next window to close: that of the earliest tweet, or with no tweet that of the clock."""
        time_ms = self._store.earliest_ms(self._agenda.floor_ms)
        time_ms = self._clock_ms() if time_ms is None else time_ms
        return None if time_ms is None else self._agenda.closing_for(time_ms)

    def _report(self) -> None:
        filling, started_s = self._filling(), time.monotonic()
        if self._must_recount and started_s >= self._recount_s:
            self._users = self._store.count_users(self._agenda.span_so_far(filling.window)) if filling else Users()
            past = min(self._agenda.retention.reach), self._agenda.floor_ms
            self._past_users = self._store.count_users(past).total
            self._status.report_store(self._store)
            # Counting a large store is slow, so it gets a twentieth of the time at most.
            self._must_recount, self._recount_s = False, started_s + 20 * (time.monotonic() - started_s)
        if filling and (clock_ms := self._clock_ms()) is not None:
            window = filling.window.training_span
            self._status.report_timeline(self._models.catalog, clock_ms, window, self._users, self._past_users)

    def _take_due_step(self) -> None:
        assert self._intake is not None
        step, clock = self._next_step(), self._intake.clock
        if step and not (step.mark_ms == -math.inf or clock.has_passed(step.mark_ms, time.monotonic())):
            step = None
        if self._progress:
            self._progress.update(self._agenda, clock, step_is_due=step is not None)
        early_is_due = self._agenda.early_model_is_due(self._users) and self._users.total >= 2 * self._early_users
        if step:
            job = self._job_of(step)
            if job and early_is_due and isinstance(step, Close):
                metrics.TRAININGS.inc(outcome="superseded")
        elif early_is_due and (filling := self._filling()):
            job = self._steps.train_early(self._agenda.early_selection(filling.window))
        else:
            return
        self._replan_s = -math.inf
        if job:
            self._runner.start(job)
            if job.early:
                self._early_users = self._users.total

    def _job_of(self, step: Step) -> Job | None:
        if isinstance(step, Close):
            return self._steps.close(step.window, self._agenda)
        if isinstance(step, Promote):
            return self._steps.promote(step.listing, self._agenda)
        return self._steps.score(step.listing)

    def _clock_ms(self) -> int | None:
        return self._intake.clock.time_ms(time.monotonic()) if self._intake else None

    def _close_intake(self) -> None:
        intake, self._intake = self._intake, None
        if intake is not None:
            intake.close()
