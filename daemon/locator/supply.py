"""Where a locator gets its models: as they are promoted, or in a replay by each tweet's own time."""

from collections.abc import Set
from typing import Protocol

from geoloc.models.model import Model

from ..kafka.messages import Polled
from ..models.follower import ModelFollower
from ..settings import Settings
from .answering import ModelFor


class ModelSupply(Protocol):
    """For the thread that polls. `look` and `admit` raise BrokerError, and may then be called again."""

    @property
    def waiting(self) -> Set[int]:
        """The partitions whose next message cannot be answered yet."""

    def why_waiting(self) -> str | None:
        """If an operator should know."""

    def look(self) -> None:
        """Called before each poll."""

    def current(self) -> Model | None:
        """The model in use. None while there is none."""

    def admit(self, polled: Polled) -> tuple[Polled, ModelFor | None]:
        """The first messages of each partition that can be answered now, and their models if not `current`."""

    def close(self) -> None: ...


class Live:
    """Every message is answered at once, by the newest model."""

    waiting: Set[int] = frozenset()

    def __init__(self, settings: Settings) -> None:
        self._follower = ModelFollower(settings)
        self._follower.start()

    def why_waiting(self) -> str | None:
        return None

    def look(self) -> None:
        """The follower's own thread does."""

    def current(self) -> Model | None:
        return self._follower.current()

    def admit(self, polled: Polled) -> tuple[Polled, ModelFor | None]:
        return polled, None

    def close(self) -> None:
        self._follower.close()
