"""Turns polled messages into a batch of answers. Only a broken locator makes this raise, and no message can."""

import logging
from collections import Counter
from collections.abc import Callable

import msgspec

from geoloc.models.model import WARM_UP_POSTS, Model
from geoloc.places.places import shipped_places
from geoloc.posts.messages import MessageReader, UnreadableMessage
from geoloc.posts.post import Post
from geoloc.records.writer import RecordWriter

from ..kafka.messages import Message, Polled
from ..settings import Settings
from ..telemetry.observer import Observer
from ..telemetry.place_counts import PlaceCounts
from .batch import Answer, Batch
from .self_test import KNOWN_GOOD_TWEET, Broken, SelfTest

_log = logging.getLogger(__name__)
_POSTS_AT_ONCE = 2000  # Bounds the working arrays, since one message may hold thousands of posts.

ModelFor = Callable[[Message, Post], Model]


class Answerer:
    def __init__(self, settings: Settings) -> None:
        output = settings.output
        self._topics = settings.topics
        self._reader = MessageReader(settings.input.fields or None)
        self._writer = RecordWriter(output.format, output.load_regions(), output.precision_floor_km)
        self._observer = Observer(output.precision_floor_km)
        self._place_counts = PlaceCounts(shipped_places().tree, settings.metrics.subdivisions_of or ())
        self._headers = [("content-type", self._writer.content_type.encode())]
        self._quiet_reader = MessageReader(settings.input.fields or None, warn=lambda kind, doubt: None)
        self._has_own_fields = bool(settings.input.fields)
        self._last_used: Model | None = None
        self.self_test = SelfTest(self._answer_known_good_tweet)

    def answer(self, model: Model, polled: Polled, model_for: ModelFor | None = None) -> Batch:
        """`model_for` gives each post a model of its own. Raises Broken if no message could be answered."""
        messages = [message for some in polled.values() for message in some]
        answers, notices = self._answer_apart_from_faults(model, messages, model_for)
        # A reader that is broken may refuse every message, and raise nothing.
        if answers and all(each.outcome == "dead_letter" for each in answers) and not self.self_test.passes(model):
            raise Broken
        next_offsets = {partition: some[-1].offset + 1 for partition, some in polled.items()}
        size_bytes = sum([len(message.value or b"") for message in messages])
        size_bytes += sum([len(answer.value) for answer in answers])
        return Batch(answers, notices, next_offsets, len(messages), size_bytes)

    def _answer_known_good_tweet(self, model: Model) -> None:
        """It also loads the compiled code that these settings need, which could otherwise stall a partition."""
        message = Message(self._topics.input, 0, 0, -1, None, KNOWN_GOOD_TWEET)
        posts = list(WARM_UP_POSTS)
        try:
            posts += [item for item in self._quiet_reader.read(message.value) if isinstance(item, Post)]
        except UnreadableMessage:
            if not self._has_own_fields:  # Under `input.fields` it may be no tweet.
                raise
        self._records(model, posts, [message] * len(posts), observe=False)

    def _answer_apart_from_faults(
        self, model: Model, messages: list[Message], model_for: ModelFor | None
    ) -> tuple[list[Answer], Counter[str]]:
        """A bug of ours must not stop a partition for good: find its message by halving, and set it aside."""
        self._last_used = None
        try:
            return self._answer(model, messages, model_for)
        except MemoryError:
            raise
        except Exception as error:
            if len(messages) == 1:
                if not self.self_test.passes(self._last_used or model):
                    raise Broken from None
                _log.debug("a message could not be located", exc_info=True)
                detail = f"{type(error).__name__} in geolocd. Please report this, and replay once it is mended."
                return [Answer.dead_letter(messages[0], self._topics.dead_letter, "internal_error", detail)], Counter()
        first, first_notices = self._answer_apart_from_faults(model, messages[: len(messages) // 2], model_for)
        second, second_notices = self._answer_apart_from_faults(model, messages[len(messages) // 2 :], model_for)
        return first + second, first_notices + second_notices

    def _answer(
        self, model: Model, messages: list[Message], model_for: ModelFor | None
    ) -> tuple[list[Answer], Counter[str]]:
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
        groups = _by_model(posts, sources, model_for) if model_for else {model: (posts, sources)}
        for used, (posts, sources) in groups.items():
            self._last_used = used
            for first in range(0, len(posts), _POSTS_AT_ONCE):
                part = slice(first, first + _POSTS_AT_ONCE)
                answers += self._records(used, posts[part], sources[part])
        return answers, notices

    def _records(self, model: Model, posts: list[Post], sources: list[Message], observe: bool = True) -> list[Answer]:
        estimates = model.estimate(posts)
        values = self._writer.encode(model.id, posts, estimates, self._place_counts.add if observe else None)
        if observe:
            self._observer.observe(model, posts, estimates)
        topic, headers = self._topics.output, self._headers
        return [
            Answer(source, "located" if located else "no_evidence", topic, post.id.encode(), value, headers)
            for source, post, value, located in zip(sources, posts, values, estimates.located.tolist(), strict=True)
        ]


def _by_model(
    posts: list[Post], sources: list[Message], model_for: ModelFor
) -> dict[Model, tuple[list[Post], list[Message]]]:
    groups: dict[Model, tuple[list[Post], list[Message]]] = {}
    for post, source in zip(posts, sources, strict=True):
        its_posts, its_sources = groups.setdefault(model_for(source, post), ([], []))
        its_posts.append(post)
        its_sources.append(source)
    return groups


def _numbered(post: Post, message: Message, index: int) -> Post:
    """A post with no id is named for its place in the topic, which is the same if it is answered twice."""
    return msgspec.structs.replace(post, id=f"{message.partition}-{message.offset}" + (f"-{index}" if index else ""))
