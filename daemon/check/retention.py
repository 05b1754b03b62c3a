"""Whether the input topic keeps its tweets for as long as a retrainer with an empty store needs them."""

from collections.abc import Iterator
from contextlib import suppress

from ..kafka.clients import Admin
from ..kafka.errors import KafkaFault
from ..models.choosing import REFERENCE_WINDOWS
from ..settings import Settings
from .findings import Finding

_HOUR_MS = 3_600_000


def check_retention(settings: Settings, admin: Admin) -> Iterator[Finding]:
    topic, kept_ms = settings.topics.input, -1
    with suppress(KafkaFault):  # We may not be allowed to ask.
        kept_ms = int(admin.topic_config(topic, "retention.ms") or -1)
    if 0 <= kept_ms < (needed_ms := needed_retention_ms(settings)):
        remedy = "Raise its retention.ms" + (", or lower schedule.reach_back." if settings.reach_back_ms else ".")
        yield Finding(
            "note",
            "topics.input",
            f"The retention of {topic} is {_text(kept_ms)}, but a standby or an emptied state folder may need "
            f"{_text(needed_ms)} of tweets, and would train on fewer. {remedy}",
        )


def needed_retention_ms(settings: Settings) -> int:
    schedule = settings.schedule
    for_reference_ms = schedule.training_ms + schedule.gap_ms + REFERENCE_WINDOWS * schedule.stride_ms
    return max(for_reference_ms, schedule.test_ms, settings.reach_back_ms + schedule.training_ms + schedule.stride_ms)


def _text(duration_ms: int) -> str:
    hours = duration_ms / _HOUR_MS
    return f"{hours / 24:.4g} days" if hours >= 48 else f"{hours:.3g} h"
