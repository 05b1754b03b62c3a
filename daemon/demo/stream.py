"""The demo's stream of tweets: a backlog, so that training starts at once, and then a steady pace."""

import threading
from collections import OrderedDict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice

from geoloc.posts.messages import MessageReader, UnreadableMessage
from geoloc.posts.post import Post

from ..kafka.feeding import paced, publish
from ..settings import Settings
from .synthetic import encode, synthetic_tweets

WINDOW_MINUTES = 30
SYNTHETIC_TWEETS = 100_000  # The broker keeps every tweet and record in memory, so the stream has an end.
_TWEETS_A_WINDOW = 1000
# One window to train on at once, and most of the next, so that a roll follows soon after the first answers.
_BACKLOG = 2 * _TWEETS_A_WINDOW - 100
_BURST_MS = 500  # Each batch that the embedded broker holds slows every fetch, so send few.
_REMEMBERED_POSTS = 20_000


def synthetic_messages() -> Iterator[bytes]:
    interval_ms = WINDOW_MINUTES * 60_000 // _TWEETS_A_WINDOW
    return map(encode, synthetic_tweets(SYNTHETIC_TWEETS, interval_ms=interval_ms, geotagged=0.8))


class Stream(threading.Thread):
    """Publishes in the background. It remembers the latest posts, since a record does not carry its tweet's text."""

    def __init__(self, settings: Settings, messages: Iterable[bytes], per_second: float) -> None:
        super().__init__(name="stream", daemon=True)
        self.posts: OrderedDict[bytes, Post] = OrderedDict()
        self.answered = threading.Event()  # Until it is set, a file could run out before there is anything to see.
        self.remarks: list[str] = []
        self.error: Exception | None = None  # For the main thread to raise.
        self._settings, self._messages, self._per_second = settings, messages, per_second

    def run(self) -> None:
        try:
            published = publish(self._settings, self._backlog_and_then_paced(), self.remarks.append)
            self.remarks.append(f"All {published:,} messages are published. The daemon and its page stay up.")
        except Exception as error:
            self.error = error

    def _backlog_and_then_paced(self) -> Iterator[bytes]:
        messages = self._remembered()
        yield from islice(messages, _BACKLOG)
        if self.posts and self._settings.model.initial:  # Otherwise no answer can come of the backlog alone.
            self.answered.wait()
        timed = ((value, int(number * 1000 / self._per_second)) for number, value in enumerate(messages))
        yield from paced(((value, ms - ms % _BURST_MS) for value, ms in timed), speed=1)

    def _remembered(self) -> Iterator[bytes]:
        reader = MessageReader(warn=lambda kind, doubt: None)
        for value in self._messages:
            with suppress(UnreadableMessage):
                self.posts.update((item.id.encode(), item) for item in reader.read(value) if isinstance(item, Post))
            while len(self.posts) > _REMEMBERED_POSTS:
                self.posts.popitem(last=False)
            yield value
