"""Turns polled messages into a batch of answers. Nothing in a message can make this raise."""

import logging
from collections import Counter

import msgspec

from geoloc.models.model import WARM_UP_POSTS, Model
from geoloc.posts.messages import MessageReader, UnreadableMessage
from geoloc.posts.post import Post
from geoloc.records.writer import RecordWriter

from ..kafka.messages import Message, Polled
from ..settings import Settings
from ..telemetry.observer import Observer
from .batch import Answer, Batch

_log = logging.getLogger(__name__)
_POSTS_AT_ONCE = 700  # Bounds the working arrays, since one message may hold thousands of posts.


class Answerer:
    def __init__(self, settings: Settings) -> None:
        output = settings.output
        self._topics = settings.topics
        self._reader = MessageReader(settings.input.fields or None)
        self._writer = RecordWriter(output.format, output.load_regions(), output.precision_floor_km)
        self._observer = Observer(output.precision_floor_km)
        self._headers = [("content-type", self._writer.content_type.encode())]

    def warm_up(self, model: Model) -> None:
        """Load the compiled code that these settings need, which could take long enough to stall a partition."""
        self._writer.encode(model.id, WARM_UP_POSTS, model.estimate(WARM_UP_POSTS))

    def answer(self, model: Model, polled: Polled) -> Batch:
        messages = [message for some in polled.values() for message in some]
        answers, notices = self._answer_apart_from_faults(model, messages)
        next_offsets = {partition: some[-1].offset + 1 for partition, some in polled.items()}
        size_bytes = sum([len(message.value or b"") for message in messages])
        size_bytes += sum([len(answer.value) for answer in answers])
        return Batch(answers, notices, next_offsets, len(messages), size_bytes)

    def _answer_apart_from_faults(self, model: Model, messages: list[Message]) -> tuple[list[Answer], Counter[str]]:
        """A bug of ours must not stop a partition for good: find its message by halving, and set it aside."""
        try:
            return self._answer(model, messages)
        except MemoryError:
            raise
        except Exception as error:
            if len(messages) == 1:
                _log.debug("a message could not be located", exc_info=True)
                detail = f"{type(error).__name__} in geolocd. Please report this, and replay once it is mended."
                return [Answer.dead_letter(messages[0], self._topics.dead_letter, "internal_error", detail)], Counter()
        first, first_notices = self._answer_apart_from_faults(model, messages[: len(messages) // 2])
        second, second_notices = self._answer_apart_from_faults(model, messages[len(messages) // 2 :])
        return first + second, first_notices + second_notices

    def _answer(self, model: Model, messages: list[Message]) -> tuple[list[Answer], Counter[str]]:
        answers: list[Answer] = []
        notices: Counter[str] = Counter()
        posts: list[Post] = []
        sources: list[Message] = []
        read = self._reader.read
        for message in messages:
            try:
                items = read(message.value)
            except UnreadableMessage as error:
                answers.append(Answer.dead_letter(message, self._topics.dead_letter, error.reason, str(error)))
                continue
            for index, item in enumerate(items):
                if isinstance(item, Post):
                    posts.append(item if item.id else _numbered(item, message, index))
                    sources.append(message)
                else:
                    notices[item.kind] += 1
        for first in range(0, len(posts), _POSTS_AT_ONCE):
            part = slice(first, first + _POSTS_AT_ONCE)
            answers += self._records(model, posts[part], sources[part])
        return answers, notices

    def _records(self, model: Model, posts: list[Post], sources: list[Message]) -> list[Answer]:
        estimates = model.estimate(posts)
        values = self._writer.encode(model.id, posts, estimates)
        self._observer.observe(model, posts, estimates)
        topic, headers = self._topics.output, self._headers
        return [
            Answer(source, "located" if located else "no_evidence", topic, post.id.encode(), value, headers)
            for source, post, value, located in zip(sources, posts, values, estimates.located.tolist(), strict=True)
        ]


def _numbered(post: Post, message: Message, index: int) -> Post:
    """A post with no id is named for its place in the topic, which is the same if it is answered twice."""
    return msgspec.structs.replace(post, id=f"{message.partition}-{message.offset}" + (f"-{index}" if index else ""))
