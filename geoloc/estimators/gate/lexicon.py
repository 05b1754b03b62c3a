"""What is learned about each n-gram: a fine mixture, and how many of its users are in each cell."""

from typing import NamedTuple

import numpy as np

from ...density.em import EmSettings, fit_mixtures
from ...density.geodesy import unit_vectors, wrap_degrees
from ...density.mixtures import Mixtures
from ...places.atlas import AREA
from ...places.places import shipped_places
from ...ragged import Array, offsets_from_lengths, row_of_each, row_sums, split_evenly
from ...text.keys import KeyTable
from ...text.vocabulary import build_vocabulary
from ..options import TrainingOptions
from ..stored import StoredArrays, require
from .cells import count_cells, is_among_cells
from .dither import DITHER_VARIANCE_DEG2

_DEFAULT_MAX_COMPONENTS = 16
_MOST_PRIOR_COMPONENTS = 160
_FLOOR_COMPONENTS = 4
PRIVATE_GRID_DEG = 0.05
_EM = EmSettings(added_variance_deg2=DITHER_VARIANCE_DEG2, max_steps=8, tolerance=0.01, lloyd_steps=2)
_FEW_USERS_VARIANCE_DEG2 = 0.002
_COMPONENTS_PER_ROOT = 1.5  # Of the number of users.
# A cell's lift is log(1 + users / expected), where expected = (base + slope * the n-gram's users) * prior^power.
_LIFT_BASE, _LIFT_SLOPE, _LIFT_POWER = 6.0, 0.3, 0.8


class Learned(NamedTuple):
    """The stored form. There is a row for each key, then one for the prior, and one for the floor."""

    keys: Array
    users: Array
    mixtures: Mixtures  # In single precision.
    cell_offsets: Array  # For keys only.
    cells: Array
    cell_users: Array
    all_cell_users: Array

    def arrays(self) -> dict[str, Array]:
        arrays = self._asdict()
        return {**arrays.pop("mixtures")._asdict(), **arrays}

    @staticmethod
    def restore(arrays: StoredArrays) -> "Learned":
        keys = arrays.keys("keys")
        cell_offsets, cell_count = arrays.offsets("cell_offsets", len(keys)), len(shipped_places().atlas.cell_towns)
        learned = Learned(
            keys,
            arrays.get("users", np.int32, len(keys) + 2),
            arrays.mixtures(len(keys) + 2, _MOST_PRIOR_COMPONENTS, np.float32),
            cell_offsets,
            arrays.get("cells", np.int32, int(cell_offsets[-1])),
            arrays.get("cell_users", np.int32, int(cell_offsets[-1])),
            arrays.get("all_cell_users", np.int32, cell_count),
        )
        require(bool(((learned.cells >= 0) & (learned.cells < cell_count)).all()), "cells")
        require(bool((learned.users > 0).all() and (learned.cell_users > 0).all()), "users")
        require(bool((learned.all_cell_users >= 0).all()), "all_cell_users")
        require(learned.mixtures.sizes[-1] <= 2 * _FLOOR_COMPONENTS, "offsets")
        return learned


def learn(post_offsets: Array, keys: Array, origins: Array, options: TrainingOptions, threads: int | None) -> Learned:
    """`keys` has a row of n-grams for each origin."""
    table, offsets, posts = build_vocabulary(post_offsets, keys, options.min_instances, options.head_trim)
    everyone = np.arange(len(origins), dtype=np.int32)
    users = np.append(np.diff(offsets), [len(origins)] * 2)
    components = np.minimum(
        np.ceil(_COMPONENTS_PER_ROOT * np.sqrt(users)), options.max_components or _DEFAULT_MAX_COMPONENTS
    )
    components[-2:] = min(np.ceil(2 * np.sqrt(len(origins))), _MOST_PRIOR_COMPONENTS), _FLOOR_COMPONENTS
    members = np.concatenate([posts, everyone, everyone])
    fit = fit_mixtures(origins, offsets_from_lengths(users), members, components.astype(np.int64), _EM, threads)
    mixtures = _without_doorsteps(fit.mixtures, users, options.min_instances)
    return Learned(table.keys, users.astype(np.int32), mixtures, *count_cells(offsets, posts, origins))


def _without_doorsteps(mixtures: Mixtures, users: Array, min_instances: int) -> Mixtures:
    """A component that rests on few users gets a rounded mean, and a round shape that points to none of them."""
    few = mixtures.weights * np.repeat(users, mixtures.sizes) < min_instances - 1e-3
    means, covariances = mixtures.means.copy(), mixtures.covariances.copy()
    means[few] = np.rint(means[few] / PRIVATE_GRID_DEG) * PRIVATE_GRID_DEG
    means[:, 0], means[:, 1] = wrap_degrees(means[:, 0]), np.clip(means[:, 1], -90, 90)
    covariances[few] = ((covariances[few, :1] + covariances[few, 2:]) / 2 + _FEW_USERS_VARIANCE_DEG2) * [1, 0, 1]
    covariances[:, 1] *= 0.999  # Single precision could not keep a thinner one positive definite.
    return Mixtures(mixtures.offsets, *(column.astype(np.float32) for column in (mixtures.weights, means, covariances)))


# What is read together is stored together, since looking an n-gram up costs more in cache misses than in arithmetic.
_ROW = np.dtype(
    [
        ("first", np.uint32),
        ("local_end", np.uint32),  # Components in an area that is one of the n-gram's cells come first.
        ("end", np.uint32),
        ("first_cell", np.uint32),
        ("cell_end", np.uint32),
        ("log_users", np.float32),
        ("log_dispersion", np.float32),  # How far apart its users are.
        ("trust", np.float32),  # Less for a common word, where it is also the name of a place.
    ]
)
_LISTING = np.dtype([("zone", np.uint32), ("promise", np.float32)])  # How useful it is, whatever the rest of the post.
_CELL = np.dtype([("cell", np.uint32), ("lift", np.float32), ("share", np.float32)])
LOG_WEIGHT = 5
_CELLS_AT_ONCE = 50_000


class Lexicon(NamedTuple):
    """`Learned`, with what can be worked out before any post is seen."""

    table: KeyTable
    rows: Array
    listings: Array
    components: Array  # (components, 6): mean, covariance and LOG_WEIGHT
    cells: Array
    log_cell_users: Array

    @staticmethod
    def of(learned: Learned) -> "Lexicon":
        # A locator does this beside the model in use, so the steps are ordered to hold few temporaries at once.
        offsets, users = learned.mixtures.offsets, learned.users.astype(np.float32)
        log_dispersions = _log_dispersions(learned.mixtures)
        local_counts, listings, components = _local_first(learned, users, log_dispersions)
        cell_offsets = np.pad(learned.cell_offsets, (0, 2), "edge")
        extents = offsets[:-1], offsets[:-1] + local_counts, offsets[1:], cell_offsets[:-1], cell_offsets[1:]
        rows = _packed(_ROW, *extents, np.log(users), log_dispersions, 1 / (1 + users / 30))
        log_cell_users = np.log1p(learned.all_cell_users).astype(np.float32)
        return Lexicon(KeyTable.of(learned.keys), rows, listings, components, _cell_values(learned), log_cell_users)


def _local_first(learned: Learned, users: Array, log_dispersions: Array) -> tuple[Array, Array, Array]:
    """How many of each row's components are local, and the listings and components in that order."""
    offsets, weights, means, covariances = learned.mixtures
    rows, zones = row_of_each(offsets), shipped_places().atlas.zones_at(means)
    is_local = is_among_cells(rows, shipped_places().atlas.zone_cells[zones, AREA], learned.cell_offsets, learned.cells)
    order = np.argsort(2 * rows + ~is_local, kind="stable")
    promises = np.log(weights) + (np.log(np.minimum(weights * users[rows], 20)) - log_dispersions[rows]) / 2
    listings = _packed(_LISTING, zones[order], promises[order])
    components = np.empty((len(order), LOG_WEIGHT + 1), np.float32)
    for column, values in enumerate((*means.T, *covariances.T, np.log(weights))):
        components[:, column] = values[order]
    return row_sums(offsets, is_local), listings, components


def _packed(dtype: np.dtype, *columns: Array) -> Array:
    return np.rec.fromarrays(columns, dtype).view(dtype, np.ndarray)


def _log_dispersions(mixtures: Mixtures) -> Array:
    """Of each mixture's root mean square distance from its centre, in degrees."""
    offsets, weights, means, covariances = mixtures
    scatter = 1 - sum(row_sums(offsets, weights * axis) ** 2 for axis in unit_vectors(means).T)
    within = row_sums(offsets, weights * (covariances[:, 0] + covariances[:, 2]))
    return np.log(np.maximum(scatter, 0) * np.degrees(1) ** 2 + within) / 2


def _cell_values(learned: Learned) -> Array:
    priors = ((learned.all_cell_users + 0.5) / learned.users[-1]).astype(np.float32) ** np.float32(_LIFT_POWER)
    values, offsets = np.empty(len(learned.cells), _CELL), learned.cell_offsets
    for first, end in split_evenly(offsets, _CELLS_AT_ONCE):
        part = slice(offsets[first], offsets[end])
        row_users = np.repeat(learned.users[first:end].astype(np.float32), np.diff(offsets[first : end + 1]))
        cells, users = learned.cells[part], learned.cell_users[part].astype(np.float32)
        lifts = np.log1p(users / ((_LIFT_BASE + _LIFT_SLOPE * row_users) * priors[cells]))
        values["cell"][part], values["lift"][part], values["share"][part] = cells, lifts, users / (row_users + 2)
    return values
