"""Which model was current at a tweet's own time, and whether the retrainer has come far enough to say.

It depends only on the models topic and on a message's place and date. So a locator keeps nothing between messages, and
gives the same answer after a restart or a rebalance.
"""

from bisect import bisect_right
from itertools import accumulate

from ..kafka.clients import open_bookmark
from ..settings import Settings
from ..settings.schema import ScheduleSettings
from .catalog import Catalog
from .topic import Promotion

# A tweet may come this many messages before its partition's time gets to its date. Beyond that its date is a stray,
# which must not hold up the partition until the retrainer is there.
LOOK_AHEAD_MESSAGES = 5000
INITIAL = -1  # In place of an index: `model.initial`.


class Succession:
    """The scheduled models, and those that an operator has promoted, in the order in which they became current.

    `input_id` is the input topic's. Offsets in an earlier topic of its name lie before all of this one's messages.
    """

    def __init__(self, catalog: Catalog, schedule: ScheduleSettings, input_id: str) -> None:
        self.promotions = [each for each in reversed(catalog.ranked()) if each.rank.settled]
        self.progress = catalog.progress if catalog.progress and catalog.progress.input_id == input_id else None
        self.input_id = input_id
        self._from_ms = [each.rank.window_end_ms + schedule.promotion_delay_ms for each in self.promotions]
        self._lateness_ms, self._delay_ms = schedule.lateness_ms, schedule.promotion_delay_ms
        self._offsets: dict[int, list[int]] = {}

    def is_decided(self, partition: int, offset: int, time_ms: int | None) -> bool:
        """Whether no promotion to come could change `index_for`."""
        if self.progress is None or offset >= (read_to := self.progress.offsets.get(partition, 0)):
            return False
        decided_ms = self.progress.decided_ms
        return time_ms is None or decided_ms is None or time_ms < decided_ms or offset + LOOK_AHEAD_MESSAGES < read_to

    def index_for(self, partition: int, offset: int, time_ms: int | None) -> int:
        """Into `promotions`. An undated tweet takes its partition's time, as does one that is later than `lateness`."""
        by_partition = self._reached(partition, offset)
        if time_ms is None or (by_partition != INITIAL and time_ms < self._from_ms[by_partition] - self._lateness_ms):
            return by_partition
        return min(self._current_at(time_ms), self._reached(partition, offset + LOOK_AHEAD_MESSAGES))

    def needed_from(self, partition: int, offset: int) -> list[Promotion]:
        """Those that the partition's messages from this offset on could get."""
        if (reached := self._reached(partition, offset)) == INITIAL:
            return self.promotions
        return self.promotions[max(0, self._current_at(self._from_ms[reached] - self._lateness_ms)) :]

    def was_pruned(self, time_ms: int | None) -> bool:
        """Whether a model that was current at this time is gone. The oldest one left names the windows before it."""
        if time_ms is None or not self.promotions or not (spans := self.promotions[0].reference_spans):
            return False
        return spans[0][1] + self._delay_ms <= time_ms < self._from_ms[0]

    def _current_at(self, time_ms: int) -> int:
        return bisect_right(self._from_ms, time_ms) - 1

    def _reached(self, partition: int, offset: int) -> int:
        """The model of the partition's own time. A promotion with no offsets follows the one before at once."""
        if partition not in self._offsets:
            offsets = (
                each.offsets.get(partition, 0) if each.input_id == self.input_id else 0 for each in self.promotions
            )
            self._offsets[partition] = list(accumulate(offsets, max))
        return bisect_right(self._offsets[partition], offset) - 1


def still_needed(settings: Settings, catalog: Catalog, input_id: str) -> set[str]:
    """The ids of the models that the locators may yet use, going by the offsets that they have committed."""
    succession = Succession(catalog, settings.schedule, input_id)
    if len(catalog.listings) <= settings.model.keep or succession.progress is None:
        return {each.model_id for each in succession.promotions}
    with open_bookmark(settings, settings.topics.input, settings.kafka.group) as bookmark:
        committed = {each: commit.offset for each, commit in bookmark.read(succession.progress.offsets).items()}
    return {
        each.model_id
        for partition in succession.progress.offsets
        for each in succession.needed_from(partition, committed.get(partition, 0))
    }
