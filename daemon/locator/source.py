"""A locator's share of the input: where each partition starts, and what to do when the topic is not as it was left."""

from collections.abc import Collection, Set
from contextlib import suppress

from ..kafka.clients import open_group_member
from ..kafka.continuity import Identity, InputWatch, report_jump
from ..kafka.errors import TimedOut
from ..kafka.interfaces import GroupMember, Jump, Listener
from ..kafka.messages import Commit, Commits, Offsets, Polled
from ..settings import Settings

_PATIENCE_S = 2.0  # Any longer, and the loop would be late to poll or to stop.
_NOTE = "topic-id="


class Source:
    """For the thread that polls. Each commit notes its topic's id, so that no offset is used in a later topic."""

    def __init__(self, settings: Settings, watch: InputWatch, worker: int) -> None:
        self._settings, self._watch, self._worker = settings, watch, worker
        self._member: GroupMember | None = None
        self._identity = Identity("", False)
        self._first_offsets: Offsets = {}  # Where to go back to until a partition has a commit.
        self._moves: Offsets = {}
        self._jumps: list[Jump] = []
        self._reported: dict[int, int] = {}  # Each partition's losses have been counted up to this offset.

    @property
    def member(self) -> GroupMember:
        assert self._member is not None
        return self._member

    def is_open(self) -> bool:
        """False at first, and again once the topic has been made anew."""
        return self._member is not None and self._watch.latest == self._identity

    def is_reading(self) -> bool:
        """Whether it is in the group, and has found its place in each of its partitions."""
        member = self._member
        if member is None or member.generation() is None:
            return False
        return all(member.position(each) is not None for each in member.assignment())

    def trouble(self) -> str | None:
        return self._member.trouble() if self._member else None

    def open(self, listener: Listener) -> None:
        """Join the group with a new client, which knows nothing of an earlier topic."""
        self.close()
        self._identity = self._watch.look(_PATIENCE_S)
        self._first_offsets, self._moves, self._jumps, self._reported = {}, {}, [], {}
        kafka = self._settings.kafka
        instance = kafka.client.get("group_instance_id")  # Workers with the same one would fence each other.
        self._member = open_group_member(
            self._settings,
            self._settings.topics.input,
            kafka.group,
            listener,
            kafka.library,
            group_instance_id=instance and f"{instance}-{self._worker}",
        )

    def close(self) -> None:
        """It hands the partitions over, which commits."""
        member, self._member = self._member, None
        if member is not None:
            member.close()

    def poll(self, timeout_s: float, paused: Set[int] = frozenset()) -> Polled:
        member = self.member
        if gained := [each for each in member.assignment() if member.position(each) is None]:
            with suppress(TimedOut):  # Poll all the same: the group may be waiting for us.
                self.rewind(gained)
        if self._jumps:
            with suppress(TimedOut):
                self._account_for_jumps()
        polled = member.poll(timeout_s, {*paused, *(jump.partition for jump in self._jumps)})
        for jump in member.take_jumps():
            self._jumps.append(jump)
            if polled.pop(jump.partition, None):  # They wait until it is known which topic they are from.
                member.seek(jump.partition, jump.start)
        return polled

    def seek(self, partition: int, offset: int) -> None:
        """Put back polled messages that cannot be answered yet."""
        self.member.seek(partition, offset)

    def rewind(self, partitions: Collection[int]) -> None:
        """Go to where the group has got to in these partitions."""
        committed = self.member.committed(partitions, _PATIENCE_S)
        ours = ("", _NOTE + self._identity.topic_id)
        offsets = {
            partition: commit.offset
            for partition, commit in committed.items()
            # Kafka's own tools leave no note, and neither did the first release.
            if commit.note in ours or not commit.note.startswith(_NOTE)
        }
        unread = [each for each in partitions if each not in offsets]
        if unknown := [each for each in unread if each not in self._first_offsets]:
            skips = self._settings.kafka.client.get("auto_offset_reset") == "latest" and not self._identity.is_successor
            topic = self._watch.topic()
            self._first_offsets |= (topic.ends if skips else topic.starts)(unknown, _PATIENCE_S)
            self._first_offsets |= dict.fromkeys(committed.keys() & unknown, 0)  # Those commits are another topic's.
        starts = {each: self._first_offsets[each] for each in unread}
        for partition, offset in (offsets | starts).items():
            self.member.seek(partition, offset)
            self._moves.pop(partition, None)
        self._moves |= starts
        self._jumps = [jump for jump in self._jumps if jump.partition not in partitions]

    def take_moves(self) -> Offsets:
        """Offsets that were reached without a message. Once they are committed, a later loss can be measured."""
        moves, self._moves = self._moves, {}
        return moves

    def commits_for(self, offsets: Offsets) -> Commits:
        note = self._identity.topic_id and _NOTE + self._identity.topic_id
        return {partition: Commit(offset, note) for partition, offset in offsets.items()}

    def is_same_topic(self) -> bool:
        """Asks the brokers, from any thread. If so, all that was polled before now came from the topic we opened."""
        return self._watch.look() == self._identity

    def _account_for_jumps(self) -> None:
        if self._watch.look(_PATIENCE_S) != self._identity:
            return  # The offsets were another topic's, and `open` starts over.
        for jump in self._jumps:
            counted_to = self._reported.get(jump.partition, 0)
            if jump.wanted < counted_to <= jump.start:  # A transaction failed, so this gap has been met before.
                jump = jump._replace(wanted=counted_to)
            report_jump("locator", self._settings.topics.input, jump)
            self._reported[jump.partition] = self._moves[jump.partition] = jump.start
        self._jumps = []
