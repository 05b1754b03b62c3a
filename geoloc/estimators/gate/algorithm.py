"""Trains and restores `gmm-gate` and `gazetteer`."""

from collections.abc import Sequence

import msgspec

from ...errors import InputError
from ...places.places import Places
from ...posts.post import Post
from ...text.folding_tokenizer import TOKENIZER
from ...text.tokens import FIELD_NAMES
from ..description import Description
from ..estimator import Estimator, Training
from ..options import TrainingOptions
from ..stored import StoredArrays
from .branch import restore_branches
from .constants import GateConstants
from .gate import Gate
from .gazetteer import gazetteer_gate
from .learned import Learned


class GateAlgorithm:
    default_fields = FIELD_NAMES

    def train(self, posts: Sequence[Post], training: Training) -> Estimator:
        from .training.trainer import train_gate  # A locator has no use for these kernels.

        return train_gate(posts, training)

    def restore(
        self, arrays: StoredArrays, description: Description, options: TrainingOptions, places: Places
    ) -> Estimator:
        description.require_tokenizer(TOKENIZER)
        if description.cells_edition != places.cells_edition:
            raise InputError(f"edition {description.cells_edition} of the atlas")
        if unknown := sorted(description.constants.keys() - GateConstants.__struct_fields__):
            raise InputError(f"the constant {unknown[0]!r}")
        constants = msgspec.convert(description.constants, GateConstants)
        branches = restore_branches(arrays, description.features, constants)
        return Gate(options, constants, places, Learned.restore(arrays, places.atlas), branches)


class GazetteerAlgorithm:
    """It learns nothing from the posts, and takes nothing from a file. Its data and weights come with the package."""

    default_fields = FIELD_NAMES

    def train(self, posts: Sequence[Post], training: Training) -> Estimator:
        return gazetteer_gate(training.options, training.places)

    def restore(
        self, arrays: StoredArrays, description: Description, options: TrainingOptions, places: Places
    ) -> Estimator:
        return gazetteer_gate(options, places)
