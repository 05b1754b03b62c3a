"""Fits a mixture to the users of each n-gram, and the prior and the fallback to all users."""

import numpy as np

from ....density.em import EmSettings, fit_mixtures
from ....density.geodesy import wrap_degrees
from ....density.mixtures import Mixtures
from ....ragged import Array, offsets_from_lengths
from ....text.ngrams import Ngrams
from ....text.tokens import Texts
from ....text.vocabulary import build_vocabulary
from ...estimator import Training
from ..constants import CONSTANTS, MAX_FALLBACK_COMPONENTS, MAX_PRIOR_COMPONENTS, PRIVATE_GRID_DEG
from ..learned import EXTRA_ROWS, FALLBACK_ROW, PRIOR_ROW, Learned
from .cell_counts import count_cells
from .country_fitting import fit_countries

# Tuned for the likelihood of held-out training users.
_DEFAULT_MAX_COMPONENTS = 16
_COMPONENTS_PER_ROOT = 1.5  # Of the number of users.
_PRIOR_COMPONENTS_PER_ROOT = 2
_FALLBACK_COMPONENTS = 12
assert _FALLBACK_COMPONENTS <= MAX_FALLBACK_COMPONENTS
_FEW_USERS_VARIANCE_DEG2 = 0.002
_MAX_STREAM_REPEATS = 20
_EM = EmSettings(added_variance_deg2=CONSTANTS.dither_variance_deg2, max_steps=8, tolerance=0.01, lloyd_steps=2)


def fit_ngrams(texts: Texts, ngrams: Ngrams, origins: Array, by_profile: Array, training: Training) -> Learned:
    """`texts` and `ngrams` have a post for each origin, and `by_profile` says which origins are homes."""
    options, atlas = training.options, training.places.atlas
    table, offsets, posts = build_vocabulary(ngrams.offsets, ngrams.keys, options.min_instances, options.head_trim)
    users = np.append(np.diff(offsets), [len(origins)] * EXTRA_ROWS)
    components = np.minimum(
        np.ceil(_COMPONENTS_PER_ROOT * np.sqrt(users)), options.max_components or _DEFAULT_MAX_COMPONENTS
    ).astype(np.int64)
    components[PRIOR_ROW] = min(np.ceil(_PRIOR_COMPONENTS_PER_ROOT * np.sqrt(len(origins))), MAX_PRIOR_COMPONENTS)
    components[FALLBACK_ROW] = _FALLBACK_COMPONENTS
    everyone = _with_stream_repeated(by_profile)
    members, sizes = np.concatenate([posts, *[everyone] * EXTRA_ROWS]), users.copy()
    sizes[-EXTRA_ROWS:] = len(everyone)
    fit = fit_mixtures(origins, offsets_from_lengths(sizes), members, components, _EM, training.threads)
    mixtures = _without_doorsteps(fit.mixtures, users, options.min_instances)
    cells = count_cells(offsets, posts, origins, atlas)
    stream_cells = atlas.zone_cells[atlas.zones_at(origins[by_profile])]
    stream_cell_users = np.bincount(stream_cells.ravel(), minlength=len(cells.all_cell_users)).astype(np.int32)
    rows = table.find(ngrams.keys)
    countries = fit_countries(
        texts, ngrams, rows, len(table.keys), atlas.countries_at(origins), len(atlas.country_codes)
    )
    return Learned(table.keys, users.astype(np.int32), mixtures, *cells, stream_cell_users, countries)


def _with_stream_repeated(by_profile: Array) -> Array:
    """The users of the prior. Those with no geotag stand for most posts, so they make up half if they can."""
    repeats = np.clip((~by_profile).sum() // max(by_profile.sum(), 1), 1, _MAX_STREAM_REPEATS)
    return np.repeat(np.arange(len(by_profile), dtype=np.int32), np.where(by_profile, repeats, 1))


def _without_doorsteps(mixtures: Mixtures, users: Array, min_instances: int) -> Mixtures:
    """A component that rests on few users gets a rounded mean, and a round shape that points to none of them."""
    few = mixtures.weights * np.repeat(users, mixtures.sizes) < min_instances - 1e-3
    means, covariances = mixtures.means.copy(), mixtures.covariances.copy()
    means[few] = np.rint(means[few] / PRIVATE_GRID_DEG) * PRIVATE_GRID_DEG
    means[:, 0], means[:, 1] = wrap_degrees(means[:, 0]), np.clip(means[:, 1], -90, 90)
    covariances[few] = ((covariances[few, :1] + covariances[few, 2:]) / 2 + _FEW_USERS_VARIANCE_DEG2) * [1, 0, 1]
    covariances[:, 1] *= 0.999  # Single precision could not keep a thinner one positive definite.
    return Mixtures(mixtures.offsets, *(column.astype(np.float32) for column in (mixtures.weights, means, covariances)))
