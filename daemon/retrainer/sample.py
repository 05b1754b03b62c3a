"""Bounds the store on a heavy stream, by a sample of users.

Each user has a draw, a number that depends on the id alone, and the sample is the users with the lowest draws. So it
does not depend on the order or the speed of reading, and a replay or a standby draws it again.
"""

import hashlib
import math
from collections import Counter
from typing import NamedTuple

from geoloc.models.schedule import Schedule

from ..models.topic import Span
from .store import Store

HELD_OUT_ONE_IN = 25
MOST_USERS = 100_000  # Of each label in a window, unless the settings ask for more.
_DRAW_BITS = 20  # The draw is stored with no salt, so it is kept too short to tell who a user is.
_SPARE = 1.1  # Users who leave then take nobody's place in the sample that is trained on.
_TRIM_EVERY = 0.1  # Of the sample's size, in tweets stored.


class Lot(NamedTuple):
    draw: int
    held_out: bool  # Never trained on, and so fit for the reference set.


def lot_of(user_id: str) -> Lot:
    digest = hashlib.blake2b(user_id.encode(errors="replace"), digest_size=8, person=b"reference").digest()
    number = int.from_bytes(digest)
    return Lot(number >> (64 - _DRAW_BITS), number % HELD_OUT_ONE_IN == 0)


class Sample:
    """Keeps a sample of each label in each slice of the schedule. A window's sample is among those of its slices.

    It learns from the store, so make another after a transaction has failed.
    """

    def __init__(self, store: Store, schedule: Schedule, most_users: int) -> None:
        self._store, self._schedule = store, schedule
        self._users = math.ceil(_SPARE * most_users)
        self._slice: Span = (0, 0)
        self._highest_draws: dict[tuple[Span, bool], int] = {}
        self._added: Counter[tuple[Span, bool]] = Counter()

    @property
    def leaves_profiles_out(self) -> bool:
        return (self._slice, True) in self._highest_draws

    def slice_of(self, time_ms: int) -> Span:
        if not self._slice[0] <= time_ms < self._slice[1]:
            self._slice = self._schedule.slice_of(time_ms)
        return self._slice

    def admits(self, time_ms: int, by_profile: bool, draw: int) -> bool:
        return draw <= self._highest_draws.get((self.slice_of(time_ms), by_profile), draw)

    def note_stored(self, time_ms: int, by_profile: bool) -> None:
        key = self.slice_of(time_ms), by_profile
        self._added[key] += 1
        if self._added[key] >= _TRIM_EVERY * self._users:
            del self._added[key]
            if (highest := self._store.trim(*key, self._users)) is not None:
                self._highest_draws[key] = highest

    def forget_before(self, time_ms: int) -> None:
        for table in (self._highest_draws, self._added):
            for key in [key for key in table if key[0][1] <= time_ms]:
                del table[key]
