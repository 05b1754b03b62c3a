"""Decides what each input message means for the store and for the tweet clock.

It sees every message of the stream, so the cheapest reasons to pass a tweet over come first.
"""

import hashlib
import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import msgspec

from geoloc.models.users import is_labelled_by_profile, pseudonym
from geoloc.posts.messages import MessageReader, UnreadableMessage
from geoloc.posts.post import FIELDS, Notice, Post

from ..settings import Settings
from ..settings.schema import CLOCK_SKEW_MS
from .agenda import Agenda, most_users, schedule_of
from .clock import TweetClock
from .sample import Sample, lot_of
from .store import Author, ByLabel, Store


@dataclass
class Outcomes:
    """What became of the labelled tweets of one batch."""

    geotagged: Counter[str] = field(default_factory=Counter)
    by_profile: Counter[str] = field(default_factory=Counter)

    def total(self, outcome: str) -> int:
        return self.geotagged[outcome] + self.by_profile[outcome]


class Sorter:
    """After a transaction has failed, make another."""

    def __init__(self, settings: Settings, store: Store, clock: TweetClock) -> None:
        self.mark_ms = math.inf  # The tweet time at which a partition must stop.
        self._read = MessageReader(settings.input.fields or None).read
        self._store, self._clock = store, clock
        self._sample = Sample(store, schedule_of(settings.schedule), most_users(settings.schedule))
        used = {"lo", *(settings.model.fields or FIELDS)}  # The location is the label.
        self._unused_fields = {attribute: "" for name, attribute in FIELDS.items() if name not in used}
        self._stretches: dict[int, tuple[int, int]] = {}  # Between which two promotion marks each partition's time is.

    @contextmanager
    def batch(self, agenda: Agenda, mark_ms: float, now_s: float, wall_ms: int) -> Iterator[Outcomes]:
        """One transaction of the store, within which to call `take`."""
        self._agenda, self.mark_ms, self._now_s = agenda, mark_ms, now_s
        self._latest_believable_ms = wall_ms + CLOCK_SKEW_MS
        self._salt, self._closed_ms = self._store.fact("salt"), self._store.closed_ms
        self._outcomes = Outcomes()
        self._deleted_ids: list[str] = []
        self._sample.forget_before(agenda.oldest_needed_ms)
        with self._store.transaction():
            yield self._outcomes
            if self._deleted_ids:
                self._count_deleted(self._store.delete(self._deleted_ids, self._clock.time_ms(now_s)))

    def take(self, partition: int, offset: int, value: bytes | None) -> bool:
        """Returns whether the partition has now passed the mark."""
        try:
            items = self._read(value)
        except UnreadableMessage:
            return False  # The locator sends it to the dead-letter topic.
        near_mark = False
        for item in items:
            if isinstance(item, Notice):
                self._obey(item, partition)
                continue
            time_ms, geotagged = item.created_at_ms, item.geotag is not None and item.geotag.usable
            if time_ms is None or time_ms > self._latest_believable_ms:
                if geotagged:
                    self._outcomes.geotagged["undated" if time_ms is None else "future"] += 1
                continue
            if geotagged:
                if time_ms < self._closed_ms:
                    self._outcomes.geotagged["late"] += 1  # It has missed a window, though a later one may want it.
                self._keep(item, time_ms, by_profile=False)
            elif item.location and self._agenda.retention.profiles and is_labelled_by_profile(item):
                self._keep(item, time_ms, by_profile=True)
            self._tick(partition, offset, time_ms)
            near_mark |= time_ms >= self.mark_ms
        return near_mark and self._clock.partition_has_passed(partition, self.mark_ms)

    def _tick(self, partition: int, offset: int, time_ms: int) -> None:
        if (partition_ms := self._clock.observe(partition, time_ms, self._now_s)) is not None:
            start_ms, until_ms = self._stretches.get(partition, (0, 0))
            if not start_ms <= partition_ms < until_ms:
                until_ms = self._agenda.next_promotion_mark_ms(partition_ms)
                self._stretches[partition] = until_ms - self._agenda.schedule.stride_ms, until_ms
                self._store.note_crossing(partition, offset + 1, until_ms)

    def _keep(self, post: Post, time_ms: int, by_profile: bool) -> None:
        post_id = post.id or _digest(post)
        user_id = post.user_id or f"author of {post_id}"
        lot, agenda = lot_of(user_id), self._agenda
        if not (self._sample.admits(time_ms, by_profile, lot.draw) and agenda.needs(time_ms, by_profile, lot.held_out)):
            return
        if by_profile and self._unused_fields:
            post = msgspec.structs.replace(post, **self._unused_fields)
        author = Author(pseudonym(user_id, self._salt), *lot)
        if not self._store.add(post_id, author, post, self._sample.slice_of(time_ms)):
            return
        (self._outcomes.by_profile if by_profile else self._outcomes.geotagged)["stored"] += 1
        self._sample.note_stored(time_ms, by_profile)
        if time_ms >= agenda.floor_ms:
            self.mark_ms = min(self.mark_ms, agenda.closing_for(time_ms).mark_ms)
        else:
            self._store.thin_past(agenda.retention, author.pseudonym)

    def _obey(self, notice: Notice, partition: int) -> None:
        if notice.kind == "delete" and notice.post_id:
            self._deleted_ids.append(notice.post_id)
        elif notice.kind in ("scrub_geo", "remove_user") and notice.user_id:
            user, seen_ms = pseudonym(notice.user_id, self._salt), self._clock.partition_ms(partition)
            if notice.kind == "scrub_geo":
                self._count_deleted(self._store.scrub(user, notice.post_id, seen_ms))
            else:
                self._count_deleted(self._store.remove_user(user, seen_ms))

    def _count_deleted(self, gone: ByLabel) -> None:
        self._outcomes.geotagged["deleted"] += gone[False]
        self._outcomes.by_profile["deleted"] += gone[True]


def _digest(post: Post) -> str:
    """Stands for a missing id. It is in the store, so the fields and their order must stay."""
    names = ("id", *FIELDS.values(), "user_id", "created_at_ms", "geotag")
    encoded = msgspec.msgpack.encode({name: getattr(post, name) for name in names})
    return hashlib.blake2b(encoded, digest_size=12).hexdigest()
