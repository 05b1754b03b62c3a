"""The baselines: every n-gram weighs the same, or there is one mixture for all tweets."""

import numpy as np

from ....ragged import Array
from ..fitting import FittedNgrams
from . import Weighting


def _equal(fitted: FittedNgrams) -> Array:
    return np.zeros(fitted.mixtures.rows)


_WEIGHTINGS = {"gmm-one": Weighting(_equal), "gmm-all-tweets": Weighting(_equal, reads_text=False)}
NAMES = list(_WEIGHTINGS)
find = _WEIGHTINGS.get
