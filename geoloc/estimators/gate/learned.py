"""What training learns about each n-gram, as it is stored: a fine mixture, and its users in each cell of the atlas."""

from typing import NamedTuple

import numpy as np

from ...density.mixtures import Mixtures
from ...places.atlas import Atlas
from ...ragged import Array
from ..stored import StoredArrays, require
from .constants import MAX_FALLBACK_COMPONENTS, MAX_PRIOR_COMPONENTS
from .country_model import CountryModel

# After a row for each n-gram come two that are fitted to all users: a fine mixture, and a few very wide components.
PRIOR_ROW, FALLBACK_ROW = -2, -1
EXTRA_ROWS = 2


class Learned(NamedTuple):
    keys: Array  # (n-grams,) ascending
    users: Array  # (n-grams + EXTRA_ROWS,)
    mixtures: Mixtures  # As many rows, in single precision.
    cell_offsets: Array  # (n-grams + 1,) into the next two
    cells: Array  # Where the n-gram has more users than chance would give it.
    cell_users: Array
    all_cell_users: Array  # (cells of the atlas,) whatever they wrote
    stream_cell_users: Array  # Those of them who were labelled by their profile.
    countries: CountryModel

    def arrays(self) -> dict[str, Array]:
        arrays = self._asdict()
        return {**arrays.pop("mixtures")._asdict(), **arrays.pop("countries").arrays(), **arrays}

    @staticmethod
    def restore(arrays: StoredArrays, atlas: Atlas) -> "Learned":
        keys = arrays.keys("keys")
        cell_offsets, cell_count = arrays.offsets("cell_offsets", len(keys)), len(atlas.cell_towns)
        learned = Learned(
            keys,
            arrays.get("users", np.int32, len(keys) + EXTRA_ROWS),
            arrays.mixtures(len(keys) + EXTRA_ROWS, MAX_PRIOR_COMPONENTS, np.float32),
            cell_offsets,
            arrays.get("cells", np.int32, int(cell_offsets[-1])),
            arrays.get("cell_users", np.int32, int(cell_offsets[-1])),
            arrays.get("all_cell_users", np.int32, cell_count),
            arrays.get_or_zeros("stream_cell_users", np.int32, cell_count),
            CountryModel.restore(arrays, len(keys), len(atlas.country_codes)),
        )
        require(bool(((learned.cells >= 0) & (learned.cells < cell_count)).all()), "cells")
        require(bool((learned.users > 0).all() and (learned.cell_users > 0).all()), "users")
        require(bool((learned.all_cell_users >= 0).all() and (learned.stream_cell_users >= 0).all()), "all_cell_users")
        require(learned.mixtures.sizes[FALLBACK_ROW] <= MAX_FALLBACK_COMPONENTS, "offsets")
        return learned
