"""Trains and restores `gmm-gate` and `gazetteer`."""

from collections.abc import Sequence

import msgspec
import numpy as np

from ...errors import InputError
from ...places.places import Places
from ...posts.post import Post
from ...text.folding_tokenizer import TOKENIZER
from ...text.tokens import FIELD_NAMES
from ..description import Description
from ..estimator import Estimator, Training
from ..options import TrainingOptions
from ..stored import StoredArrays, require
from .constants import GateConstants
from .gate import NETWORK_PREFIX, Gate
from .gazetteer import gazetteer_gate
from .learned import Learned
from .steps import features
from .steps.network import Network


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
        variance_scale = float(arrays.get("variance_scale", np.float64, 1)[0])
        require(0.01 < variance_scale < 100, "variance_scale")
        network = Network.restore(arrays, NETWORK_PREFIX, len(description.features), constants.widths)
        network = network.reading(features.FEATURE_NAMES, description.features)
        return Gate(options, constants, places, Learned.restore(arrays, places.atlas), network, variance_scale)


class GazetteerAlgorithm:
    """It learns nothing from the posts, and takes nothing from a file. Its data and weights come with the package."""

    default_fields = FIELD_NAMES

    def train(self, posts: Sequence[Post], training: Training) -> Estimator:
        return gazetteer_gate(training.options, training.places)

    def restore(
        self, arrays: StoredArrays, description: Description, options: TrainingOptions, places: Places
    ) -> Estimator:
        return gazetteer_gate(options, places)
