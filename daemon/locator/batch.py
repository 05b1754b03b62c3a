"""The answers to one poll, on their way to the broker."""

import logging
import time
from collections import Counter
from dataclasses import dataclass, field

import msgspec
import numpy as np

from ..kafka.dead_letters import facts_of, headers_for, pointer_headers
from ..kafka.messages import Headers, Message, Offsets
from ..telemetry import metrics

_log = logging.getLogger(__name__)
_LOG_EACH_REASON_EVERY_S = 60
_logged_at: dict[str, float] = {}


class Answer(msgspec.Struct, gc=False):
    """A record or a dead letter, and the message that it answers."""

    source: Message
    outcome: str
    topic: str
    key: bytes | None
    value: bytes
    headers: Headers

    @classmethod
    def dead_letter(cls, source: Message, topic: str, reason: str, detail: str) -> "Answer":
        return cls(source, "dead_letter", topic, source.key, source.value or b"", headers_for(source, reason, detail))

    def shrink(self, dead_letter_topic: str) -> bool:
        """Stand in for what was too large to send. Returns False if nothing smaller is left."""
        if self.outcome != "dead_letter":
            detail = f"Its record of {len(self.value)} bytes is too large for {self.topic}. Raise max.message.bytes."
            self.outcome, self.topic = "dead_letter", dead_letter_topic
            self.key, self.value = self.source.key, self.source.value or b""
            self.headers = headers_for(self.source, "record_too_large", detail)
        elif "omitted-bytes" not in facts_of(self.headers):
            self.key, self.value, self.headers = None, b"", pointer_headers(self.headers, len(self.value))
        else:
            return False
        return True


@dataclass
class Batch:
    answers: list[Answer]
    notices: Counter[str]
    next_offsets: Offsets  # Where to resume once every answer is acknowledged.
    messages: int
    size_bytes: int
    made_at: float = field(default_factory=time.monotonic)

    def report_delivered(self) -> None:
        outcomes = Counter([answer.outcome for answer in self.answers])
        outcomes["notice"] = self.notices.total()
        for outcome, count in outcomes.items():
            metrics.TWEETS.inc(count, outcome=outcome)
        for kind, count in self.notices.items():
            metrics.NOTICES.inc(count, kind=kind)
        if outcomes["dead_letter"]:
            for answer in self.answers:
                if answer.outcome == "dead_letter":
                    _report_dead_letter(facts_of(answer.headers))
        stamps_ms = np.array([answer.source.timestamp_ms for answer in self.answers])
        metrics.LATENCY.observe(np.maximum(0, time.time() - stamps_ms[stamps_ms > 0] / 1000))


def _report_dead_letter(facts: dict[str, str]) -> None:
    reason, now = facts["reason"], time.monotonic()
    metrics.DEAD_LETTERS.inc(reason=reason)
    if reason not in _logged_at or now - _logged_at[reason] > _LOG_EACH_REASON_EVERY_S:
        _logged_at[reason] = now
        _log.warning(
            "a message went to the dead-letter topic; `geoloc dead-letters list` shows them all",
            extra={name: facts[name] for name in ("reason", "partition", "offset")},
        )
