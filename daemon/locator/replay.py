"""In a replay, gives each post the model of its own time, and holds back those for which that is not known yet."""

import logging
import time
from collections.abc import Callable, Iterable
from functools import partial

from geoloc.errors import ModelFileError
from geoloc.models import model_file
from geoloc.models.model import Model
from geoloc.posts.messages import MessageReader
from geoloc.posts.post import Post

from ..kafka.continuity import InputWatch
from ..kafka.messages import Message, Polled
from ..models.catalog import Catalog
from ..models.log import ModelLog
from ..models.loss import LossWatch
from ..models.replay import INITIAL, Succession
from ..models.topic import Choice, Rank
from ..settings import Settings
from ..settings.schema import CLOCK_SKEW_MS
from ..telemetry import metrics
from .answering import ModelFor

_log = logging.getLogger(__name__)

_LOOK_EVERY_S = 0.25
_MODELS_AT_ONCE = 4  # Bounds the memory: on a thin stream, one poll can span weeks.
_NO_RETRAINER_AFTER_S = 30.0


class Replay:
    """A `ModelSupply`."""

    def __init__(self, settings: Settings, watch: InputWatch) -> None:
        self.waiting: set[int] = set()  # Partitions whose next message must wait for the retrainer.
        self._settings, self._watch = settings, watch
        self._reader = MessageReader(settings.input.fields or None, warn=lambda kind, doubt: None)
        self._initial = self._newest = model_file.load(str(settings.model.initial))
        self._newest_rank: Rank | None = None
        self._models: ModelLog | None = None
        self._succession = Succession(Catalog(), settings.schedule, "")
        self._pin: Choice | None = None
        self._pinned: Model | None = None
        self._loss = LossWatch()
        self._loaded: dict[str, Model] = {}  # By blob, the one used longest ago first.
        self._refused: set[str] = set()
        self._started_at = self._look_at = time.monotonic()
        self._has_warned_of_pruning = False

    def current(self) -> Model:
        return self._pinned or self._newest

    def close(self) -> None:
        if self._models is not None:
            self._models.close()

    def why_waiting(self) -> str | None:
        unheard = self._succession.progress is None and time.monotonic() - self._started_at > _NO_RETRAINER_AFTER_S
        return "tweets wait for a retrainer that runs with --replay" if self.waiting and unheard else None

    def look(self) -> None:
        input_id = self._watch.latest.topic_id if self._watch.latest else ""
        if time.monotonic() < self._look_at and input_id == self._succession.input_id:
            return
        models = self._models = self._models or ModelLog(self._settings)
        catalog, before = models.sync(), self._succession
        times_lost, served = self._loss.times_lost, self.current()
        holds = self._loss.look(models, None if served is self._initial else served.id, self._pinned is not None)
        if self._loss.times_lost != times_lost:  # The last one stands in for all the models that are gone.
            self._initial, self._newest_rank = self._newest, None
        if not holds and (catalog.pin != self._pin or (self._pinned and not catalog.pin)):
            self._pinned, self._pin = self._load(catalog.pin) if catalog.pin else None, catalog.pin
            self.waiting.clear()
        metrics.MODEL_PINNED.set(self._pinned is not None)
        self._succession = Succession(catalog, self._settings.schedule, input_id)
        if self._succession.progress != before.progress:
            self.waiting.clear()
        self._look_at = time.monotonic() + _LOOK_EVERY_S

    def admit(self, polled: Polled) -> tuple[Polled, ModelFor | None]:
        if self._pinned is not None:
            return polled, None
        dated = partial(_believable_ms, latest_ms=time.time_ns() // 1_000_000 + CLOCK_SKEW_MS)
        succession, admitted = self._succession, {}
        indices: set[int] = set()
        for partition, messages in polled.items():
            if count := self._count_answerable(messages, dated, indices):
                admitted[partition] = messages[:count]
        models = {index: self._model_at(index) for index in sorted(indices)}
        if (newest := max(models, default=INITIAL)) != INITIAL:
            rank = succession.promotions[newest].rank
            if self._newest_rank is None or rank > self._newest_rank:
                self._newest, self._newest_rank = models[newest], rank
        return admitted, lambda message, post: models[
            succession.index_for(message.partition, message.offset, dated(post))
        ]

    def _count_answerable(self, messages: list[Message], dated: Callable[[Post], int | None], indices: set[int]) -> int:
        """Adds the models that they need to `indices`."""
        succession = self._succession
        for count, message in enumerate(messages):
            place, times_ms = (message.partition, message.offset), [dated(post) for post in self._posts(message)]
            if not all(succession.is_decided(*place, time_ms) for time_ms in times_ms):
                self.waiting.add(message.partition)
                return count
            needed = {succession.index_for(*place, time_ms) for time_ms in times_ms}
            if not needed <= indices:
                if indices and len(indices | needed) > _MODELS_AT_ONCE:
                    return count
                indices |= needed
            if INITIAL in needed:
                self._warn_if_pruned(times_ms)
        return len(messages)

    def _posts(self, message: Message) -> list[Post]:
        try:
            return [item for item in self._reader.read(message.value) if isinstance(item, Post)]
        except MemoryError:
            raise
        except Exception:  # It will fail again where it is answered, and be dealt with there.
            return []

    def _model_at(self, index: int) -> Model:
        """In place of a damaged model, the one before it stays, as it would in a live run."""
        for promotion in reversed(self._succession.promotions[: index + 1]):
            if (model := self._load(promotion)) is not None:
                return model
        return self._initial

    def _load(self, choice: Choice) -> Model | None:
        assert self._models is not None
        name = choice.blob.name
        if name in self._refused:
            return None
        try:
            model = self._loaded.pop(name, None) or model_file.from_bytes(
                self._models.download(choice), source=f"The model {choice.model_id}"
            )
        except ModelFileError as error:
            self._refused.add(name)
            metrics.MODEL_LOAD_FAILURES.inc()
            _log.error("Refused a model, so the one before it answers its tweets. %s", error)
            return None
        self._loaded = dict([*self._loaded.items(), (name, model)][-_MODELS_AT_ONCE:])
        return model

    def _warn_if_pruned(self, times_ms: Iterable[int | None]) -> None:
        if not self._has_warned_of_pruning and any(map(self._succession.was_pruned, times_ms)):
            self._has_warned_of_pruning = True
            _log.warning(
                "The models of these tweets' time have been pruned, so model.initial answers them. "
                "To replay an archive again, start with a new topics.models and a new state_dir."
            )


def _believable_ms(post: Post, latest_ms: int) -> int | None:
    return None if post.created_at_ms is None or post.created_at_ms > latest_ms else post.created_at_ms
