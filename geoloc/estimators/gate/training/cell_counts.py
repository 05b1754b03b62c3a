"""The cells of the atlas in which each n-gram has more users than chance would give it."""

import math
from typing import NamedTuple

import numpy as np

from ....compiled import kernel
from ....places.atlas import COUNTRY, SCALES, Atlas
from ....ragged import Array

# A cell is kept if its log-likelihood ratio exceeds slope * log(the n-gram's users) - allowance.
# These were tuned on training tweets.
_SLOPE, _ALLOWANCE = 0.8, 1.5
_COUNTRY_SLOPE = 0.2


class CellCounts(NamedTuple):
    """A row of cells per n-gram."""

    cell_offsets: Array
    cells: Array
    cell_users: Array
    all_cell_users: Array  # Whatever they wrote.


def count_cells(offsets: Array, posts: Array, origins: Array, atlas: Atlas) -> CellCounts:
    """`posts` has a row per n-gram."""
    post_cells = atlas.zone_cells[atlas.zones_at(origins)]
    all_cell_users = np.bincount(post_cells.ravel(), minlength=len(atlas.cell_towns)).astype(np.int32)
    cells, cell_users = np.empty((2, len(posts) * SCALES), np.int32)
    counts = CellCounts(np.zeros_like(offsets), cells, cell_users, all_cell_users)
    _count_cells(offsets, posts, post_cells, counts)
    used = slice(counts.cell_offsets[-1])
    return counts._replace(cells=counts.cells[used].copy(), cell_users=counts.cell_users[used].copy())


@kernel
def _count_cells(offsets: Array, posts: Array, post_cells: Array, counts: CellCounts) -> None:
    """Fill `counts`, but for its last array, which is read. `post_cells` is (posts, SCALES)."""
    cell_offsets, cells, cell_users, all_users = counts
    tally, countries, found = np.zeros_like(all_users), np.empty_like(all_users), np.empty_like(all_users)
    kept = 0
    for row in range(len(offsets) - 1):
        users, count = offsets[row + 1] - offsets[row], 0
        for at in range(offsets[row], offsets[row + 1]):
            for scale in range(SCALES):
                cell = post_cells[posts[at], scale]
                if tally[cell] == 0:
                    found[count], countries[cell], count = cell, post_cells[posts[at], COUNTRY], count + 1
                tally[cell] += 1
        log_users = math.log(users)
        for at in range(count):
            cell, country = found[at], countries[found[at]]
            # A country is compared with the globe, and a finer cell with its country.
            rate = users / len(post_cells) if cell == country else tally[country] / all_users[country]
            ratio = tally[cell] / (rate * all_users[cell])
            surprise = tally[cell] * (math.log(ratio) - 1 + 1 / ratio)
            if ratio >= 0.999 and surprise > (_COUNTRY_SLOPE if cell == country else _SLOPE) * log_users - _ALLOWANCE:
                cells[kept], cell_users[kept], kept = cell, tally[cell], kept + 1
        for at in range(count):
            tally[found[at]] = 0
        cell_offsets[row + 1] = kept
