"""Decides what each input message means for the store and for the tweet clock.

It sees every message of the stream, and keeps few. So it works on runs of messages, and a tweet that is not kept costs
little more than its reading.
"""

import hashlib
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import msgspec

from geoloc.models.users import pseudonym
from geoloc.posts.messages import MessageReader, UnreadableMessage
from geoloc.posts.post import FIELDS, Notice, Post

from ..kafka.messages import Message
from ..settings import Settings
from ..settings.schema import CLOCK_SKEW_MS
from .agenda import Agenda, most_users, schedule_of
from .clock import TweetClock
from .plain_profiles import PlainProfiles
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
        self._plain_profiles = PlainProfiles()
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
        self._earliest_ms = math.inf  # Of the tweets that this batch has stored for a window.
        self._deleted_ids: list[str] = []
        self._sample.forget_before(agenda.oldest_needed_ms)
        with self._store.transaction():
            yield self._outcomes
            if self._deleted_ids:
                self._count_deleted(self._store.delete(self._deleted_ids, self._clock.time_ms(now_s)))

    def take(self, partition: int, messages: Sequence[Message]) -> int:
        """Returns how many it took, which is all of them unless the partition passes the mark."""
        contents = [self._contents(message) for message in messages]
        items = [item for some in contents for item in some]
        dates_ms = self._believable_dates_ms(items)
        if not dates_ms or self._is_uneventful(partition, min(dates_ms), max(dates_ms)):
            self._sort(partition, items)
            self._clock.observe_all(partition, dates_ms, self._now_s)
            return len(messages)
        for count, (message, items) in enumerate(zip(messages, contents, strict=True), start=1):
            self._sort(partition, items)
            for time_ms in (dates_ms := self._believable_dates_ms(items)):
                self._tick(partition, message.offset, time_ms)
            if dates_ms and max(dates_ms) >= self.mark_ms and self._clock.partition_has_passed(partition, self.mark_ms):
                return count
        return len(messages)

    def _contents(self, message: Message) -> list[Post | Notice]:
        try:
            return self._read(message.value)
        except UnreadableMessage:
            return []  # The locator sends it to the dead-letter topic.

    def _believable_dates_ms(self, items: list[Post | Notice]) -> list[int]:
        dates_ms = [item.created_at_ms for item in items if isinstance(item, Post)]
        latest_ms = self._latest_believable_ms
        return [each for each in dates_ms if each is not None and each <= latest_ms]

    def _is_uneventful(self, partition: int, first_ms: int, last_ms: int) -> bool:
        """Whether tweets between these dates can neither take the partition to a mark, nor make its time leap."""
        start_ms, until_ms = self._stretches.get(partition, (0, 0))
        return (
            start_ms <= first_ms
            and last_ms < min(until_ms, self.mark_ms, self._agenda.closing_for(first_ms).mark_ms)
            and self._clock.is_steady_within(partition, start_ms, until_ms)
        )

    def _sort(self, partition: int, items: list[Post | Notice]) -> None:
        with_location: list[Post] = []
        for item in items:
            if isinstance(item, Notice):
                self._obey(item, partition)
            elif item.geotag is None:
                if item.location:
                    with_location.append(item)
            elif item.geotag.usable:
                self._sort_geotagged(item)
        if with_location and self._agenda.retention.profiles:
            self._sort_by_profile(with_location)

    def _sort_geotagged(self, post: Post) -> None:
        if (time_ms := post.created_at_ms) is None or time_ms > self._latest_believable_ms:
            self._outcomes.geotagged["undated" if time_ms is None else "future"] += 1
            return
        if time_ms < self._closed_ms:
            self._outcomes.geotagged["late"] += 1  # It has missed a window, though a later one may want it.
        self._keep(post, time_ms, by_profile=False)

    def _sort_by_profile(self, posts: list[Post]) -> None:
        if self._sample.leaves_profiles_out:  # Then most are out, and a draw costs less than a look at the profile.
            admits = self._sample.admits
            posts = [
                post
                for post in posts
                if not post.user_id or admits(post.created_at_ms or 0, True, lot_of(post.user_id).draw)
            ]
        for post in self._plain_profiles.among(posts):
            if post.created_at_ms is not None and post.created_at_ms <= self._latest_believable_ms:
                self._keep(post, post.created_at_ms, by_profile=True)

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
        if time_ms < agenda.floor_ms:
            self._store.thin_past(agenda.retention, author.pseudonym)
        elif time_ms < self._earliest_ms:
            self._earliest_ms, self.mark_ms = time_ms, min(self.mark_ms, agenda.closing_for(time_ms).mark_ms)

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
