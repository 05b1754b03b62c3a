"""Bluesky's live posts as the demo's stream. The demo keeps nothing, so it needs no cursor."""

import threading
from collections.abc import Callable, Iterator

from ..collect.enriching import LivePosts
from ..settings.schema import CollectSettings

_BURST_S = 0.5  # Each batch that the embedded broker holds slows every fetch, so send few.
_MESSAGES = 100_000  # The broker keeps everything in memory, so the stream has an end.


def bluesky_messages(settings: CollectSettings, say: Callable[[str], None]) -> Iterator[bytes]:
    stop = threading.Event()
    posts, count, said = LivePosts(settings, None, stop), 0, ""
    try:
        while count < _MESSAGES:
            messages = posts.take(_BURST_S).messages
            count += len(messages)
            yield from (value for _, value in messages)
            if (reason := posts.health.reason) != said:
                say(f"Bluesky: {reason or 'connected'}.")
                said = reason
    finally:
        stop.set()
