"""The choices that shape a model. They are stored in it."""

import msgspec

from ..errors import InputError
from ..posts.post import FIELDS

DEFAULT_ALGORITHM = "gmm-gate"
PROJECTIONS = ("plate-carree", "miller", "mollweide")
MAX_NGRAM_LENGTH = 5
MAX_COMPONENTS = 100


class TrainingOptions(msgspec.Struct, frozen=True):
    """Where an option is None, the algorithm's own default holds."""

    algorithm: str = DEFAULT_ALGORITHM
    fields: tuple[str, ...] | None = None
    ngram_length: int = 2
    min_instances: int = 3
    max_components: int | None = None
    unify_fields: bool = False
    head_trim: float = 0.0
    projection: str = "plate-carree"
    learn_from_profiles: bool = True

    @property
    def uses_profiles(self) -> bool:
        """Whether posts with no geotag are learned from. The paper's algorithms never do."""
        return self.learn_from_profiles and self.algorithm == "gmm-gate"

    def check_ranges(self) -> None:
        """Raise InputError unless each is in its range. `find_algorithm` checks that they suit the algorithm."""
        if self.fields is not None and not (self.fields and set(self.fields) <= set(FIELDS)):
            raise InputError(f"fields {list(self.fields)} are not all known: choose one or more of {', '.join(FIELDS)}")
        if not 1 <= self.ngram_length <= MAX_NGRAM_LENGTH:
            raise InputError(f"ngram_length is {self.ngram_length}: give a number from 1 to {MAX_NGRAM_LENGTH}")
        if self.min_instances < 1:
            raise InputError(f"min_instances is {self.min_instances}: give 1 or more")
        if self.max_components is not None and not 1 <= self.max_components <= MAX_COMPONENTS:
            raise InputError(f"max_components is {self.max_components}: give a number from 1 to {MAX_COMPONENTS}")
        if not 0 <= self.head_trim < 1:
            raise InputError(f"head_trim is {self.head_trim}: give a share from 0 to under 1")
        if self.projection not in PROJECTIONS:
            raise InputError(f"projection {self.projection!r} is unknown: choose one of {', '.join(PROJECTIONS)}")
