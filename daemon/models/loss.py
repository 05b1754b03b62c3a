"""What a locator does when the models topic is deleted and created again: it keeps the model that it has."""

import logging

from ..telemetry import metrics
from .log import ModelLog

log = logging.getLogger(__name__)


class LossWatch:
    def __init__(self) -> None:
        self.holds = False
        self.times_lost = 0
        self._was_pinned = False

    def look(self, models: ModelLog, served_id: str | None, is_pinned: bool) -> bool:
        """Whether to go on serving `served_id`, which came from the topic, whatever the topic now says."""
        if models.times_lost != self.times_lost:
            self.times_lost, self.holds, self._was_pinned = models.times_lost, served_id is not None, is_pinned
            until = "you pin, unpin or promote" if is_pinned else "a scheduled model is promoted"
            keeping = f" The model {served_id} stays in use until {until}." if self.holds else ""
            log.error("The models topic has been lost: it was deleted and created again.%s", keeping)
        catalog = models.catalog
        operator_has_acted = catalog.pin_was_written or any(each.by_operator for each in catalog.promotions.values())
        if operator_has_acted or (not self._was_pinned and catalog.current and catalog.current.rank.settled):
            self.holds = False
        metrics.MODELS_TOPIC_LOST.set(self.holds)
        return self.holds
