"""Tells bad messages from a broken locator, by whether a known good post still gets an answer."""

import logging
import time
from collections.abc import Callable

from geoloc.models.model import Model

KNOWN_GOOD_TWEET = b"""{
  "id_str": "1", "created_at": "Mon Jan 01 00:00:00 +0000 2024", "text": "Good morning from London", "lang": "en",
  "user": {"id_str": "1", "location": "London, England", "description": "Tea and trains", "time_zone": "London"},
  "coordinates": {"type": "Point", "coordinates": [-0.12, 51.5]}
}"""
_RETRY_AFTER_S = 5.0

_log = logging.getLogger(__name__)


class Broken(Exception):
    """No message can be answered, so none may be blamed."""


class SelfTest:
    """`answer` takes the known good tweet through all that a real one goes through."""

    def __init__(self, answer: Callable[[Model], object]) -> None:
        self.trouble: str | None = None
        self._answer = answer
        self._suspect: Model | None = None
        self._retry_at = 0.0

    def passes(self, model: Model) -> bool:
        try:
            self._answer(model)
        except MemoryError:
            raise
        except Exception as error:
            trouble = (
                f"Even a known good post gets no answer from the model {model.id} ({type(error).__name__}), so tweets "
                "wait on the topic. Pin another model, or report the traceback in the log."
            )
            if trouble != self.trouble:
                _log.error("The locator is broken, and has stopped consuming. Traceback:", exc_info=error)
            self.trouble, self._suspect, self._retry_at = trouble, model, time.monotonic() + _RETRY_AFTER_S
            return False
        self.trouble = self._suspect = None
        return True

    def is_sound(self) -> bool:
        """As last found. After a failure it tries again from time to time."""
        if self._suspect is not None and time.monotonic() >= self._retry_at:
            self.passes(self._suspect)
        return self._suspect is None
