"""The learned n-grams laid out for look-up, with all that can be worked out before any post is seen.

What is read together is stored together, since a look-up costs more in cache misses than in arithmetic.
"""

from typing import NamedTuple

import numpy as np

from ...compiled import table_kernel
from ...density.geodesy import unit_vectors
from ...density.mixtures import Mixtures
from ...places.atlas import AREA, Atlas
from ...ragged import Array, row_of_each, row_sums, split_evenly
from ...text.keys import KeyTable
from .constants import GateConstants
from .learned import EXTRA_ROWS, PRIOR_ROW, Learned

_ROW = np.dtype(
    [
        ("first", np.uint32),  # Of its components.
        ("local_end", np.uint32),  # Components in an area that is one of the n-gram's cells come first.
        ("end", np.uint32),
        ("first_cell", np.uint32),
        ("cell_end", np.uint32),
        ("log_users", np.float32),
        ("log_dispersion", np.float32),  # How far apart its users are.
        ("trust", np.float32),  # Less for a common word, where it is also the name of a place.
    ]
)
_LISTING = np.dtype([("zone", np.uint32), ("base_score", np.float32)])  # The score is that before any post is seen.
_CELL = np.dtype([("cell", np.uint32), ("lift", np.float32), ("share", np.float32)])
SHAPE_COLUMNS = 5  # Of a Gaussian: lon, lat, var_lon, cov and var_lat, in degrees.
LOG_WEIGHT = SHAPE_COLUMNS
_CELLS_AT_ONCE = 50_000

# Tuned on training tweets, like the shortlist's numbers.
_HALF_TRUSTED_USERS = 30  # A word that this many users wrote is half as likely to be meant as a place.
_CONVINCING_USERS = 20  # More users behind a component do not raise its score.
_UNSEEN_USERS = 2  # Added under an n-gram's share of a cell, so that a rare one is not sure.


class Lexicon(NamedTuple):
    table: KeyTable  # From an n-gram's key to its row.
    rows: Array  # (n-grams + EXTRA_ROWS,) of _ROW
    listings: Array  # (components,) of _LISTING: what the shortlist reads of each
    components: Array  # (components, 6): a shape, and LOG_WEIGHT
    cells: Array  # Of _CELL: a run for each row

    @staticmethod
    def of(learned: Learned, constants: GateConstants, atlas: Atlas) -> "Lexicon":
        # A locator does this beside the model in use, so the steps are ordered to hold few temporaries at once.
        offsets, users = learned.mixtures.offsets, learned.users.astype(np.float32)
        log_dispersions = _log_dispersions(learned.mixtures)
        local_counts, listings, components = _local_first(learned, users, log_dispersions, atlas)
        cell_offsets = np.pad(learned.cell_offsets, (0, EXTRA_ROWS), "edge")
        extents = offsets[:-1], offsets[:-1] + local_counts, offsets[1:], cell_offsets[:-1], cell_offsets[1:]
        rows = _packed(_ROW, *extents, np.log(users), log_dispersions, 1 / (1 + users / _HALF_TRUSTED_USERS))
        return Lexicon(KeyTable.of(learned.keys), rows, listings, components, _cell_values(learned, constants))


def _local_first(learned: Learned, users: Array, log_dispersions: Array, atlas: Atlas) -> tuple[Array, Array, Array]:
    """How many of each row's components are local, and the listings and components in that order."""
    offsets, weights, means, covariances = learned.mixtures
    rows, zones = row_of_each(offsets), atlas.zones_at(means)
    is_local, marks = np.zeros(len(rows), np.bool_), np.full(len(learned.all_cell_users), -1, np.int32)
    _find_among_cells(rows, atlas.zone_cells[zones, AREA], learned.cell_offsets, learned.cells, marks, is_local)
    order = np.argsort(2 * rows + ~is_local, kind="stable")
    log_supports = np.log(np.minimum(weights * users[rows], _CONVINCING_USERS))
    base_scores = np.log(weights) + (log_supports - log_dispersions[rows]) / 2
    listings = _packed(_LISTING, zones[order], base_scores[order])
    components = np.empty((len(order), LOG_WEIGHT + 1), np.float32)
    for column, values in enumerate((*means.T, *covariances.T, np.log(weights))):
        components[:, column] = values[order]
    return row_sums(offsets, is_local), listings, components


@table_kernel
def _find_among_cells(
    rows: Array, wanted: Array, cell_offsets: Array, cells: Array, marks: Array, found: Array
) -> None:
    """Write to `found` whether each wanted cell is among those of its row.

    `rows`, `wanted` and `found` are (components,). Rows ascend, and may go on past the last that has cells.
    `marks` is working space, with -1 for each cell of the atlas.
    """
    for at in range(len(rows)):
        row = rows[at]
        if row < len(cell_offsets) - 1 and (at == 0 or rows[at - 1] != row):
            for place in range(cell_offsets[row], cell_offsets[row + 1]):
                marks[cells[place]] = row
        found[at] = marks[wanted[at]] == row


def _packed(dtype: np.dtype, *columns: Array) -> Array:
    return np.rec.fromarrays(columns, dtype).view(dtype, np.ndarray)


def _log_dispersions(mixtures: Mixtures) -> Array:
    """Of each mixture's root mean square distance from its centre, in degrees."""
    offsets, weights, means, covariances = mixtures
    scatter = 1 - sum(row_sums(offsets, weights * axis) ** 2 for axis in unit_vectors(means).T)
    within = row_sums(offsets, weights * (covariances[:, 0] + covariances[:, 2]))
    return np.log(np.maximum(scatter, 0) * np.degrees(1) ** 2 + within) / 2


def _cell_values(learned: Learned, constants: GateConstants) -> Array:
    priors = ((learned.all_cell_users + 0.5) / learned.users[PRIOR_ROW]).astype(np.float32)
    priors **= np.float32(constants.lift_power)
    values, offsets = np.empty(len(learned.cells), _CELL), learned.cell_offsets
    for first, end in split_evenly(offsets, _CELLS_AT_ONCE):
        part = slice(offsets[first], offsets[end])
        row_users = np.repeat(learned.users[first:end].astype(np.float32), np.diff(offsets[first : end + 1]))
        cells, users = learned.cells[part], learned.cell_users[part].astype(np.float32)
        expected = (constants.lift_base + constants.lift_slope * row_users) * priors[cells]
        values["cell"][part], values["lift"][part] = cells, np.log1p(users / expected)
        values["share"][part] = users / (row_users + _UNSEEN_USERS)
    return values
