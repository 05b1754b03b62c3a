"""What is learned about each n-gram: a fine mixture, and how many of its users are in each cell."""

from typing import NamedTuple

import numpy as np

from ...compiled import kernel
from ...density.em import EmSettings, fit_mixtures
from ...density.geodesy import wrap_degrees
from ...density.mixtures import Mixtures
from ...options import TrainingOptions
from ...places.atlas import SCALES, atlas
from ...ragged import Array, offsets_from_lengths, row_of_each, row_sums
from ...stored import StoredArrays, require
from ...text.keys import KeyTable
from ...text.vocabulary import build_vocabulary

_DEFAULT_MAX_COMPONENTS = 24
MOST_PRIOR_COMPONENTS = 256
FLOOR_COMPONENTS = 4
PRIVATE_GRID_DEG = 0.05
MOST_CELLS = 48  # For one n-gram at one scale.
_EM = EmSettings(added_variance_deg2=0.0002, max_steps=8, tolerance=0.01, lloyd_steps=2)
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
        cell_offsets, cell_count = arrays.offsets("cell_offsets", len(keys)), len(atlas().cell_towns)
        learned = Learned(
            keys,
            arrays.get("users", np.int32, len(keys) + 2),
            arrays.mixtures(len(keys) + 2, MOST_PRIOR_COMPONENTS, np.float32),
            cell_offsets,
            arrays.get("cells", np.int32, int(cell_offsets[-1])),
            arrays.get("cell_users", np.int32, int(cell_offsets[-1])),
            arrays.get("all_cell_users", np.int32, cell_count),
        )
        require(bool(((learned.cells >= 0) & (learned.cells < cell_count)).all()), "cells")
        require(bool((learned.users > 0).all() and (learned.cell_users > 0).all()), "users")
        require(bool((learned.all_cell_users >= 0).all()), "all_cell_users")
        require(learned.mixtures.sizes[-1] <= 2 * FLOOR_COMPONENTS, "offsets")
        return learned


def learn(post_offsets: Array, keys: Array, origins: Array, options: TrainingOptions, threads: int | None) -> Learned:
    """`keys` has a row of n-grams for each origin."""
    table, offsets, posts = build_vocabulary(post_offsets, keys, options.min_instances, options.head_trim)
    post_cells = atlas().zone_cells[atlas().zones_at(origins)]
    all_cell_users = np.bincount(post_cells.ravel(), minlength=len(atlas().cell_towns)).astype(np.int32)
    cell_offsets, (cells, cell_users) = np.zeros_like(offsets), np.empty((2, len(posts) * SCALES), np.int32)
    _count_cells(offsets, posts, post_cells, np.zeros_like(all_cell_users), cell_offsets, cells, cell_users)

    everyone = np.arange(len(origins), dtype=np.int32)
    users = np.append(np.diff(offsets), [len(origins)] * 2)
    components = np.minimum(
        np.ceil(_COMPONENTS_PER_ROOT * np.sqrt(users)), options.max_components or _DEFAULT_MAX_COMPONENTS
    )
    components[-2:] = min(np.ceil(2 * np.sqrt(len(origins))), MOST_PRIOR_COMPONENTS), FLOOR_COMPONENTS
    members = np.concatenate([posts, everyone, everyone])
    fit = fit_mixtures(origins, offsets_from_lengths(users), members, components.astype(np.int64), _EM, threads)
    mixtures = _without_doorsteps(fit.mixtures, users, options.min_instances)
    used = slice(cell_offsets[-1])
    return Learned(
        table.keys,
        users.astype(np.int32),
        mixtures,
        cell_offsets,
        cells[used].copy(),
        cell_users[used].copy(),
        all_cell_users,
    )


def _without_doorsteps(mixtures: Mixtures, users: Array, min_instances: int) -> Mixtures:
    """A component that rests on few users gets a rounded mean, and a round shape that points to none of them."""
    few = mixtures.weights * np.repeat(users, mixtures.sizes) < min_instances - 1e-3
    means, covariances = mixtures.means.copy(), mixtures.covariances.copy()
    means[few] = np.rint(means[few] / PRIVATE_GRID_DEG) * PRIVATE_GRID_DEG
    means[:, 0], means[:, 1] = wrap_degrees(means[:, 0]), np.clip(means[:, 1], -90, 90)
    covariances[few] = ((covariances[few, :1] + covariances[few, 2:]) / 2 + _FEW_USERS_VARIANCE_DEG2) * [1, 0, 1]
    covariances[:, 1] *= 0.999  # Single precision could not keep a thinner one positive definite.
    return Mixtures(mixtures.offsets, *(column.astype(np.float32) for column in (mixtures.weights, means, covariances)))


@kernel
def _count_cells(
    offsets: Array, posts: Array, post_cells: Array, tally: Array, cell_offsets: Array, cells: Array, cell_users: Array
) -> None:
    count = 0
    for row in range(len(offsets) - 1):
        for scale in range(SCALES):
            first = end = count
            for post in posts[offsets[row] : offsets[row + 1]]:
                cell = post_cells[post, scale]
                if tally[cell] == 0:
                    cells[end] = cell
                    end += 1
                tally[cell] += 1
            least, kept = 0, end - first
            while kept > MOST_CELLS:
                least, kept = least + 1 + least // 8, 0
                for at in range(first, end):
                    kept += tally[cells[at]] > least
            for at in range(first, end):
                cell = cells[at]
                if tally[cell] > least:
                    cells[count], cell_users[count] = cell, tally[cell]
                    count += 1
                tally[cell] = 0
        cell_offsets[row + 1] = count


class Lexicon(NamedTuple):
    """`Learned`, with what can be worked out before any post is seen."""

    table: KeyTable
    log_users: Array
    log_dispersions: Array  # How far apart an n-gram's users are.
    offsets: Array
    shapes: Array  # (components, 5): mean and covariance
    zones: Array
    log_weights: Array
    promises: Array  # How useful a component is before the rest of the post is read.
    cell_offsets: Array
    cells: Array
    cell_values: Array  # (cells of all n-grams, 2): the cell's lift, and its share of the n-gram's users
    log_cell_users: Array

    @staticmethod
    def of(learned: Learned) -> "Lexicon":
        offsets, weights, means, covariances = learned.mixtures
        rows, users = row_of_each(offsets), learned.users.astype(np.float32)
        lon, lat = np.radians(means).T
        axes = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
        scatter = 1 - sum(row_sums(offsets, weights * axis) ** 2 for axis in axes)
        variances = covariances[:, 0] + covariances[:, 2]
        log_dispersions = 0.5 * np.log(
            np.maximum(scatter, 0) * np.degrees(1) ** 2 + row_sums(offsets, weights * variances)
        )
        promises = np.log(weights) + (np.log(np.minimum(weights * users[rows], 20)) - log_dispersions[rows]) / 2

        cell_row_users = np.repeat(users[:-2], np.diff(learned.cell_offsets))
        priors = ((learned.all_cell_users + 0.5) / users[-1]).astype(np.float32) ** np.float32(_LIFT_POWER)
        cell_users = learned.cell_users.astype(np.float32)
        lifts = np.log1p(cell_users / ((_LIFT_BASE + _LIFT_SLOPE * cell_row_users) * priors[learned.cells]))
        return Lexicon(
            KeyTable.of(learned.keys),
            np.log(users),
            log_dispersions.astype(np.float32),
            offsets,
            np.column_stack([means, covariances]),
            atlas().zones_at(means),
            np.log(weights),
            promises.astype(np.float32),
            learned.cell_offsets,
            learned.cells,
            np.column_stack([lifts, cell_users / (cell_row_users + 2)]),
            np.log1p(learned.all_cell_users).astype(np.float32),
        )
