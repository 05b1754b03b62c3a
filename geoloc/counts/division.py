"""What counting needs of a way to divide the globe into places."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from ..places.place_mix import PlaceMix
from ..ragged import Array
from .answers import Answer
from .hierarchy import Hierarchy, Lists

# A model's bias is larger for places of a county's size than its probabilities allow for. Tuned like those of mix.py.
SMALL_PLACE_VARIANCE_FACTOR = 4.0


class Division(ABC):
    hierarchy: Hierarchy
    rows: Array  # The places that a table may list. None contains another.
    peers: Array  # Ascending: those, and the others of their kind, which tell the volume of a period.
    frames: Array  # The few places that hold all the rows.
    needs_density: bool
    lists_empty_rows: bool
    variance_factor: float

    @abstractmethod
    def lists(self, answers: Sequence[Answer]) -> Lists: ...

    @abstractmethod
    def prior(self, mix: PlaceMix) -> Array:
        """Each place's share, which is positive."""

    @abstractmethod
    def label(self, place: int) -> tuple[str, str]:
        """Its code and its name."""

    @abstractmethod
    def places_at(self, positions: Array) -> Array:
        """For a map: the row or peer at each `[lon, lat]`, or the world where there is none."""

    @abstractmethod
    def corners(self, places: Array) -> Array:
        """For a map: positions that a view of these places should hold."""
