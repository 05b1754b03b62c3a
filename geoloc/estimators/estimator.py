"""What every algorithm takes and gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..density.mixtures import Mixtures
from ..places.places import Places
from ..posts.post import Post
from ..ragged import Array, take_rows
from ..text.tokens import FIELD_NAMES, RETWEETED_LOCATION, Texts
from .description import Description
from .options import TrainingOptions
from .stored import StoredArrays

EVIDENCE_SHARE = 0.95

# Told the name of the stage that training has reached, and the share of the whole that is done.
Progress = Callable[[str, float], None]


class Training(NamedTuple):
    """All that an algorithm is given beside the posts."""

    options: TrainingOptions
    places: Places
    threads: int | None = None  # None is one for each core.
    progress: Progress = lambda stage, done: None


class Evidence(NamedTuple):
    """A row per post: the n-grams that carry 95% of the weight, heaviest first.

    N-gram `i` reads `chars[starts[i]:ends[i]]`. The field `PRIOR` stands for what is known of all posts.
    """

    chars: Array
    offsets: Array
    fields: Array
    starts: Array
    ends: Array
    weights: Array
    from_gazetteer: Array

    @staticmethod
    def with_room(chars: Array, posts: int, room: int) -> "Evidence":
        columns = (np.zeros(room, dtype) for dtype in (np.uint8, np.int32, np.int32, np.float64, np.bool_))
        return Evidence(chars, np.zeros(posts + 1, np.int64), *columns)

    def trimmed(self) -> "Evidence":
        return Evidence(self.chars, self.offsets, *(column[: self.offsets[-1]] for column in self[2:]))

    def take(self, rows: ArrayLike) -> "Evidence":
        offsets, index = take_rows(self.offsets, rows)
        return Evidence(self.chars, offsets, *(column[index] for column in self[2:]))

    def of(self, row: int) -> list[tuple[str, str, float]]:
        """One post's field names, n-grams and weights."""
        return [
            (
                EVIDENCE_FIELDS[self.fields[at]],
                self.chars[self.starts[at] : self.ends[at]].tobytes().decode("utf-32-le"),
                float(self.weights[at]),
            )
            for at in range(self.offsets[row], self.offsets[row + 1])
        ]


EVIDENCE_FIELDS = (*FIELD_NAMES, "lo", "prior")  # The second "lo" is the field RETWEETED_LOCATION.
PRIOR = EVIDENCE_FIELDS.index("prior")
assert PRIOR == RETWEETED_LOCATION + 1


@dataclass(frozen=True)
class Estimates:
    """A row per post. A post with no evidence has an empty mixture, and NaN for its point."""

    mixtures: Mixtures
    points: Array
    evidence: Evidence
    ngrams_total: Array
    ngrams_known: Array
    ngrams_used: Array
    # For each component, the node of the tree of places that it stands for and keeps inside, or -1. It is int32.
    component_places: Array | None = None

    @property
    def located(self) -> Array:
        return self.mixtures.sizes > 0

    def take(self, rows: ArrayLike) -> "Estimates":
        rows = np.asarray(rows)
        rows = rows if rows.dtype == bool else rows.astype(np.int64)
        counts = self.ngrams_total[rows], self.ngrams_known[rows], self.ngrams_used[rows]
        places = self.component_places
        places = None if places is None else places[take_rows(self.mixtures.offsets, rows)[1]]
        return Estimates(self.mixtures.take(rows), self.points[rows], self.evidence.take(rows), *counts, places)


class Estimator(Protocol):
    """A trained algorithm. It is immutable, and several threads may call it at once."""

    def estimate(self, texts: Texts) -> Estimates:
        """It is given text alone, so a geotag cannot reach it. No row depends on the others."""

    def ngram_mixture(self, field: str, ngram: str) -> Mixtures:
        """Where these words point by themselves: a batch of one, which is empty if they are unknown."""

    def prior(self) -> Mixtures:
        """Where the posts that it was trained on came from: a batch of one."""

    def arrays(self) -> dict[str, Array]:
        """With its description, all that `Algorithm.restore` needs."""

    def description(self) -> Description: ...


class Algorithm(Protocol):
    @property
    def default_fields(self) -> tuple[str, ...]: ...

    def train(self, posts: Sequence[Post], training: Training) -> Estimator:
        """Posts are one per user, each with a usable geotag or, if the options use profiles, a plain profile and none.

        The same posts give the same estimator on any threads. Raises TooLittleDataError.
        """

    def restore(
        self, arrays: StoredArrays, description: Description, options: TrainingOptions, places: Places
    ) -> Estimator:
        """Raises ValueError where the arrays do not fit together, and InputError naming what this release lacks."""
