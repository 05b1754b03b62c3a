"""The end of step 5: a profile that is beyond doubt keeps most of the weight.

Training has few users from most countries, so a network learns that a post in English is from the US whatever its
profile says. That is an accident of the sample. Words that name another place may still outweigh the profile.
"""

import math

import numpy as np

from ....compiled import kernel, routine
from ....density.geodesy import KM_PER_DEGREE, distance_km
from ....density.mixtures import Mixtures
from ....places.phrases import AREA
from ....ragged import Array, row_of_each, row_sums
from .features import FEATURE_NAMES
from .stated_places import StatedPlaces

_column = FEATURE_NAMES.index
_CERTAINTY, _SHARE_READ, _QUALIFIED = map(_column, ("profile_certainty", "profile_share_read", "profile_qualified"))
_IN_ENGLISH_OR_NONE, _STATED, _NEAR_STATED = map(_column, ("in_english_or_none", "stated", "near_stated"))
_LOG_PROBABILITY = _column("stated_probability")
_IN_COUNTRY = tuple(map(_column, ("country_stated", "country_named_in_words")))
_IN_REGION = tuple(map(_column, ("region_stated", "region_named_in_words")))
_LEAST_CERTAINTY = _LEAST_SHARE_READ = 0.9
_LEAST_SUPPORT, _LEAST_NEARNESS = 0.4, 0.7
_LEAST_LOG_PROBABILITY = math.log(0.15)
_MORE_WITHIN_A_COUNTRY = 0.25  # People leave their region more often than their country.
_LEAST_WEIGHT_OF_AREA = 0.4
_AREA_RADII, _MAX_OFFSET_RADII = 1.5, 0.8


@kernel
def favour_plain_profiles(weights: Array, features: Array, max_elsewhere: float) -> None:
    """In place, cap the weight of the candidates that neither the profile nor a name in the words supports.

    It holds where one part of the profile confirms another, or where the language says little: English, or none.
    `weights` is (posts, candidates, widths), and `features` is (posts, candidates, features).
    """
    is_supported = np.empty(weights.shape[1], np.bool_)
    for post in range(len(weights)):
        of_post = features[post, 0]
        if of_post[_CERTAINTY] < _LEAST_CERTAINTY or of_post[_SHARE_READ] < _LEAST_SHARE_READ:
            continue
        if of_post[_QUALIFIED] and _has_any(features[post], _IN_REGION[0]):
            _cap(weights[post], features[post], _IN_REGION, max_elsewhere + _MORE_WITHIN_A_COUNTRY, is_supported)
        if of_post[_QUALIFIED] or of_post[_IN_ENGLISH_OR_NONE]:
            _cap(weights[post], features[post], _IN_COUNTRY, max_elsewhere, is_supported)


@routine
def _cap(weights: Array, features: Array, supports: tuple[int, ...], max_elsewhere: float, is_supported: Array) -> None:
    """For one post. `supports` are the features that put a candidate in a supported cell."""
    candidates, widths = weights.shape
    supported = elsewhere = 0.0
    for candidate in range(candidates):
        own = features[candidate]
        is_likely_reading = own[_STATED] > 0 and own[_LOG_PROBABILITY] >= _LEAST_LOG_PROBABILITY
        is_supported[candidate] = is_likely_reading or own[_NEAR_STATED] >= _LEAST_NEARNESS
        for column in supports:
            is_supported[candidate] |= own[column] >= _LEAST_SUPPORT
        for width in range(widths):
            supported += weights[candidate, width] * is_supported[candidate]
            elsewhere += weights[candidate, width] * (not is_supported[candidate])
    for candidate in range(candidates if elsewhere > max_elsewhere and supported > 0 else 0):
        factor = (1 - max_elsewhere) / supported if is_supported[candidate] else max_elsewhere / elsewhere
        for width in range(widths):
            weights[candidate, width] *= factor


@routine
def _has_any(features: Array, column: int) -> bool:
    found = False
    for candidate in range(len(features)):
        found |= features[candidate, column] > 0
    return found


def keep_points_in_stated_areas(points: Array, mixtures: Mixtures, stated: StatedPlaces) -> None:
    """In place, move a point to the centre of the area that the profile states, if the answer is mostly there.

    An area such as "East Africa" has no peak, so the likeliest city could be anywhere else.
    """
    posts = np.flatnonzero(stated.certainties >= _LEAST_CERTAINTY)
    posts = posts[stated.items["kind"][stated.offsets[posts]] == AREA]
    if not len(posts):
        return
    lon, lat, var_lon, _, var_lat = stated.shapes[stated.offsets[posts]].T.astype(np.float64)
    centres, own = np.column_stack([lon, lat]), mixtures.take(posts)
    radii_km = KM_PER_DEGREE * np.sqrt(var_lon * np.cos(np.radians(lat)) ** 2 + var_lat)
    rows = row_of_each(own.offsets)
    weights_inside = row_sums(
        own.offsets, own.weights * (distance_km(own.means, centres[rows]) < _AREA_RADII * radii_km[rows])
    )
    is_outside = distance_km(points[posts], centres) > _MAX_OFFSET_RADII * radii_km
    is_moved = is_outside & (weights_inside >= _LEAST_WEIGHT_OF_AREA)
    points[posts[is_moved]] = centres[is_moved]
