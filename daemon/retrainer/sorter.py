"""Decides what each input message means for the store and for the tweet clock."""

import hashlib
from collections import Counter

import msgspec

from geoloc.models.users import pseudonym
from geoloc.posts.messages import MessageReader, UnreadableMessage
from geoloc.posts.post import Notice, Post

from .agenda import Agenda
from .clock import TweetClock
from .reference import is_held_out
from .store import Store

CLOCK_SKEW_MS = 10 * 60_000  # A tweet dated further ahead of the wall clock than this is a stray.


class Sorter:
    """Sorts the messages of one transaction. `mark_ms` is the tweet time at which a partition must stop."""

    def __init__(
        self, reader: MessageReader, store: Store, clock: TweetClock, agenda: Agenda, mark_ms: float, now_s: float
    ) -> None:
        self.outcomes: Counter[str] = Counter()
        self.mark_ms = mark_ms
        self._reader, self._store, self._clock, self._agenda, self._now_s = reader, store, clock, agenda, now_s
        self._salt, self._closed_ms = store.fact("salt"), store.closed_ms

    def take(self, partition: int, value: bytes | None, wall_ms: int) -> bool:
        """Returns whether the partition has now passed the mark."""
        try:
            items = self._reader.read(value)
        except UnreadableMessage:
            return False  # The locator sends it to the dead-letter topic.
        near_mark = False
        for item in items:
            if isinstance(item, Notice):
                self._obey(item, partition)
                continue
            time_ms = item.created_at_ms
            believable = time_ms is not None and time_ms <= wall_ms + CLOCK_SKEW_MS
            if item.geotag is not None and item.geotag.usable:
                if time_ms is not None and believable:
                    self._keep(item, time_ms)
                else:
                    self.outcomes["undated" if time_ms is None else "future"] += 1
            if time_ms is not None and believable:
                self._clock.observe(partition, time_ms, self._now_s)
                near_mark |= time_ms >= self.mark_ms
        return near_mark and self._clock.partition_has_passed(partition, self.mark_ms)

    def _keep(self, post: Post, time_ms: int) -> None:
        post_id = post.id or hashlib.blake2b(msgspec.msgpack.encode(post), digest_size=12).hexdigest()
        user_id = post.user_id or f"author of {post_id}"
        held_out = is_held_out(user_id)
        if time_ms < self._closed_ms:
            self.outcomes["late"] += 1  # It has missed a window, though an overlapping one may still want it.
        if not self._agenda.needs(time_ms, held_out):
            return
        if self._store.add(post_id, pseudonym(user_id, self._salt), held_out, post):
            self.outcomes["stored"] += 1
            if time_ms >= self._agenda.floor_ms:
                self.mark_ms = min(self.mark_ms, self._agenda.closing_for(time_ms).mark_ms)

    def _obey(self, notice: Notice, partition: int) -> None:
        if notice.kind == "delete" and notice.post_id:
            self.outcomes["deleted"] += self._store.delete(notice.post_id, self._clock.partition_ms(partition))
        elif notice.kind == "scrub_geo" and notice.user_id:
            user = pseudonym(notice.user_id, self._salt)
            self.outcomes["deleted"] += self._store.scrub(user, notice.post_id, self._clock.partition_ms(partition))
