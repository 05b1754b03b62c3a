"""Fits a mixture to the users of each n-gram, and the prior and the fallback to all users."""

import numpy as np

from ....density.em import EmSettings, fit_mixtures
from ....density.geodesy import wrap_degrees
from ....density.mixtures import Mixtures
from ....ragged import Array, offsets_from_lengths
from ....text.vocabulary import build_vocabulary
from ...estimator import Training
from ..constants import MAX_FALLBACK_COMPONENTS, MAX_PRIOR_COMPONENTS, PRIVATE_GRID_DEG, GateConstants
from ..learned import EXTRA_ROWS, FALLBACK_ROW, PRIOR_ROW, Learned
from .cell_counts import count_cells

# Tuned for the likelihood of held-out training users.
_DEFAULT_MAX_COMPONENTS = 16
_COMPONENTS_PER_ROOT = 1.5  # Of the number of users.
_PRIOR_COMPONENTS_PER_ROOT = 2
_FALLBACK_COMPONENTS = 4
assert _FALLBACK_COMPONENTS <= MAX_FALLBACK_COMPONENTS
_FEW_USERS_VARIANCE_DEG2 = 0.002
_EM = EmSettings(added_variance_deg2=GateConstants().dither_variance_deg2, max_steps=8, tolerance=0.01, lloyd_steps=2)


def fit_ngrams(post_offsets: Array, keys: Array, origins: Array, training: Training) -> Learned:
    """`keys` has a row of n-grams for each origin."""
    options = training.options
    table, offsets, posts = build_vocabulary(post_offsets, keys, options.min_instances, options.head_trim)
    users = np.append(np.diff(offsets), [len(origins)] * EXTRA_ROWS)
    components = np.minimum(
        np.ceil(_COMPONENTS_PER_ROOT * np.sqrt(users)), options.max_components or _DEFAULT_MAX_COMPONENTS
    ).astype(np.int64)
    components[PRIOR_ROW] = min(np.ceil(_PRIOR_COMPONENTS_PER_ROOT * np.sqrt(len(origins))), MAX_PRIOR_COMPONENTS)
    components[FALLBACK_ROW] = _FALLBACK_COMPONENTS
    members = np.concatenate([posts, *[np.arange(len(origins), dtype=np.int32)] * EXTRA_ROWS])
    fit = fit_mixtures(origins, offsets_from_lengths(users), members, components, _EM, training.threads)
    mixtures = _without_doorsteps(fit.mixtures, users, options.min_instances)
    cells = count_cells(offsets, posts, origins, training.places.atlas)
    return Learned(table.keys, users.astype(np.int32), mixtures, *cells)


def _without_doorsteps(mixtures: Mixtures, users: Array, min_instances: int) -> Mixtures:
    """A component that rests on few users gets a rounded mean, and a round shape that points to none of them."""
    few = mixtures.weights * np.repeat(users, mixtures.sizes) < min_instances - 1e-3
    means, covariances = mixtures.means.copy(), mixtures.covariances.copy()
    means[few] = np.rint(means[few] / PRIVATE_GRID_DEG) * PRIVATE_GRID_DEG
    means[:, 0], means[:, 1] = wrap_degrees(means[:, 0]), np.clip(means[:, 1], -90, 90)
    covariances[few] = ((covariances[few, :1] + covariances[few, 2:]) / 2 + _FEW_USERS_VARIANCE_DEG2) * [1, 0, 1]
    covariances[:, 1] *= 0.999  # Single precision could not keep a thinner one positive definite.
    return Mixtures(mixtures.offsets, *(column.astype(np.float32) for column in (mixtures.weights, means, covariances)))
