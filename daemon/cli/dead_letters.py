"""`geoloc dead-letters`"""

import json
from collections import Counter
from datetime import UTC, datetime
from typing import TYPE_CHECKING

import click

from ..terminal.progress import remark
from .flags.config import config_option

if TYPE_CHECKING:
    from ..settings import Settings

_LAST_DATE_MS = 253_402_300_799_000  # The end of the year 9999. A producer can stamp a message with any number.


@click.group("dead-letters")
def command() -> None:
    """List the messages that could not be answered, or replay them once the cause is mended."""


@command.command("list")
@config_option
@click.option("--all", "replayed_too", is_flag=True, help="Also list those that have been replayed.")
@click.option("--values", is_flag=True, help="Include each message, as text. It may hold personal data.")
def list_command(settings: "Settings", replayed_too: bool, values: bool) -> None:
    """Print a JSON line for each waiting dead letter: its reason, and where in the input it was."""
    from ..kafka.dead_letter_queue import list_letters
    from ..kafka.dead_letters import facts_of

    reasons: Counter[str] = Counter()
    for letter in list_letters(settings, replayed_too):
        facts, value = facts_of(letter.headers), letter.value or b""
        time_s = min(max(0, letter.timestamp_ms), _LAST_DATE_MS) / 1000
        line = {
            "time": f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%dT%H:%M:%SZ}",
            "reason": facts.get("reason"),
            "detail": facts.get("detail"),
            "topic": facts.get("topic"),
            "partition": _number(facts.get("partition")),
            "offset": _number(facts.get("offset")),
            "bytes": _number(facts.get("omitted-bytes")) or len(value),
        }
        print(json.dumps(line | ({"value": value.decode(errors="backslashreplace")} if values else {})))
        reasons[facts.get("reason", "unknown")] += 1
    by_reason = ", ".join(f"{count:,} {ascii(reason)[1:-1]}" for reason, count in reasons.most_common())
    remark(f"Dead letters: {by_reason or 'none'}.")


@command.command("replay")
@config_option
def replay_command(settings: "Settings") -> None:
    """Publish the waiting dead letters to the input topic again. One that still fails comes back as a new letter."""
    from ..kafka.dead_letter_queue import replay_letters

    remark(f"Replayed {replay_letters(settings, remark):,} messages to {settings.topics.input}.")


def _number(text: str | None) -> int | None:
    return int(text) if text and text.isdecimal() else None
