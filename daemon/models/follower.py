"""Keeps a locator supplied with the model that the models topic names."""

import ctypes
import logging
import os
import sys
import threading
import time
from contextlib import suppress

from geoloc.errors import GeolocError, ModelFileError
from geoloc.models import model_file
from geoloc.models.model import Model

from ..settings import Settings
from ..telemetry import metrics
from .log import ModelLog
from .loss import LossWatch
from .topic import Choice

log = logging.getLogger(__name__)

_LOOK_EVERY_S = 0.5
_RETRY_AFTER_S = 2.0
_OLD_MODEL_GONE_AFTER_S = 3.0
_NICENESS = 10
_REST_AFTER_FETCH_S = 0.03


class ModelFollower:
    """Fetches, checks and warms models in a thread of its own, so that a swap is one assignment.

    The constructor loads `model.initial`, and raises ModelFileError if it cannot.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._initial = self._load_initial()  # Kept only until it, or a model from the topic, is served.
        self._model: Model | None = None
        self._trim_at_s = float("inf")
        self._chosen_id: str | None = None  # None while the model is not from the topic.
        self._is_pinned = False
        self._loss = LossWatch()
        self._refused: dict[str, tuple[int, ...]] = {}  # A blob's name, and where its chunks lay at the time.
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="model-follower", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def current(self) -> Model | None:
        """Never blocks. None until the topic has been read, and then while there is no model at all."""
        return self._model

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(timeout=2)

    def _run(self) -> None:
        models, reported = None, False  # One log for good, since it is what notices a new topic.
        while not self._closing.is_set():
            try:
                models = models or ModelLog(self._settings)
                self._follow(models)
                if self._model is not None:
                    _give_way(models)
                if time.monotonic() >= self._trim_at_s:
                    self._trim_at_s = float("inf")
                    _return_free_memory()
                reported = False
                self._closing.wait(_LOOK_EVERY_S)
            except Exception as error:  # Nothing may end this thread: the locator would keep a stale model for ever.
                if not reported:
                    log.warning(
                        "Not following new models for now: %s", error, exc_info=not isinstance(error, GeolocError)
                    )
                reported = True
                self._closing.wait(_RETRY_AFTER_S)
        if models is not None:
            models.close()

    def _follow(self, models: ModelLog) -> None:
        catalog = models.sync()
        if self._loss.look(models, self._chosen_id, self._is_pinned):
            return
        # Only a locator that has nothing from the topic falls back on older models.
        choices = catalog.choices[:1] if self._chosen_id else catalog.choices
        for choice in choices:
            model = self._model if choice.model_id == self._chosen_id else self._fetch(models, choice)
            if model is not None:
                self._serve(model, choice.model_id, is_pinned=choice is catalog.pin)
                return
        if self._chosen_id and choices:
            return
        if (self._model is None or self._chosen_id) and (initial := self._initial or self._load_initial()):
            with suppress(Exception):  # There is no other model to keep. The locator's self-test says what is wrong.
                initial.warm_up()
            self._serve(initial, None, is_pinned=False)
        self._is_pinned = False
        metrics.MODEL_PINNED.set(False)

    def _load_initial(self) -> Model | None:
        return model_file.load(self._settings.model.initial) if self._settings.model.initial else None

    def _serve(self, model: Model, chosen_id: str | None, is_pinned: bool) -> None:
        if model is not self._model:
            self._trim_at_s = time.monotonic() + _OLD_MODEL_GONE_AFTER_S
        metrics.MODEL_PINNED.set(is_pinned)
        self._model, self._chosen_id, self._is_pinned, self._initial = model, chosen_id, is_pinned, None

    def _fetch(self, models: ModelLog, choice: Choice) -> Model | None:
        offsets = models.catalog.offsets(choice.blob)
        if self._refused.get(choice.blob.name) == offsets:
            return None
        try:
            model = model_file.from_bytes(_download(models, choice), source=f"The model {choice.model_id}")
        except ModelFileError as error:
            self._refuse(choice, offsets, str(error))
            return None
        try:
            model.warm_up()
        except MemoryError:
            raise
        except Exception as error:
            self._refuse(choice, offsets, f"The model {choice.model_id} cannot answer a known good post.", error)
            return None
        return model

    def _refuse(self, choice: Choice, offsets: tuple[int, ...], why: str, error: Exception | None = None) -> None:
        self._refused[choice.blob.name] = offsets
        metrics.MODEL_LOAD_FAILURES.inc()
        log.error("Refused a model, so the one in use stays. %s", why, exc_info=error)


def _download(models: ModelLog, choice: Choice) -> bytes:
    data = models.download(choice)
    _return_free_memory()
    return data


def _give_way(models: ModelLog) -> None:
    """Let answering tweets come before fetching the next model. Only on Linux has a thread its own priority."""
    models.rest_after_fetch_s = _REST_AFTER_FETCH_S
    if sys.platform == "linux" and os.getpriority(os.PRIO_PROCESS, threading.get_native_id()) < _NICENESS:
        os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), _NICENESS)


def _return_free_memory() -> None:
    """glibc keeps for itself what a model, and the work of loading it, have freed."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
