"""In a replay, tells the locators how far they may go."""

import math
import time

from ..models.log import ModelLog
from ..models.topic import PROGRESS_KEY, Progress, encode
from .agenda import Agenda
from .clock import TweetClock
from .store import Store

_AT_MOST_EVERY_S = 0.5


class ProgressWriter:
    def __init__(self, models: ModelLog, store: Store, lateness_ms: int) -> None:
        self._models, self._store, self._lateness_ms = models, store, lateness_ms
        self._written: Progress | None = None
        self._due_s = -math.inf

    def update(self, agenda: Agenda, clock: TweetClock, step_is_due: bool) -> None:
        now_s = time.monotonic()
        if now_s < self._due_s and not step_is_due:  # A step may take long, and locators can work meanwhile.
            return
        progress = self._progress(agenda, clock, clock.is_idle(now_s) and not step_is_due, now_s)
        if progress is not None and progress != self._written:
            self._models.write(PROGRESS_KEY, encode(progress))
            self._written, self._due_s = progress, now_s + _AT_MOST_EVERY_S

    def _progress(self, agenda: Agenda, clock: TweetClock, stream_has_ended: bool, now_s: float) -> Progress | None:
        if stream_has_ended:
            offsets = {number: position.next_offset for number, position in self._store.positions().items()}
            return Progress(offsets, None, self._store.input_id)
        if (slowest_ms := clock.slowest_ms(now_s)) is None:
            return None
        to_come_ms, stored_ms = slowest_ms - self._lateness_ms, self._store.earliest_ms(agenda.floor_ms)
        decided_ms = agenda.decided_ms(to_come_ms if stored_ms is None else min(to_come_ms, stored_ms))
        return Progress(self._store.offsets_at(decided_ms), decided_ms, self._store.input_id)
