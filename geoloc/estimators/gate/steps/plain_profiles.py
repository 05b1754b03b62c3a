"""The end of step 5: a profile that is beyond doubt keeps most of the weight.

Training has few users from most countries, so a network learns that a post in English is from the US whatever its
profile says. That is an accident of the sample. Words that name another place may still outweigh the profile.
"""

import numpy as np

from ....compiled import kernel
from ....ragged import Array
from .features import FEATURE_NAMES

_column = FEATURE_NAMES.index
_CERTAINTY, _SHARE_READ, _QUALIFIED = map(_column, ("profile_certainty", "profile_share_read", "profile_qualified"))
_IN_ENGLISH_OR_NONE = _column("in_english_or_none")
_SUPPORTS = tuple(map(_column, ("stated", "country_stated", "near_stated", "country_named_in_words")))
_LEAST_CERTAINTY = _LEAST_SHARE_READ = 0.9
_LEAST_SUPPORT = 0.4


@kernel
def favour_plain_profiles(weights: Array, features: Array, max_elsewhere: float) -> None:
    """In place, cap the weight of the candidates that neither the profile nor a name in the words supports.

    It holds where one part of the profile confirms another, or where the language says little: English, or none.
    `weights` is (posts, candidates, widths), and `features` is (posts, candidates, features).
    """
    posts, candidates, widths = weights.shape
    is_supported = np.empty(candidates, np.bool_)
    for post in range(posts):
        of_post = features[post, 0]
        is_certain = of_post[_CERTAINTY] >= _LEAST_CERTAINTY and of_post[_SHARE_READ] >= _LEAST_SHARE_READ
        if not is_certain or of_post[_QUALIFIED] + of_post[_IN_ENGLISH_OR_NONE] == 0:
            continue
        supported = elsewhere = 0.0
        for candidate in range(candidates):
            is_supported[candidate] = False
            for column in _SUPPORTS:
                is_supported[candidate] |= features[post, candidate, column] >= _LEAST_SUPPORT
            for width in range(widths):
                supported += weights[post, candidate, width] * is_supported[candidate]
                elsewhere += weights[post, candidate, width] * (not is_supported[candidate])
        for candidate in range(candidates if elsewhere > max_elsewhere else 0):
            factor = (1 - max_elsewhere) / supported if is_supported[candidate] else max_elsewhere / elsewhere
            for width in range(widths):
                weights[post, candidate, width] *= factor
